"""Scores and daily curves from a set of replicates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from calibrate.target import Target, steadiest
from calibrate.trial import Trial
from model import Model
from model.declarations import Curve, Replicate


def score_of(target: Target, replicates: Sequence[Replicate]) -> dict[str, Any]:
    """The `score` object of the result files. Excluded replicates count like the others."""
    readings = [target.read(replicate) for replicate in replicates]
    record: dict[str, Any] = {"loss": None}
    if target.observed:
        score = target.score(readings)
        record["loss"] = score.loss
        for key, value in score.metrics.items():
            series, _, metric = key.rpartition(".")
            record.setdefault(series, {})[metric] = value
    excluded = float(np.mean([reading.violation is not None for reading in readings]))
    return record | {"replicates": len(replicates), "excluded_share": excluded}


def joint_score(scores: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {
        "loss": float(np.mean([score["loss"] for score in scores.values()])),
        **scores,
        "replicates": min(score["replicates"] for score in scores.values()),
        "excluded_share": max(score["excluded_share"] for score in scores.values()),
    }


def series_table(
    model: Model, observed: Mapping[str, Curve], replicates: Sequence[Replicate]
) -> pd.DataFrame:
    """The mean is the curve that is scored; the spread is that of the sampled runs."""
    columns: dict[str, Curve] = {}
    for name in replicates[0].series:
        sampled = np.array([replicate.series[name] for replicate in replicates])
        low, high = np.quantile(sampled, [0.05, 0.95], axis=0)
        columns |= {
            f"{name}_observed": observed.get(name, np.full(len(model.dates), np.nan)),
            f"{name}_mean": np.mean([steadiest(replicate, name) for replicate in replicates], axis=0),
            f"{name}_sd": sampled.std(axis=0, ddof=min(1, len(replicates) - 1)),
            f"{name}_q05": low,
            f"{name}_q95": high,
        }
    return pd.DataFrame(columns, index=model.dates)


def trials_table(trials: Sequence[Trial]) -> pd.DataFrame:
    parts = [
        [
            {"number": t.number, "stage": t.proposal.stage, "state": t.outcome.state, "loss": t.outcome.loss}
            for t in trials
        ],
        [{key.replace(".", "_"): value for key, value in t.outcome.metrics.items()} for t in trials],
        [
            {"replicates": t.outcome.replicates, "days": t.proposal.days, "reason": t.outcome.reason}
            for t in trials
        ],
        [trial.values for trial in trials],
    ]
    return pd.concat([pd.DataFrame(part) for part in parts], axis=1)
