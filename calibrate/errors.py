"""The errors that the Python API raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the value and the mend."""


class RunError(RuntimeError):
    """A run that could not go on. Its folder keeps every finished trial."""
