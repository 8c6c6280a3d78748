"""Scores simulated curves against the observed ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from objectives.losses import LOSSES
from objectives.metrics import Curve, pearson, smape, smooth


@dataclass(frozen=True)
class Score:
    loss: float
    # Keyed "<series>.smape" and "<series>.pearson".
    metrics: Mapping[str, float]


@dataclass(frozen=True)
class Objective:
    name: str = "smape-pearson"
    smoothing_days: int = 7
    # Per series; 1 where not given.
    weights: Mapping[str, float] = field(default_factory=dict)

    def score(self, observed: Mapping[str, Curve], simulated: Mapping[str, Curve]) -> Score:
        """Days on which a series was not observed are left out on both sides, before smoothing."""
        loss = LOSSES[self.name]
        metrics: dict[str, float] = {}
        losses, weights = [], []
        for name, data in observed.items():
            known = ~np.isnan(data)
            if not known.any():
                continue
            raw = data, np.where(known, simulated[name], np.nan)
            pair = [smooth(curve, self.smoothing_days)[known] for curve in raw]
            metrics |= {f"{name}.smape": smape(*pair), f"{name}.pearson": pearson(*pair)}
            losses.append(loss.measure(*([curve[known] for curve in raw] if loss.is_likelihood else pair)))
            weights.append(self.weights.get(name, 1.0))
        return Score(float(np.dot(losses, weights) / (1 if loss.summed else sum(weights))), metrics)
