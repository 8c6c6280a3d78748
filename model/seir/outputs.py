"""The fitted growth, and where it would have led if nothing had changed."""

import math

import pandas as pd

from model.declarations import Output, Values
from model.plotting import BLUE, GREEN, GREY, ORANGE, RED, label_by_date, panels
from model.seir.equations import Rates
from model.seir.model import SeirModel

_DAYS_AHEAD = 100
_STYLES = {
    "susceptible": (BLUE, "-"),
    "exposed": (ORANGE, "--"),
    "infectious": (RED, "-"),
    "recovered": (GREEN, ":"),
}


def outputs(model: SeirModel, values: Values) -> list[Output]:
    return [_growth(Rates.of(values)), _projection(model, values)]


def _growth(rates: Rates) -> Output:
    row = {
        "growth_per_day": rates.growth,
        "doubling_days": math.log(2) / rates.growth if rates.growth > 0 else math.nan,
        "transmission_per_day": rates.transmission,
    }
    caption = "Exponential growth at the start of the window. Cases that do not grow have no doubling time."
    return Output("growth", "Growth rate", caption, pd.DataFrame([row]))


def _projection(model: SeirModel, values: Values) -> Output:
    dates = pd.date_range(model.setup.start, periods=len(model.dates) + _DAYS_AHEAD)
    table = pd.DataFrame({"date": dates, **model.course(values, len(dates))._asdict()})
    table["new_cases"] = values["reported_share"] * table.pop("onsets")
    table["new_cases_observed"] = model.country.table["new_confirmed"].reindex(dates).to_numpy()
    figure, (cases, states) = panels(2)
    cases.axvspan(dates[0], model.dates[-1], color=GREY, alpha=0.12, linewidth=0, label="Window")
    cases.plot(
        dates, table["new_cases_observed"].where(lambda count: count > 0), ".", color=GREY, label="Data"
    )
    cases.plot(dates, table["new_cases"], color=BLUE, label="Model")
    cases.set_yscale("log")
    label_by_date(cases, "New cases (people a day)")
    for name, (colour, line) in _STYLES.items():
        states.plot(dates, table[name], line, color=colour, label=name.capitalize())
    states.yaxis.set_major_formatter("{x:,.0f}")
    label_by_date(states, "People")
    caption = f"The fitted rates run on for {_DAYS_AHEAD} days with no measures. This is not a forecast."
    return Output("projection", "If nothing had changed", caption, table, figure)
