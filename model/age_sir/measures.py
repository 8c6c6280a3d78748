"""When schools close and the quarantine starts. Both then last to the end of the window."""

from datetime import date, timedelta
from typing import NamedTuple

from data import CountryData
from model.first_wave import first_rise

NEVER = date.max
# The level from which a closure or a stay at home is an order, not advice.
_ORDERED = 2
_SCHOOLS_BEFORE_PEAK = timedelta(14)


class Measures(NamedTuple):
    school_closure: date = NEVER
    quarantine: date = NEVER


def date_measures(
    country: CountryData, school_closure: date | None, quarantine: date | None
) -> tuple[Measures, list[str]]:
    """The dates, and a note for each that the user did not give."""
    peak = first_rise(country)[1]
    dates, notes = [], []
    for option, given, column, fallback, origin in (
        ("school_closure", school_closure, "school_closing", peak - _SCHOOLS_BEFORE_PEAK, "two weeks before"),
        ("quarantine", quarantine, "stay_home_restrictions", peak, "at"),
    ):
        if given:
            dates.append(given)
        elif country.has(column):
            ordered = country.table[column].abs() >= _ORDERED
            dates.append(ordered.idxmax().date() if ordered.any() else NEVER)
            notes.append(f"{option} is {dates[-1] if ordered.any() else 'never'}, by the column {column}.")
        else:
            dates.append(fallback)
            notes.append(
                f"{option} is assumed on {fallback}, {origin} the peak of cases. Set it as an option."
            )
    return Measures(*dates), notes
