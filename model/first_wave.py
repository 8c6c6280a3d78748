"""Finds the rise of a place's first wave in its daily cases."""

from datetime import date

from data import CountryData

# A peak is the highest weekly mean for this many days ahead, and more than a cluster of imported cases.
_DAYS_UNBEATEN, _FEWEST_CASES = 21, 10
# The rise starts when cases pass this share of the peak.
_ONSET_SHARE = 0.01
_FEWEST_DAYS = 14


def first_rise(country: CountryData, height: float = 1.0) -> tuple[date, date]:
    """Its first day, and the day it reaches `height` times its peak. Without cases, the whole table."""
    days = country.table.index
    if not country.has("new_confirmed"):
        return days[0].date(), days[-1].date()
    weekly = country.table["new_confirmed"].rolling(7, center=True, min_periods=1).mean()
    weekly = weekly[country.table["new_confirmed"].notna()]
    ahead = weekly[::-1].rolling(_DAYS_UNBEATEN, min_periods=1).max()[::-1]
    peak = ((weekly >= ahead) & (weekly >= min(_FEWEST_CASES, weekly.max()))).idxmax()
    rise = weekly[:peak]
    quiet = rise.index[rise < _ONSET_SHARE * weekly[peak]]
    start = quiet[-1] if len(quiet) else rise.index[0]
    shortest = days[min(days.get_loc(start) + _FEWEST_DAYS, len(days) - 1)]
    return start.date(), max((rise[start:] >= height * weekly[peak]).idxmax(), shortest).date()
