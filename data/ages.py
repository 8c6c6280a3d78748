"""Population by age, and contacts between age bands."""

import re
from dataclasses import dataclass, field

import pandas as pd

from data.country import Repair
from data.errors import DataError
from data.names import Place, is_iso3
from data.selection import place_of_label
from data.tables.header import AGE_BAND, Layout
from data.tables.numbers import is_number, parse_numbers
from data.tables.sheet import Sheet, bad_cell

SETTINGS = ("home", "school", "work", "other")


@dataclass(frozen=True)
class AgeStructure:
    bands: tuple[str, ...] = ()
    population: tuple[float, ...] = ()
    contacts: dict[str, list[list[float]]] = field(default_factory=dict)
    notes: tuple[Repair, ...] = ()


def read_ages(place: Place, population: int, sheets: list[Sheet]) -> AgeStructure:
    country, matrices = _choose_matrices(place, sheets)
    notes = []
    if country not in ("", place.code):
        notes.append(Repair("contacts", "stand_in", f"the matrices of {country} stand in for {place.name}"))
    people = _people_by_age(place, sheets)
    if people is None and country and (shares := _people_by_age(place_of_label(country), sheets)) is not None:
        people = shares / shares.sum() * population
        message = f"the age shares of {country}, scaled to the {population:,} people of {place.name}"
        notes.append(Repair("age_population", "stand_in", message))
    if people is None and matrices:
        raise DataError(
            f"{next(iter(matrices.values())).name} needs a population by age. Add a table with the columns "
            f"age and {country or place.code} with another --data."
        )
    if people is None:
        unused = [sheet.name for sheet in sheets if sheet.layout is Layout.AGES]
        notes += [Repair("age_population", "unused", f"{name} has no column for {place}") for name in unused]
        return AgeStructure(notes=tuple(notes))
    bands = tuple(people.index)
    contacts = {setting: _read_matrix(sheet, bands) for setting, sheet in matrices.items()}
    if "all" not in contacts and contacts.keys() == set(SETTINGS):
        contacts["all"] = sum(contacts.values())
    lists = {setting: contacts[setting].to_numpy().tolist() for setting in sorted(contacts)}
    return AgeStructure(bands, tuple(people.tolist()), lists, tuple(notes))


def _choose_matrices(place: Place, sheets: list[Sheet]) -> tuple[str, dict[str, Sheet]]:
    """The matrices by setting, and their country. The file's name says both."""
    countries: dict[str, dict[str, Sheet]] = {}
    for sheet in (sheet for sheet in sheets if sheet.layout is Layout.CONTACTS):
        words = re.findall(r"[A-Za-z]+", re.split(r"[/\\]", sheet.name)[-1])
        setting = next((word.lower() for word in words if word.lower() in SETTINGS), "all")
        matrices = countries.setdefault(next(filter(is_iso3, words), ""), {})
        if (first := matrices.setdefault(setting, sheet)) is not sheet:
            raise DataError(
                f"{first.name} and {sheet.name} both hold the contacts for {setting!r}. "
                f"Keep one, or put its setting in each file's name: all, {', '.join(SETTINGS)}."
            )
    if place.code not in countries and len(countries) > 1:
        raise DataError(
            f"The contact matrices are for {', '.join(code or 'no country' for code in countries)}, "
            f"and none is for {place}. Give only the files of the country that is to stand in for it."
        )
    country = place.code if place.code in countries else next(iter(countries), "")
    return country, countries.get(country, {})


def _people_by_age(place: Place, sheets: list[Sheet]) -> pd.Series | None:
    for sheet in (sheet for sheet in sheets if sheet.layout is Layout.AGES):
        for label in sheet.cells.columns.drop("age"):
            if label == "population" or place_of_label(label).keys & place.keys:
                people = _by_band(sheet, [label])[label]
                if not people.sum():
                    raise DataError(f"{sheet.name}: {label} has no people of any age. Fill in the column.")
                return people
    return None


def _read_matrix(sheet: Sheet, bands: tuple[str, ...]) -> pd.DataFrame:
    matrix = _by_band(sheet, list(sheet.cells.columns.drop("age"))).rename(columns=_band)
    for found in (matrix.index, matrix.columns):
        if sorted(found) != sorted(bands):
            raise DataError(
                f"{sheet.name} has the age bands {', '.join(found)}, but the population has "
                f"{', '.join(bands)}. Use the same bands for its rows, its columns and the population."
            )
    return matrix[list(bands)]


def _by_band(sheet: Sheet, columns: list[str]) -> pd.DataFrame:
    """The numbers in `columns`, youngest band first."""
    has_values = sheet.cells[columns].apply(is_number).any(axis=1)
    cells = sheet.cells[has_values | (sheet.cells["age"].map(_band) != "")]
    bands = cells["age"].map(_band)
    if (bad := (bands == "") | bands.duplicated()).any():
        raise bad_cell(sheet.name, cells["age"], bad, "but each row needs its own band, like 5-9 or 75+.")
    numbers = parse_numbers(sheet, cells[columns], small=columns if sheet.layout is Layout.CONTACTS else ())
    for column in columns:
        if (bad := ~(numbers[column] >= 0)).any():
            raise bad_cell(sheet.name, cells[column], bad, "but must be a number from 0 up. Correct it.")
    return numbers.set_axis(bands).loc[sorted(bands, key=lambda band: int(re.split(r"\D", band)[0]))]


def _band(label: str) -> str:
    """An age band in its usual spelling, or nothing."""
    if not (ages := AGE_BAND.fullmatch(label)):
        return ""
    return f"{int(ages[1])}-{int(ages[2])}" if ages[2] else f"{int(ages[1])}+"
