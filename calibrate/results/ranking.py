"""The best parameter sets of finished runs."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from calibrate.storage.folder import FORMAT
from calibrate.storage.journal import stored_trials
from calibrate.storage.run import Run, plan_of
from calibrate.trial import Trial


def best_sets(run: Run, top: int) -> list[dict[str, Any]]:
    """Only the winner has a `score` from fresh seeds; the `loss` of the others flatters them."""
    best = run.best
    label = {
        "format": FORMAT,
        "model": best["model"],
        "country": best["country"],
        "synthetic": best["synthetic"],
    }
    winner = label | best["winner"] | {"loss": run.loss, "score": best["score"], "parameters": run.parameters}
    sets = [winner]
    for trial in _runners_up(run) if top > 1 else []:
        values = plan_of(run).problem.all_values(trial.values)
        if all(values != other["parameters"] for other in sets):
            found = {"trial": trial.number, "stage": trial.proposal.stage, "state": trial.outcome.state}
            sets.append(label | found | {"loss": trial.loss, "parameters": values})
        if len(sets) == top:
            break
    return [{"rank": rank, **item, "provenance": best["provenance"]} for rank, item in enumerate(sets, 1)]


def overview(runs: Sequence[Run]) -> pd.DataFrame:
    """A row per run: its loss and its searched parameters."""
    return pd.DataFrame(
        {"country": run.best["country"], "name": ", ".join(run.best["names"]), "loss": run.loss}
        | {name: run.parameters[name] for name in plan_of(run).problem.space.names}
        for run in runs
    )


def _runners_up(run: Run) -> list[Trial]:
    """The most replicates first, as the surest; sets that any trial saw excluded are left out."""
    trials = stored_trials(run.folder)
    excluded = {tuple(trial.values.items()) for trial in trials if not trial.passed}
    whole = [t for t in trials if t.proposal.days is None and tuple(t.values.items()) not in excluded]
    return sorted(whole, key=lambda trial: (-trial.outcome.replicates, trial.rank))
