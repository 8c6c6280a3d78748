"""How many people live in a place."""

from collections.abc import Iterator

import pandas as pd

from data.errors import DataError
from data.names import Place
from data.selection import rows_of
from data.tables.header import Layout
from data.tables.numbers import parse_numbers
from data.tables.sheet import Sheet

_MAX_POPULATION = 2e10
# Below this, a fraction means that the figure is in millions.
_SMALLEST_ESTIMATE = 2000


def find_population(place: Place, sheets: list[Sheet], records: dict[Sheet, pd.DataFrame]) -> int | None:
    """From the first file that states it; the earliest figure, where that changes by date."""
    for sheet, figures in _figures(place, sheets, records):
        people = figures.iloc[0]
        if not 1 <= people <= _MAX_POPULATION or (people % 1 and people < _SMALLEST_ESTIMATE):
            raise DataError(
                f"{sheet.name}: the population of {place} is {people:g}. Give it as a number of people."
            )
        if sheet.layout is Layout.POPULATION and figures.nunique() > 1:
            raise DataError(
                f"{sheet.name} gives {place} populations from {figures.min():,.0f} to {figures.max():,.0f}. "
                "Keep one row for each place, with its name in a column called place."
            )
        return round(people)
    return None


def check_population(population: int, table: pd.DataFrame, source: str) -> None:
    for column in table.columns.intersection(["deaths", "hosp", "icu"]):
        if (most := table[column].max()) > population:
            raise DataError(
                f"{source}: {column} reaches {most:,.0f} on {table[column].idxmax().date()}, in a population "
                f"of {population:,}. Give both as numbers of people."
            )


def _figures(
    place: Place, sheets: list[Sheet], records: dict[Sheet, pd.DataFrame]
) -> Iterator[tuple[Sheet, pd.Series]]:
    for sheet in sheets:
        if sheet.layout is Layout.POPULATION:
            numbers = parse_numbers(sheet, rows_of(sheet, place)[["population"]])
        else:
            numbers = records.get(sheet, pd.DataFrame())
        if "population" in numbers and len(figures := numbers["population"].dropna()):
            yield sheet, figures
