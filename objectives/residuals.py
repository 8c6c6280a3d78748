"""The misfit week by week, for searches that learn from the whole curve."""

from collections.abc import Mapping

import numpy as np

from objectives.metrics import Curve, smooth

# Added before taking logs, as a share of the peak, so that a handful of cases in a trough cannot rule.
FLOOR = 0.02
# How far a good model's weekly mean may be from the data's, on that log scale.
NOISE = 0.12


class WeeklyResiduals:
    """Log ratios of simulated to observed weekly means, in units of `NOISE`."""

    def __init__(self, observed: Mapping[str, Curve], weights: Mapping[str, float]) -> None:
        self._known = {name: ~np.isnan(curve) for name, curve in observed.items()}
        # Counted back from the end, so that the last days always make a whole week.
        self._days = {name: np.flatnonzero(known)[-4::-7] for name, known in self._known.items()}
        self._floors = {name: FLOOR * np.nanmax(smooth(curve)) or 1.0 for name, curve in observed.items()}
        self._scales = {name: np.sqrt(weights.get(name, 1.0)) / NOISE for name in observed}
        self._levels = {name: self._level(name, curve) for name, curve in observed.items()}

    def __call__(self, simulated: Mapping[str, Curve]) -> Curve:
        return np.concatenate(
            [
                (self._level(name, simulated[name]) - level) * self._scales[name]
                for name, level in self._levels.items()
            ]
        )

    def _level(self, name: str, curve: Curve) -> Curve:
        weekly = smooth(np.where(self._known[name], curve, np.nan))[self._days[name]]
        return np.log(np.maximum(weekly, 0) + self._floors[name])
