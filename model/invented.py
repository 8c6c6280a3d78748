"""Makes the synthetic input of the smaller models, by running each on known parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from data import CountryData
from model.base import Model, Setup
from model.declarations import Curve, Values

_FIRST_DAY = "2020-03-01"


def invented_place(population: int, days: int, columns: Mapping[str, ArrayLike], **more: Any) -> CountryData:
    table = pd.DataFrame(columns, pd.date_range(_FIRST_DAY, periods=days, name="date"), dtype=float)
    return CountryData("DEMO", "Demo", population, table, "synthetic data", synthetic=True, **more)


def true_series(model_class: type[Model], place: CountryData, truth: Values) -> Mapping[str, Curve]:
    model = model_class(place, Setup(place.table.index[0].date(), place.table.index[-1].date()))
    return model.simulate(model.complete(truth), seed=0).series


def reported(mean: Curve, spread: float) -> Curve:
    """Counts around a daily mean, with Poisson noise and a relative `spread` on top."""
    rng = np.random.default_rng(0)
    return rng.poisson(mean * rng.gamma(spread**-2, spread**2, len(mean))).astype(float)
