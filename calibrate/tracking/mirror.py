"""The driver's side of tracking: starts the mirror's process, and reports how it ended."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from calibrate.progress import Progress
from calibrate.tracking.environment import (
    OFF,
    mlflow_environment,
    python_module,
    trials_link,
    without_password,
)

_PATIENCE_SECONDS = 900
_PATIENCE_WHEN_STOPPED_SECONDS = 5


@contextmanager
def mirrored(folder: Path, uri: str, progress: Progress) -> Iterator[None]:
    """Whatever the folder holds when the block ends is in MLflow, or the user is told that it is not."""
    if uri == OFF:
        yield
        return
    process = _start(folder, uri)
    try:
        yield
        receipt = _finish(process, _PATIENCE_SECONDS)
    except BaseException:
        _finish(process, _PATIENCE_WHEN_STOPPED_SECONDS)
        raise
    shown = without_password(uri)
    if receipt["fault"]:
        progress.say(
            f"Warning: MLflow at {shown} did not get everything ({receipt['fault']}). The results are "
            f"complete without it: the same command sends what is missing. Details: {folder / 'mlflow.log'}"
        )
    elif uri.startswith("http"):
        progress.say(f"Trials in MLflow: {trials_link(shown, receipt['experiment'])}")


def _start(folder: Path, uri: str) -> "subprocess.Popen[str]":
    with (folder / "mlflow.log").open("w") as log:
        process = subprocess.Popen(
            python_module("calibrate.tracking.follower"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=mlflow_environment(),
            # Out of Ctrl-C's reach, so that it can send the last trials.
            start_new_session=True,
        )
    assert process.stdin
    with suppress(BrokenPipeError):
        print(json.dumps([str(folder.absolute()), uri]), file=process.stdin, flush=True)
    return process


def _finish(process: "subprocess.Popen[str]", seconds: float) -> dict[str, str]:
    try:
        return json.loads(process.communicate(timeout=seconds)[0].splitlines()[-1])
    except (subprocess.TimeoutExpired, ValueError, IndexError):
        return {"fault": "its process did not finish"}
    finally:
        process.kill()
        process.wait()
