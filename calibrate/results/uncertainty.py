"""An interval for each parameter, and whether the data had any say in it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from calibrate.strategies.base import Findings
from calibrate.strategies.prior import Prior
from search_spaces import Space

# Pinned down: the data at least halved the interval.
PINNED_BELOW = 0.5
_NORMAL_Q95 = 1.6449


def intervals(space: Space, findings: Findings) -> dict[str, dict[str, Any]]:
    """`width` is the 90% interval's, as a share of the prior's.

    It is taken on the prior's unbounded scale, where being pressed against a range's edge narrows nothing.
    """
    prior = Prior(space)
    lows, highs = np.quantile([prior.point(sample) for sample in findings.samples], [0.05, 0.95], axis=0)
    widths = (highs - lows) / (2 * _NORMAL_Q95 * np.sqrt(np.diag(prior.covariance)))
    found = {}
    for item, width in zip(space.ranges, widths.tolist(), strict=True):
        low, median, high = _quantiles(findings.samples, item.name)
        found[item.name] = {"q05": low, "median": median, "q95": high, "width": width}
        found[item.name]["pinned"] = width < PINNED_BELOW
        if item.name in findings.r_hat:
            r_hat = findings.r_hat[item.name]
            found[item.name]["r_hat"] = float(r_hat) if np.isfinite(r_hat) else None
    return found


def _quantiles(samples: Sequence[Mapping[str, float]], name: str) -> list[Any]:
    return np.quantile([sample[name] for sample in samples], [0.05, 0.5, 0.95]).tolist()
