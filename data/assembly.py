"""Putting one place's sheets together as its `CountryData`."""

from datetime import date

import pandas as pd

from data.ages import read_ages
from data.cleaning import clean
from data.country import CountryData, Repair
from data.errors import DataError
from data.limits import MAX_DAYS
from data.names import Place
from data.population import check_population, find_population
from data.records import join, read_records
from data.selection import rows_of, wide_measure
from data.tables.header import Layout
from data.tables.sheet import Sheet


def assemble(place: Place, sheets: list[Sheet], source: str, observed_until: date | None) -> CountryData:
    rows = {sheet: rows_of(sheet, place) for sheet in sheets if sheet.is_daily}
    records = {
        sheet: read_records(sheet, cells, observed_until) for sheet, cells in rows.items() if len(cells)
    }
    published, overlaps = join([(sheet.name, numbers) for sheet, numbers in records.items()])
    _check_days(published, place, source, observed_until)
    table, repairs = clean(published, source)
    population = find_population(place, sheets, records)
    if population is None:
        raise DataError(
            f"{source} gives no population for {place}. Add a column called population, "
            "or a file that has one with another --data."
        )
    check_population(population, table, source)
    ages = read_ages(place, population, sheets)
    notes = [note for sheet in rows for note in _reading_notes(sheet, place, sheet in records)]
    return CountryData(
        code=place.code,
        name=place.name,
        population=population,
        table=table,
        source=source,
        repairs=(*notes, *overlaps, *repairs, *ages.notes),
        age_bands=ages.bands,
        age_population=ages.population,
        contacts=ages.contacts,
    )


def _check_days(published: pd.DataFrame, place: Place, source: str, observed_until: date | None) -> None:
    if published.empty:
        until = f" up to {observed_until}" if observed_until else ""
        raise DataError(
            f"{source} has no counts or policies for {place}{until}. Check the file and the dates."
        )
    first, last = published.index[0].date(), published.index[-1].date()
    if (last - first).days >= MAX_DAYS:
        raise DataError(
            f"{source}: the dates run from {first} to {last}, more than the limit of {MAX_DAYS:,} days. "
            "Correct the file whose dates are out of place."
        )


def _reading_notes(sheet: Sheet, place: Place, is_used: bool) -> list[Repair]:
    if not is_used:
        # A folder is expected to hold files for other places; a file given by name is not.
        return [] if sheet.owner else [Repair("source", "unused", f"{sheet.name} has no rows for {place}")]
    if sheet.layout is Layout.WIDE:
        measure = wide_measure(sheet)
        return [Repair(measure, "assumed", f"{sheet.name} has a column per place, read as total {measure}")]
    return list(sheet.notes)
