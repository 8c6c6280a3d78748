"""The one error that reading data raises."""


class DataError(ValueError):
    """Input that cannot be used. The message names the file, the value and the mend."""
