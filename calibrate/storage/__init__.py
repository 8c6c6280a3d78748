"""The run folder: the store of trials, and the result files."""
