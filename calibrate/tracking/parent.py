"""A calibration's parent run in MLflow, with a child run for each trial."""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, ViewType

from calibrate.tracking import database
from calibrate.tracking.database import ChildRun
from calibrate.tracking.environment import EXPERIMENT, database_path, trials_view

_LONGEST_TEXT = 2000


class ParentRun:
    """Learns from MLflow itself which trials it has, so that none is ever sent twice."""

    def __init__(self, uri: str, study: str, name: str, country: str, settings: Mapping[str, Any]) -> None:
        self._database = database_path(uri)
        if self._database:
            database.create(self._database)
        self._client = MlflowClient(uri)
        self._tags = {"country": country, "calibration": name}
        experiment = self._experiment()
        self._client.set_experiment_tag(experiment, *trials_view())
        found = self._client.search_runs([experiment], f"tags.study = '{study}'")
        run = (
            found[0]
            if found
            else self._client.create_run(experiment, None, self._tags | {"study": study}, name)
        )
        self.info = run.info
        if not run.data.params:
            self._log(
                self.info.run_id, {}, {key: str(value)[:_LONGEST_TEXT] for key, value in settings.items()}
            )
        self._half_sent: dict[int, str] = {}
        self.sent = (
            database.child_numbers(self._database, self.info.run_id) if self._database else self._survey()
        )

    def add(self, trials: Mapping[int, ChildRun]) -> None:
        for number, run in trials.items():
            own = {"trial": str(number), "mlflow.runName": run.name, "mlflow.parentRunId": self.info.run_id}
            run.tags.update(self._tags | own)
        if self._database:
            database.insert_runs(self._database, self.info, list(trials.values()))
        else:
            for number, run in trials.items():
                self._send(run, self._half_sent.get(number))
        self.sent.update(trials)

    def close(self, status: str, metrics: Mapping[str, float], files: Mapping[Path, str | None]) -> None:
        """`files` maps each file to its folder among the artifacts."""
        logged = self._client.get_run(self.info.run_id).data.metrics
        new = {key: value for key, value in metrics.items() if logged.get(metric_name(key)) != value}
        self._log(self.info.run_id, new, {})
        for file, folder in files.items():
            self._client.log_artifact(self.info.run_id, str(file), folder)
        if self.info.status != status:
            self._client.set_terminated(self.info.run_id, status)

    def _experiment(self) -> str:
        if not (found := self._client.get_experiment_by_name(EXPERIMENT)):
            return self._client.create_experiment(
                EXPERIMENT, self._database and database.artifact_root(self._database)
            )
        if found.lifecycle_stage != "active":
            raise RuntimeError(f"the experiment {EXPERIMENT!r} is deleted; restore it in MLflow")
        return found.experiment_id

    def _survey(self) -> set[int]:
        sent = set()
        for run in self._children():
            if run.info.status == "RUNNING":
                self._half_sent[int(run.data.tags["trial"])] = run.info.run_id
            else:
                sent.add(int(run.data.tags["trial"]))
        return sent

    def _children(self) -> Iterator[Any]:
        query, token = f"tags.mlflow.parentRunId = '{self.info.run_id}'", None
        while True:
            page = self._client.search_runs([self.info.experiment_id], query, ViewType.ALL, page_token=token)
            yield from (run for run in page if "trial" in run.data.tags)
            if not (token := page.token):
                return

    def _send(self, run: ChildRun, run_id: str | None) -> None:
        run_id = (
            run_id or self._client.create_run(self.info.experiment_id, run.start_ms, run.tags).info.run_id
        )
        self._log(run_id, run.metrics, run.params, run.end_ms)
        self._client.set_terminated(run_id, run.status, run.end_ms)

    def _log(
        self, run_id: str, metrics: Mapping[str, float], params: Mapping[str, str], at_ms: int | None = None
    ) -> None:
        at_ms = at_ms or int(time.time() * 1000)
        entries: Sequence[Any] = [Metric(metric_name(key), value, at_ms, 0) for key, value in metrics.items()]
        self._client.log_batch(run_id, entries, [Param(*pair) for pair in params.items()])


def metric_name(name: str) -> str:
    """MLflow refuses most punctuation, and reads slashes as a path."""
    return re.sub(r"[^\w.\- ]+", "_", name)[:250]
