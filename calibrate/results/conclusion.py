"""Runs the winner on fresh seeds and writes the result files. `best.json` comes last and marks the end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calibrate.execution.executor import Executor
from calibrate.plan import Plan
from calibrate.results.prediction import held_out_scores, predict, prediction_table
from calibrate.results.scoring import joint_score, score_of, series_table, trials_table
from calibrate.results.uncertainty import intervals
from calibrate.search import Verdict
from calibrate.seeds import Purpose, generator, seeds
from calibrate.storage.folder import BEST, recorded_settings, versions, write_stored
from calibrate.storage.outputs import write_outputs
from calibrate.storage.run import ENSEMBLE
from calibrate.storage.tables import write_table
from calibrate.target import Target
from model.declarations import Replicate, Values

_PREDICTION_RUNS = 200


@dataclass(frozen=True)
class Conclusion:
    plan: Plan
    verdict: Verdict
    executor: Executor

    def write(self, folder: Path) -> None:
        problem, findings = self.plan.problem, self.verdict.findings
        write_table(folder / "trials.csv", trials_table(self.verdict.trials))
        record = self._shared_record()
        if findings.samples:
            members = [problem.all_values(sample) for sample in findings.samples]
            write_stored(
                folder / ENSEMBLE, {"model": record["model"], "country": self.plan.name, "members": members}
            )
            record["uncertainty"] = intervals(problem.space, findings)
        if len(problem.targets) == 1:
            write_stored(folder / BEST, _ordered(record | self._place(0, folder)))
            return
        places = {}
        for index, target in enumerate(problem.targets):
            (folder / target.code).mkdir(exist_ok=True)
            places[target.code] = self._place(index, folder / target.code)
            own = {key: value for key, value in record.items() if key != "uncertainty"} | places[target.code]
            write_stored(folder / target.code / BEST, _ordered(own))
        write_stored(folder / BEST, _ordered(record | self._joint(places)))

    def _shared_record(self) -> dict[str, Any]:
        winner, plan = self.verdict.winner, self.plan
        outcome = winner.outcome
        return {
            "model": plan.settings.model,
            "search_loss": self.verdict.search_loss,
            "winner": {"trial": winner.number, "stage": winner.proposal.stage, "state": outcome.state}
            | ({"threshold": outcome.threshold, "reason": outcome.reason} if outcome.reason else {}),
            "notices": plan.notices(),
            "provenance": {
                "settings": recorded_settings(plan),
                "data_sha256": plan.data_sha256,
                "versions": versions(),
            },
        }

    def _joint(self, places: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        record = {
            "country": self.plan.name,
            "names": [country.name for country in self.plan.countries],
            "synthetic": any(country.synthetic for country in self.plan.countries),
            "parameters": self.plan.problem.all_values(self.verdict.winner.values),
            "score": joint_score({code: place["score"] for code, place in places.items()}),
        }
        if self.plan.settings.fit_until:
            record["holdout"] = {code: place["holdout"] for code, place in places.items()}
        return record

    def _place(self, index: int, folder: Path) -> dict[str, Any]:
        target = self.plan.problem.targets[index]
        model, values = target.model, target.values(self.verdict.winner.values)
        replicates = self._fresh(target, values)
        write_table(folder / "series.csv", series_table(model, self.plan.all_observed(index), replicates))
        write_outputs(folder, model.outputs(values))
        return {
            "country": target.code,
            "names": [model.country.name],
            "synthetic": model.country.synthetic,
            "parameters": values,
            "score": score_of(target, replicates),
            **self._yardsticks(target),
            **self._prediction(index, folder, replicates),
        }

    def _yardsticks(self, target: Target) -> dict[str, Any]:
        """The published parameters' fit, and the true ones' for synthetic data, on the winner's seeds."""
        model = target.model
        declared = {parameter.name for parameter in model.parameters}
        # Data made by another model has no true values for this one.
        truth = model.country.truth if model.country.truth.keys() <= declared else None
        return {
            label: {
                "parameters": dict(values),
                "score": score_of(target, self._fresh(target, model.complete(values))),
            }
            for label, values in (("published", model.published()), ("truth", truth))
            if values
        }

    def _prediction(self, index: int, folder: Path, replicates: Sequence[Replicate]) -> dict[str, Any]:
        settings, samples = self.plan.settings, self.verdict.findings.samples
        target = self.plan.problem.targets[index]
        if not (samples or settings.fit_until or target.model.stochastic):
            return {}
        if samples:
            fresh = seeds(settings.seed, Purpose.PREDICTION, min(_PREDICTION_RUNS, len(samples)))
            members = [target.values(samples[at * len(samples) // len(fresh)]) for at in range(len(fresh))]
            replicates = self.executor.replicates(target.model, list(zip(members, fresh, strict=True)))
        bands = predict(target, replicates, generator(settings.seed, Purpose.PREDICTION))
        write_table(folder / "prediction.csv", prediction_table(target, bands))
        if not settings.fit_until:
            return {}
        first_day = int((target.model.dates <= str(settings.fit_until)).sum())
        return {"holdout": held_out_scores(target, bands, self.plan.all_observed(index), first_day)}

    def _fresh(self, target: Target, values: Values) -> list[Replicate]:
        settings = self.plan.settings
        fresh = seeds(settings.seed, Purpose.FINAL, settings.final_replicates)
        return self.executor.replicates(target.model, [(values, seed) for seed in fresh])


def _ordered(record: Mapping[str, Any]) -> dict[str, Any]:
    """What a reader looks for first stands first."""
    first = ("model", "country", "names", "synthetic", "parameters", "score", "search_loss")
    return {key: record[key] for key in first} | dict(record)
