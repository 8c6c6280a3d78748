"""The map of deaths over mobility and disobedience, with the limit of intensive care and the path taken."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from model.declarations import Output, Values
from model.household import town
from model.household.model import HouseholdModel
from model.household.parameters import rules_of
from model.plotting import BLUE, RED, label_by_date, panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A smaller town than the fit's, so that the whole grid takes seconds.
_PEOPLE, _DAYS = 150_000, 365
_P1, _P2 = np.linspace(0, 1, 21), np.linspace(0, 1, 6)


def outputs(model: HouseholdModel, values: Values) -> list[Output]:
    table = pd.DataFrame([_steady_year(model, values, p1, p2) for p2, p1 in product(_P2, _P1)])
    p1, p2 = model.behaviour(values)
    limit = _icu_limit(table)
    path = pd.DataFrame(
        {"date": model.dates, "p1": p1, "p2": p2, "p1_at_icu_limit": np.interp(p2, _P2, limit)}
    )
    caption = (
        "Mean daily deaths in a year of constant behaviour. Right of the dashed line the "
        f"{values['icu_beds']:g} beds per million (icu_beds) run out. The dots are the country's days."
    )
    return [
        Output("death_map", "Deaths by mobility and disobedience", caption, table, _map(table, limit, path)),
        _path(path),
    ]


def _steady_year(model: HouseholdModel, values: Values, p1: float, p2: float) -> dict[str, float]:
    rules = rules_of(values, _PEOPLE, model.options.household_size, ration_beds=True)
    counts = town.simulate_town(_PEOPLE, rules, np.full(_DAYS, p1), np.full(_DAYS, p2), seed=0)
    # A two-week mean, because chance alone can fill a small town's beds for a day.
    in_use = pd.Series(counts[:, town.CRITICAL] + counts[:, town.OTHER_CRITICAL]).rolling(14).mean().max()
    deaths = counts[-1, town.DEAD] / _DAYS * model.country.population / counts[0].sum()
    return {"p1": p1, "p2": p2, "daily_deaths": deaths, "peak_icu_load": in_use / max(rules.beds, 1)}


def _icu_limit(table: pd.DataFrame) -> list[float]:
    """For each p2, the p1 from which the beds are all but full; NaN if they never are."""
    loads = np.maximum.accumulate(table["peak_icu_load"].to_numpy().reshape(len(_P2), -1), axis=1)
    return [float(np.interp(0.9, load, _P1, right=np.nan)) for load in loads]


def _map(table: pd.DataFrame, limit: list[float], path: pd.DataFrame) -> "Figure":
    figure, (panel,) = panels(height=5)
    deaths = table["daily_deaths"].to_numpy().reshape(len(_P2), -1)
    figure.colorbar(panel.contourf(_P1, _P2, deaths, 12, cmap="Blues"), label="Deaths (people a day)")
    panel.plot(limit, _P2, "--", color="black", label="Limit of intensive care")
    panel.plot(
        path["p1"], path["p2"], "o-", color=RED, markersize=4, clip_on=False, label="The country's path"
    )
    _date_path(panel, path)
    panel.set(
        xlabel="p1: chance of a visit to the shared place", ylabel="p2: visits kept up with illness at home"
    )
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _date_path(panel: "Axes", path: pd.DataFrame) -> None:
    """Date the first of each month, except where the label would cover another."""
    firsts = path[path["date"].dt.day == 1]
    for row in firsts.groupby([(firsts["p1"] * 12).round(), firsts["p2"].round(1)]).head(1).itertuples():
        side = 1 if row.p2 < 0.7 else -1
        panel.annotate(
            f"{row.date:%b %Y}",
            (row.p1, row.p2),
            xytext=(0, 36 * side),
            textcoords="offset points",
            ha="center",
            va="center",
            rotation=90,
            fontsize=8,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8},
        )


def _path(path: pd.DataFrame) -> Output:
    figure, (panel,) = panels()
    panel.plot(path["date"], path["p1"], color=BLUE, label="The country")
    panel.plot(path["date"], path["p1_at_icu_limit"], "--", color="black", label="Limit of intensive care")
    panel.set_ylim(0, 1.02)
    label_by_date(panel, "p1: chance of a visit to the shared place")
    caption = "Mobility above the dashed line would, if it lasted, fill every bed in intensive care."
    return Output("mobility", "Mobility against the limit of intensive care", caption, path, figure)
