"""A running total and its daily counts."""

import numpy as np
import pandas as pd

from data.cleaning.falls import remove_falls
from data.cleaning.log import Log
from data.cleaning.reporting import (
    BUSY,
    WEEK,
    busy_level,
    drop_stale_end,
    fill_gaps,
    spread_batches,
    usual_interval,
)
from data.errors import DataError

_DOSES = ("vaccines", "people_vaccinated")
# A count this many times its neighbours' holds more than one day's.
_BACKLOG = 10


def from_daily(counts: pd.Series, log: Log) -> pd.Series:
    """The running total of daily counts. In a table of weeks or months, a count is that of its period."""
    return (counts if usual_interval(counts) > 1 else fill_gaps(counts, log)).cumsum().clip(lower=0)


def refuse_daily_counts(records: pd.Series, column: str, source: str) -> None:
    """Counts per day under a total's name go down about as often, and as far, as they go up."""
    steps = records.diff()
    falls, rises = -steps[steps < 0], steps[steps > 0]
    if (
        len(falls) >= max(4, len(rises) / 2)
        and falls.sum() > rises.sum() / 2
        and falls.sum() > 2 * falls.max()
    ):
        raise DataError(
            f"{source}: {column} must be a running total, but it falls on {len(falls)} of {len(steps)} days, "
            f"first on {falls.index[0].date()}. If it holds counts per day, call it new_{column}."
        )


def clean_total(records: pd.Series, log: Log) -> pd.Series:
    """A monotone total for each day from its first record to its last."""
    lapsed = (records == 0) & (records.cummax() > 0)
    log.add("zeros", records.index[lapsed])
    totals = fill_gaps(remove_falls(records[~lapsed], log), log).cummax()
    totals = drop_stale_end(spread_batches(totals, log), log, repeats=1)
    counted = totals[totals > 0]
    if log.column not in _DOSES and len(counted) < len(totals) and _starts_with_backlog(counted):
        log.add("zeros", totals.index[totals == 0])
        return counted
    return totals


def daily_counts(totals: pd.Series, stated: pd.Series, log: Log) -> pd.Series:
    """The differences of `totals`. The first total is a day's count only where `stated` says so."""
    counts, first_day, first = totals.diff(), totals.index[0], totals.iloc[0]
    is_backlog, is_dose = _starts_with_backlog(totals), log.column in _DOSES
    if is_dose and first > max(BUSY, 2 * counts.iloc[: 2 * WEEK].max()):
        log.add("first_doses", [first_day], first)
    elif is_backlog and not is_dose:
        log.add("late_start", [first_day], first)
    if is_dose or first == 0 or (stated.get(first_day) == first and not is_backlog):
        counts.iloc[0] = first
    _warn_of_outliers(counts.iloc[1:], log)
    return counts


def _starts_with_backlog(totals: pd.Series) -> bool:
    steps = totals.diff().iloc[1 : 2 * WEEK]
    if not (steps > 0).any():
        return False
    return bool(totals.iloc[0] > max(_BACKLOG * steps[steps > 0].mean(), busy_level(totals.diff())))


def _warn_of_outliers(counts: pd.Series, log: Log) -> None:
    before = counts.shift(1).rolling(WEEK, min_periods=1).max()
    after = counts[::-1].shift(1).rolling(WEEK, min_periods=1).max()[::-1]
    far = counts > _BACKLOG / 2 * np.maximum(before, after).clip(lower=BUSY / 2)
    log.add("outlier", counts.index[far], counts[far].max())
