"""One place's numbers as published: a row per date, read from each sheet and joined."""

from datetime import date

import numpy as np
import pandas as pd

from data.columns import FLAGS, MEASURES, OUTCOMES, POLICIES, STRINGENCY, TOTALS
from data.country import Repair
from data.errors import DataError
from data.tables.dates import parse_dates
from data.tables.numbers import is_number, parse_numbers
from data.tables.sheet import Sheet, bad_cell

_LEVELS = (*POLICIES, *FLAGS.values(), STRINGENCY)
_DATE_LIKE = r"\d{5}|\w+[-/. ]+\w+[-/., ]+\d+$|\d+[-/.]\d"


def read_records(sheet: Sheet, rows: pd.DataFrame, observed_until: date | None) -> pd.DataFrame:
    """The measures and population in `rows`, sorted by date, without the columns that are empty."""
    if rows.columns.intersection(MEASURES).empty:
        raise DataError(
            f"{sheet.name} has no column of counts or policies. "
            "Name one deaths, new_deaths, hosp or confirmed; docs/data.md lists the others."
        )
    cells = rows[rows.columns.intersection([*MEASURES, *FLAGS.values(), "population"])]
    # Units below the header and footnotes below the table hold neither a number nor a date.
    is_record = rows["date"].str.match(_DATE_LIKE)
    if not is_record.all():
        is_record |= cells.apply(is_number).any(axis=1)
    cells, dates = cells[is_record], parse_dates(sheet.name, rows["date"][is_record])
    if observed_until:
        # Still as text, so that later cells do not even decide how the earlier ones are parsed.
        cells.loc[dates > pd.Timestamp(observed_until), cells.columns.intersection(OUTCOMES)] = ""
    numbers = parse_numbers(sheet, cells, small=_LEVELS)
    _check_levels(sheet, cells, numbers)
    records = _one_row_per_date(sheet, cells, _flags_to_signs(numbers), dates)
    return records.dropna(axis=1, how="all")


def join(parts: list[tuple[str, pd.DataFrame]]) -> tuple[pd.DataFrame, list[Repair]]:
    """Each series comes from the first file that has it. Later files extend it only if they agree."""
    joined, notes = {}, []
    for column in MEASURES:
        offers = _offers(column, parts)
        if not offers:
            continue
        (first, series), *others = offers
        for name, other in others:
            if (series - other).abs().max() > 0:
                notes.append(Repair(column, "overlap", f"taken from {first}; {name} differs and is not used"))
            else:
                series = series.combine_first(other)
        joined[column] = series
    return pd.DataFrame(joined).sort_index(), notes


def _offers(column: str, parts: list[tuple[str, pd.DataFrame]]) -> list[tuple[str, pd.Series]]:
    if column == STRINGENCY:
        # The index belongs with the levels that it was computed from.
        parts = sorted(parts, key=lambda part: part[1].columns.intersection(list(POLICIES)).empty)
    elif (total := column.removeprefix("new_")) in TOTALS:
        # A total and its daily counts are one series, in the form that the first file gives it.
        first = next((part for _, part in parts if total in part or f"new_{total}" in part), None)
        if first is None or column not in first:
            return []
        parts = [
            (name, part) for name, part in parts if column == total or total not in first or part is first
        ]
    return [(name, part[column].dropna()) for name, part in parts if column in part]


def _check_levels(sheet: Sheet, cells: pd.DataFrame, numbers: pd.DataFrame) -> None:
    for column in numbers.columns.intersection([*POLICIES, STRINGENCY]):
        size, top = numbers[column].abs(), POLICIES.get(column, 100)
        if (bad := (size > top) | ((size % 1 > 0) & (column in POLICIES))).any():
            kind = "whole levels" if column in POLICIES else "values"
            raise bad_cell(
                sheet.name, cells[column], bad, f"but it takes {kind} from 0 to {top}. Correct it."
            )


def _flags_to_signs(numbers: pd.DataFrame) -> pd.DataFrame:
    signed = {
        policy: numbers[policy].mask(numbers[flag] == 0, -numbers[policy].abs())
        for policy, flag in FLAGS.items()
        if policy in numbers and flag in numbers
    }
    if STRINGENCY in numbers:
        signed[STRINGENCY] = numbers[STRINGENCY].abs()
    # Adding zero turns -0.0 into 0.0.
    return numbers.assign(**signed).drop(columns=list(FLAGS.values()), errors="ignore") + 0.0


def _one_row_per_date(
    sheet: Sheet, cells: pd.DataFrame, numbers: pd.DataFrame, dates: pd.DatetimeIndex
) -> pd.DataFrame:
    by_date = numbers.groupby(dates)
    clashes = np.argwhere((by_date.max() > by_date.min()).to_numpy())
    if len(clashes):
        day, column = dates.unique().sort_values()[clashes[0][0]], numbers.columns[clashes[0][1]]
        first, second = numbers.loc[dates == day, column].dropna().drop_duplicates().index[:2]
        raise DataError(
            f"{sheet.name}: duplicate date {day.date()} has {column} {cells.at[first, column]} on line "
            f"{first} and {cells.at[second, column]} on line {second}. Keep one row for each date and place."
        )
    return by_date.first()
