"""Serves MLflow's UI for the embedded store, on loopback."""

import os
import signal
import socket
import sqlite3
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory

from calibrate.errors import InputError, RunError, plain_errors
from calibrate.tracking import environment
from calibrate.tracking.environment import EXPERIMENT, database_path, trials_link

_HOST = "127.0.0.1"
_USUAL_PORT = 5000
_START_SECONDS = 120


@contextmanager
def ui(port: int | None = None, tracking_uri: str | None = None) -> Iterator[str]:
    """Serve the UI while the `with` block lasts, and yield the link to the table of trials."""
    with plain_errors():
        uri = environment.tracking_uri(tracking_uri)
        experiment, port = _experiment(uri), _free_port(port)
    arguments = ["server", "--backend-store-uri", uri, "--host", _HOST, "--port", str(port), "--workers", "1"]
    with TemporaryDirectory() as scratch, (log := Path(scratch, "log")).open("w") as output:
        process = subprocess.Popen(
            [*environment.python_module("mlflow"), *arguments],
            cwd=scratch,
            env=environment.mlflow_environment(),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            _wait_until_up(process, port, log)
            yield trials_link(f"http://{_HOST}:{port}", experiment)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
            process.wait()


def _experiment(uri: str) -> str:
    if not (path := database_path(uri)):
        raise InputError(f"{environment.without_password(uri)} is not an embedded store: open its own UI.")
    if path.is_file():
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path, timeout=60)) as database:
            for (found,) in database.execute(
                "SELECT experiment_id FROM experiments WHERE name = ?", [EXPERIMENT]
            ):
                return str(found)
    raise InputError(f"There are no runs in {path}. Run `make calibrate` first, from this folder.")


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [_USUAL_PORT, 0]:
        with suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as probe:
            return probe.getsockname()[1]
    raise InputError(f"Port {wanted} is taken or not allowed. Choose another with --port.")


def _wait_until_up(process: "subprocess.Popen[bytes]", port: int, log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), closing(HTTPConnection(_HOST, port, timeout=5)) as connection:
            connection.request("GET", "/health")
            if connection.getresponse().status == 200:
                return
        time.sleep(0.2)
    raise RunError(f"MLflow's server did not start. It said: {log.read_text()[-1000:]}")
