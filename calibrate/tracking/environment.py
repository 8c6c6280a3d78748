"""Where MLflow keeps its runs, and the settings that keep it off the network."""

import json
import os
import sys
from pathlib import Path
from urllib.parse import urlsplit

from calibrate.errors import InputError

EXPERIMENT = "wavefit"
OFF = "none"
_VIEW = "trials"
_SQLITE = "sqlite:///"
_NO_CALLS_HOME = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# MLflow would retry an unreachable server for minutes; the mirror does its own retrying.
_PREFERRED = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "OMP_NUM_THREADS": "1",
}


def mlflow_environment() -> dict[str, str]:
    return _PREFERRED | dict(os.environ) | _NO_CALLS_HOME


def python_module(name: str) -> list[str]:
    """The command that runs a module without the current folder on its path."""
    return [sys.executable, "-P", "-m", name]


def tracking_uri(given: str | None) -> str:
    uri = given or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}runs/mlflow.db"
    if path := database_path(uri):
        return f"{_SQLITE}{path.absolute()}"
    if uri != OFF and ("://" not in uri or uri.startswith("file:")):
        raise InputError(
            f"MLflow cannot track to {uri!r}. Give http://HOST:PORT, sqlite:///PATH.db, "
            f"or {OFF} for no tracking."
        )
    return uri


def database_path(uri: str) -> Path | None:
    return Path(uri.removeprefix(_SQLITE)) if uri.startswith(_SQLITE) else None


def without_password(uri: str) -> str:
    credentials, at, _ = urlsplit(uri).netloc.rpartition("@")
    return uri.replace(credentials + at, "", 1)


def trials_link(server: str, experiment_id: str) -> str:
    query = f"workflowType=machine_learning&viewStateShareKey={_VIEW}"
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{query}"


def trials_view() -> tuple[str, str]:
    """The experiment's tag behind that link. Left alone, the UI folds trials away and hides their loss."""
    view = {
        "searchFilter": "tags.state = 'complete'",
        "orderByKey": "metrics.`loss`",
        "orderByAsc": True,
        "selectedColumns": ["metrics.`loss`", "tags.`stage`", "tags.`calibration`"],
    }
    return f"mlflow.sharedViewState.{_VIEW}", json.dumps(view)
