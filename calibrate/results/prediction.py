"""Predictive bands for the smoothed series, and how they fare on held-out weeks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from calibrate.results.forecast import continued
from calibrate.target import Target, steadiest
from model.declarations import Curve, Replicate
from objectives import smooth
from objectives.intervals import LEVELS, at_level, forecast_scores, last_value_forecast

HORIZON_WEEKS = (4, 8)
_DRAWS = 2000


def predict(target: Target, replicates: Sequence[Replicate], rng: np.random.Generator) -> dict[str, Curve]:
    """Per series, a row for each quantile level and a column per day."""
    return {
        name: _quantiles(observed, np.array([smooth(steadiest(item, name)) for item in replicates]), rng)
        for name, observed in target.observed.items()
    }


def _quantiles(observed: Curve, paths: Curve, rng: np.random.Generator) -> Curve:
    # Each run serves several times, with noise of its own, to steady the outer quantiles.
    paths = np.repeat(np.maximum(paths, 0), -(-_DRAWS // len(paths)), axis=0)
    weekly_totals = rng.poisson(np.minimum(7 * continued(observed, paths, rng), 1e15))
    return np.quantile(weekly_totals / 7, LEVELS, axis=0)


def prediction_table(target: Target, bands: Mapping[str, Curve]) -> pd.DataFrame:
    columns = {
        f"{name}_q{round(100 * level):02}": at_level(quantiles, level)
        for name, quantiles in bands.items()
        for level in (0.05, 0.25, 0.5, 0.75, 0.95)
    }
    return pd.DataFrame(columns, index=target.model.dates)


def held_out_scores(
    target: Target, bands: Mapping[str, Curve], observed: Mapping[str, Curve], first_day: int
) -> dict[str, Any]:
    """Per series and horizon, the model's scores and the baseline's. `first_day` follows the cut."""
    scores: dict[str, Any] = {}
    for name, quantiles in bands.items():
        past = target.observed[name]
        last = int(np.flatnonzero(~np.isnan(past))[-1])
        baseline = last_value_forecast(smooth(past[: last + 1]), len(past) - last)
        truth = smooth(observed[name])
        for weeks in HORIZON_WEEKS:
            days = first_day + np.flatnonzero(~np.isnan(truth[first_day : first_day + 7 * weeks]))
            if len(days):
                scores.setdefault(name, {})[f"{weeks}_weeks"] = {
                    "days": len(days),
                    "model": forecast_scores(truth[days], quantiles[:, days]),
                    "baseline": forecast_scores(truth[days], baseline[:, days - last - 1]),
                }
    return scores
