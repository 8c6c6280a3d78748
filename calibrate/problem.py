"""A calibration as a function: parameter values and seeds in, an outcome out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibrate.target import Reading, Target
from calibrate.trial import Outcome, Proposal
from search_spaces import Space


@dataclass(frozen=True)
class Attempt:
    """One seed's run of every place, or why it failed."""

    readings: tuple[Reading, ...] = ()
    failure: str = ""
    cpu_seconds: float = 0.0

    @property
    def ends_trial(self) -> bool:
        return bool(self.failure) or any(reading.violation for reading in self.readings)


@dataclass(frozen=True)
class Problem:
    targets: tuple[Target, ...]
    space: Space

    def guess(self) -> dict[str, float]:
        defaults = self.all_values({})
        return {item.name: min(max(defaults[item.name], item.low), item.high) for item in self.space.ranges}

    def all_values(self, searched: Mapping[str, float]) -> dict[str, float]:
        """Every parameter, fixed ones too, under its name in this fit."""
        values = {}
        for target in self.targets:
            own = target.values(searched)
            for parameter in target.model.parameters:
                values[("" if parameter.shared else target.prefix) + parameter.name] = own[parameter.name]
        return values

    def judge(self, proposal: Proposal, attempts: Sequence[Attempt]) -> Outcome:
        """Attempts after the first to end the trial are ignored, so splitting a trial changes nothing."""
        cpu_seconds = sum(attempt.cpu_seconds for attempt in attempts)
        if not proposal.with_residuals:
            ends = (index + 1 for index, attempt in enumerate(attempts) if attempt.ends_trial)
            attempts = attempts[: next(ends, len(attempts))]
        if failure := next((attempt.failure for attempt in attempts if attempt.failure), ""):
            return Outcome("failed", reason=failure, cpu_seconds=cpu_seconds)
        outcome = replace(self._score(proposal, attempts), cpu_seconds=cpu_seconds)
        if not math.isfinite(outcome.loss or 0.0):
            return Outcome("failed", reason=f"the loss came out as {outcome.loss}", cpu_seconds=cpu_seconds)
        return self._exclude(outcome, attempts)

    def _score(self, proposal: Proposal, attempts: Sequence[Attempt]) -> Outcome:
        metrics: dict[str, float] = {}
        losses, residuals = [], []
        for index, target in enumerate(self.targets):
            readings = [attempt.readings[index] for attempt in attempts]
            score = target.score(readings, proposal.days)
            losses.append(score.loss)
            metrics |= {target.prefix + name: value for name, value in score.metrics.items()}
            if proposal.with_residuals:
                # Rounded to keep the store small; the noise is a thousand times larger.
                residuals += np.round(target.residuals(readings), 3).tolist()
        loss = float(np.mean(losses))
        return Outcome("complete", loss, metrics, residuals=tuple(residuals), replicates=len(attempts))

    def _exclude(self, outcome: Outcome, attempts: Sequence[Attempt]) -> Outcome:
        for attempt in attempts:
            for target, reading in zip(self.targets, attempt.readings, strict=True):
                if violation := reading.violation:
                    return replace(
                        outcome,
                        state="excluded",
                        reason=(f"{target.code}: " if target.prefix else "") + violation.reason,
                        threshold=violation.threshold,
                        distance=violation.distance,
                    )
        return outcome
