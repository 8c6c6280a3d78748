"""What a reader must know before trusting a fit."""

from calibrate.storage.run import Run


def warnings_about(run: Run) -> list[str]:
    return list(run.best["notices"])
