"""Marks that the way of reporting leaves in a series: gaps, weekly reports, pauses and stale ends."""

import numpy as np
import pandas as pd

from data.cleaning.log import Log

WEEK = 7
# A count this high does not drop to zero, or stand still for a day, by chance.
BUSY = 20
_WEEKS_IN_A_PATTERN = 3


def busy_level(values: pd.Series) -> float:
    """`BUSY` in the series' own unit: counts rounded to hundreds do move between 0 and 100."""
    positive = values[values > 0]
    is_rounded = positive.nunique() > 2 and not (positive % positive.min()).any()
    return BUSY * max(1.0, positive.min()) if is_rounded else BUSY


def usual_interval(records: pd.Series) -> int:
    """The days from one record to the next."""
    return records.index.to_series().diff().median().days if len(records) > 1 else 1


def fill_gaps(records: pd.Series, log: Log, longest: int | None = None) -> pd.Series:
    """A value for each day from the first record to the last, except in gaps longer than `longest`."""
    daily = records.asfreq("D")
    missing = daily.isna()
    gap_length = missing.groupby((~missing).cumsum()).transform("sum")
    too_long = missing & (gap_length > (longest or len(daily)))
    log.add("weekly" if usual_interval(records) == WEEK else "gap", daily.index[missing & ~too_long])
    log.add("long_gap", daily.index[too_long])
    return daily.interpolate().mask(too_long)


def spread_batches(totals: pd.Series, log: Log) -> pd.Series:
    """Share each report among the days on which the total stood still only for want of one."""
    steps = totals.diff().fillna(totals)
    reports = np.flatnonzero(steps > 0)
    if len(reports) < 2:
        return totals
    counts, waits, busy = steps.to_numpy()[reports], np.diff(reports), busy_level(steps)
    weekly = _in_weekly_pattern(waits)
    catch_up = ~weekly & (waits < 2 * WEEK) & (counts[1:] >= busy * waits) & (counts[:-1] >= busy)
    unreported = np.zeros(len(totals), dtype=bool)
    for kind, chosen in (("weekly", weekly), ("catch_up", catch_up)):
        days = reports[0] + np.flatnonzero(np.repeat(chosen, waits))
        days = np.setdiff1d(days, reports)
        unreported[days] = True
        log.add(kind, totals.index[days], counts[1:][chosen & (waits > 1)].max(initial=0))
    return totals.mask(unreported).interpolate().cummax()


def drop_stale_end(values: pd.Series, log: Log, repeats: int) -> pd.Series:
    """Cut off a busy series' last value where it is repeated at least `repeats` times."""
    changes = values.diff().abs()
    moved = np.flatnonzero(changes > 0)
    if not len(moved) or len(values) - (end := moved[-1] + 1) < repeats:
        return values
    if changes.iloc[:end].tail(WEEK).median() < busy_level(changes):
        return values
    log.add("stale", values.index[end:])
    return values.iloc[:end].loc[: values.iloc[:end].last_valid_index()]


def _in_weekly_pattern(waits: np.ndarray) -> np.ndarray:
    """Which waits lie in a stretch in which reports come on one weekday only."""
    whole_weeks = waits % WEEK == 0
    stretch = np.cumsum(~whole_weeks)
    return whole_weeks & (np.bincount(stretch, weights=waits == WEEK)[stretch] >= _WEEKS_IN_A_PATTERN)
