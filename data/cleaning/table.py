"""Cleaning each column in the way that its kind needs."""

import pandas as pd

from data.cleaning.log import Log
from data.cleaning.reporting import BUSY, WEEK, busy_level, drop_stale_end, fill_gaps, usual_interval
from data.cleaning.totals import clean_total, daily_counts, from_daily, refuse_daily_counts
from data.columns import OCCUPANCY, OUTCOMES, POLICIES, STRINGENCY, TOTALS
from data.country import Repair
from data.errors import DataError

_LONGEST_OCCUPANCY_GAP = 2 * WEEK
_LONG_ABSENCE = pd.Timedelta(weeks=4)
# Closed cases above this share of all cases leave next to nobody ill.
_ALL_CLOSED = 0.98


def clean(published: pd.DataFrame, source: str) -> tuple[pd.DataFrame, list[Repair]]:
    logs = {column: Log(column) for column in (*TOTALS, *OCCUPANCY, "policies")}
    columns: dict[str, pd.Series] = {}
    for column in TOTALS:
        if column in published or f"new_{column}" in published:
            columns |= _total_and_daily(published, logs[column], source)
    for column in OCCUPANCY:
        if column in published and len(records := _counts(published[column].dropna(), logs[column])):
            columns[column] = _clean_occupancy(records, logs[column])
    levels = published[[column for column in (*POLICIES, STRINGENCY) if column in published]]
    days = _days([*columns.values(), *(levels[column].dropna() for column in levels)], source)
    for column, known in levels.reindex(days).items():
        logs["policies"].add("carried", days[known.isna()])
        columns[column] = known.ffill().fillna(0)
    table = pd.DataFrame({name: values.reindex(days) for name, values in columns.items()}, dtype=float)
    _note_short_records(table, logs)
    return table, [repair for log in logs.values() for repair in log.repairs()]


def _days(columns: list[pd.Series], source: str) -> pd.DatetimeIndex:
    if not columns:
        raise DataError(f"{source} has only zeros and negative values. Check that it is the right file.")
    first, last = min(column.index[0] for column in columns), max(column.index[-1] for column in columns)
    return pd.date_range(first, last, name="date", unit="us")


def _note_short_records(table: pd.DataFrame, logs: dict[str, Log]) -> None:
    outcomes = {name: table[name].dropna() for name in OUTCOMES if name in table and name in logs}
    for name, known in outcomes.items():
        if name in OCCUPANCY and known.iloc[0] >= BUSY and known.index[0] - table.index[0] > _LONG_ABSENCE:
            logs[name].add("first_record", known.index[:1], known.iloc[0])
        if any(other.index[-1] - known.index[-1] > _LONG_ABSENCE for other in outcomes.values()):
            logs[name].add("last_record", known.index[-1:])


def _records(published: pd.DataFrame, column: str) -> pd.Series:
    return published.reindex(columns=[column])[column].dropna()


def _counts(records: pd.Series, log: Log) -> pd.Series:
    """Without negative values, and empty if it is all zeros. A place may well have no case or death."""
    log.add("negative", records.index[records < 0])
    records = records[records >= 0]
    if records.any() or log.column in ("confirmed", "deaths"):
        return records
    log.add("zeros", records.index)
    return records.iloc[:0]


def _total_and_daily(published: pd.DataFrame, log: Log, source: str) -> dict[str, pd.Series]:
    column = log.column
    records, stated = _records(published, column), _records(published, f"new_{column}")
    refuse_daily_counts(records, column, source)
    if records.empty and len(stated):
        records = from_daily(stated, log)
    if column == "recovered":
        records = _without_placeholder(records, published, log)
    if (records := _counts(records, log)).empty:
        return {}
    totals = clean_total(records, log)
    counts = daily_counts(totals, stated.iloc[:0] if usual_interval(stated) > 1 else stated, log)
    return {column: totals, f"new_{column}": counts}


def _without_placeholder(recovered: pd.Series, published: pd.DataFrame, log: Log) -> pd.Series:
    """Drop an opening stretch in which cases double and yet all count as recovered or dead at once."""
    others = published.reindex(columns=["confirmed", "deaths"]).ffill().reindex(recovered.index)
    all_closed = recovered + others["deaths"].fillna(0) >= _ALL_CLOSED * others["confirmed"]
    cases = others["confirmed"][all_closed.cummin()]
    if (cases > 0).sum() < WEEK or cases.iloc[-1] < 2 * cases[cases > 0].iloc[0]:
        return recovered
    log.add("placeholder", cases.index)
    return recovered.drop(cases.index)


def _clean_occupancy(records: pd.Series, log: Log) -> pd.Series:
    """Zeros stand for unknown where the nearest counts on both sides are far from zero."""
    counted = records.where(records > 0)
    nearest = pd.concat([counted.ffill(), counted.bfill()], axis=1).min(axis=1)
    unknown = (records == 0) & (nearest >= busy_level(records))
    log.add("zeros", records.index[unknown])
    return drop_stale_end(fill_gaps(records[~unknown], log, _LONGEST_OCCUPANCY_GAP), log, repeats=3)
