"""One place's model beside the data that it is fitted to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from model import Model
from model.declarations import Curve, Replicate
from objectives import ExclusionRule, Objective, Score, Violation
from objectives.residuals import WeeklyResiduals


@dataclass(frozen=True)
class Reading:
    """What a trial keeps of one replicate."""

    curves: Mapping[str, Curve]
    assumptions: tuple[float, ...]
    violation: Violation | None


@dataclass(frozen=True)
class Target:
    model: Model
    observed: Mapping[str, Curve]
    objective: Objective
    rule: ExclusionRule
    # Marks this place's own parameters and metrics in a joint fit, as in "ISR.".
    prefix: str = ""
    fixed: Mapping[str, float] = field(default_factory=dict)

    @property
    def code(self) -> str:
        return self.model.country.code

    @cached_property
    def weekly(self) -> WeeklyResiduals:
        return WeeklyResiduals(self.observed, self.objective.weights)

    @cached_property
    def _unsearched(self) -> dict[str, float]:
        return self.model.complete(self.fixed)

    def values(self, searched: Mapping[str, float]) -> dict[str, float]:
        """Every parameter of this place's model."""
        return {
            name: searched.get(self.prefix + name, searched.get(name, value))
            for name, value in self._unsearched.items()
        }

    def read(self, replicate: Replicate) -> Reading:
        curves = {name: steadiest(replicate, name) for name in self.observed}
        assumptions = tuple(self.model.assumptions(replicate).values())
        return Reading(curves, assumptions, self.rule.check(replicate.totals))

    def score(self, readings: Sequence[Reading], days: int | None = None) -> Score:
        observed = {name: curve[:days] for name, curve in self.observed.items()}
        simulated = {name: curve[:days] for name, curve in _mean_curves(readings).items()}
        return self.objective.score(observed, simulated)

    def residuals(self, readings: Sequence[Reading]) -> Curve:
        assumptions = np.mean([reading.assumptions for reading in readings], axis=0)
        return np.concatenate([self.weekly(_mean_curves(readings)), assumptions])


def steadiest(replicate: Replicate, name: str) -> Curve:
    """A series in its least noisy form."""
    return replicate.expected.get(name, replicate.series[name])


def _mean_curves(readings: Sequence[Reading]) -> dict[str, Curve]:
    return {name: np.mean([item.curves[name] for item in readings], axis=0) for name in readings[0].curves}
