"""Turns a country's table into the model's inputs, and says what had to be assumed on the way."""

import numpy as np
import pandas as pd

from data import CountryData
from data.columns import POLICIES
from model.declarations import ModelError
from model.hybrid.inputs import Inputs
from model.hybrid.options import PUBLISHED_CHILDREN_SHARE, HybridOptions
from model.hybrid.regions import node_count, region_count

CLOSURES = ("school_closing", "workplace_closing", "stay_home_restrictions")
_LOWERED_IF_PARTIAL = (*CLOSURES, "internal_movement_restrictions")
_IF_ABSENT = {
    "internal_movement_restrictions": "regions always mix",
    "international_movement_restrictions": "borders are always open",
    "testing_policy": "nobody is tested",
    "contact_tracing": "no contacts are traced",
    "tests": "nobody is tested",
}


def recorded_inputs(
    country: CountryData, dates: pd.DatetimeIndex, scale: float, options: HybridOptions
) -> Inputs:
    nodes = node_count(country.population, scale)
    if options.seeding_day >= len(dates):
        raise ModelError(
            f"The window has {len(dates)} days, but the epidemic is seeded on day {options.seeding_day}. "
            "Choose an earlier --start, a later --end or a lower seeding_day."
        )
    doses = _doses(country)
    daily = {name: _levels(country, name, dates, options) for name in POLICIES} | {
        "tests": _per_day(country, "tests").reindex(dates, fill_value=0),
        "doses": doses.reindex(dates, fill_value=0),
        "first_dose_share": _first_dose_share(country, doses).reindex(dates, fill_value=1),
    }
    grids = {name: column.to_numpy(float)[:, None] for name, column in daily.items()}
    children = options.children(country.code)
    return Inputs(len(dates), nodes, region_count(nodes), scale, children, options.seeding_day, grids)


def input_notes(country: CountryData, dates: pd.DatetimeIndex, options: HybridOptions) -> list[str]:
    notes = [
        f"The data has no {name}, so {effect}."
        for name, effect in _IF_ABSENT.items()
        if not (country.has(name) or country.has(f"new_{name}"))
    ]
    doses = _doses(country)
    if not doses.any():
        notes.append("The data has no vaccines, so nobody is vaccinated.")
    elif not country.has("new_vaccines"):
        notes.append("The data has no vaccines, so people_vaccinated gives the doses, with no boosters.")
    elif not country.has("people_vaccinated"):
        notes.append("The data has no people_vaccinated, so under waning half of all doses are first doses.")
    if doses[doses.index < dates[0]].any():
        notes.append("Doses given before the window are left out: everyone starts unvaccinated.")
    if doses.any() and options.children_share is None and country.code not in PUBLISHED_CHILDREN_SHARE:
        share = options.children(country.code)
        notes.append(f"{share:.0%} of people are taken as children and never vaccinated (children_share).")
    if (last := country.table.index[-1]) < dates[-1]:
        notes.append(f"The data ends on {last:%Y-%m-%d}. Its last policies hold on, with no tests or doses.")
    return notes


def _levels(country: CountryData, name: str, dates: pd.DatetimeIndex, options: HybridOptions) -> pd.Series:
    if not country.has(name):
        return pd.Series(0.0, dates)
    signed = country.table[name].dropna().reindex(dates, method="ffill").fillna(0)
    lowered = name in _LOWERED_IF_PARTIAL and options.partial_levels == "one-lower"
    return (signed.abs() - (lowered & (signed < 0))).round().clip(0, POLICIES[name])


def _per_day(country: CountryData, total: str) -> pd.Series:
    if not country.has(f"new_{total}"):
        return pd.Series(0.0, country.table.index)
    return country.table[f"new_{total}"].fillna(0).clip(lower=0)


def _doses(country: CountryData) -> pd.Series:
    return _per_day(country, "vaccines" if country.has("new_vaccines") else "people_vaccinated")


def _first_dose_share(country: CountryData, doses: pd.Series) -> pd.Series:
    if not country.has("people_vaccinated"):
        return pd.Series(0.5, doses.index)
    given = doses.cumsum()
    people = country.table["people_vaccinated"].ffill().bfill()
    # The two columns are reported apart. First doses beyond a day's doses wait for the next days.
    first = given + (people - given).cummin().clip(upper=0)
    return (np.diff(first, prepend=0) / doses.where(doses > 0)).fillna(1).clip(0, 1)
