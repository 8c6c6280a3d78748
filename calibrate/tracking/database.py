"""The embedded SQLite store: created whole or not at all, and written in bulk."""

import secrets
import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from calibrate.tracking.environment import EXPERIMENT


@dataclass(frozen=True)
class ChildRun:
    name: str
    status: str
    start_ms: int
    end_ms: int
    params: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]


def create(path: Path) -> None:
    """MLflow builds its tables in many steps, and a kill between two would ruin the file."""
    from mlflow import MlflowClient

    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(f".{path.name}.lock")):
        if path.exists():
            return
        draft = path.with_name(f".{path.name}.{time.time_ns()}")
        try:
            MlflowClient(f"sqlite:///{draft}").create_experiment(EXPERIMENT, artifact_root(path))
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def artifact_root(path: Path) -> str:
    return (path.parent / "mlflow-artifacts").as_uri()


def insert_runs(path: Path, parent: Any, runs: Sequence[ChildRun]) -> None:
    """One transaction for all: MLflow's client takes several per run, and longer than a fast trial."""
    root = parent.artifact_uri.removesuffix(f"/{parent.run_id}/artifacts")
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", timeout=60, uri=True)) as database, database:
        for run in runs:
            # Rising keys land at the end of each index, so a run costs the same in a large store.
            key = f"{time.time_ns():016x}{secrets.token_hex(8)}"
            database.execute(
                "INSERT INTO runs (run_uuid, name, experiment_id, user_id, status, start_time, end_time,"
                " artifact_uri, lifecycle_stage, source_type, source_name, entry_point_name, source_version)"
                " VALUES (?, ?, ?, ?, ?, ?, ?, ?, 'active', 'UNKNOWN', '', '', '')",
                (
                    *(key, run.name, int(parent.experiment_id), parent.user_id, run.status),
                    *(run.start_ms, run.end_ms, f"{root}/{key}/artifacts"),
                ),
            )
            for table, pairs in (("params", run.params), ("tags", run.tags)):
                database.executemany(
                    f"INSERT INTO {table} (run_uuid, key, value) VALUES (?, ?, ?)",
                    [(key, *pair) for pair in pairs.items()],
                )
            for table in ("metrics", "latest_metrics"):
                database.executemany(
                    f"INSERT INTO {table} (run_uuid, key, value, timestamp, step, is_nan)"
                    " VALUES (?, ?, ?, ?, 0, 0)",
                    [(key, *pair, run.end_ms) for pair in run.metrics.items()],
                )


def child_numbers(path: Path, parent_id: str) -> set[int]:
    with closing(sqlite3.connect(path, timeout=60)) as database:
        rows = database.execute(
            "SELECT number.value FROM tags AS parent JOIN tags AS number USING (run_uuid)"
            " WHERE parent.key = 'mlflow.parentRunId' AND parent.value = ? AND number.key = 'trial'",
            (parent_id,),
        )
        return {int(number) for (number,) in rows}
