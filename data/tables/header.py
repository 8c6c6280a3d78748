"""Finding a table's header, and telling from it what the table holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum, auto

from data.columns import ALIASES, MEASURES
from data.country import Repair
from data.errors import DataError
from data.text import fold

# How far down a header is looked for.
HEADER_ROWS = 50
AGE_BAND = re.compile(r"(\d{1,3})(?:(?:[-\u2013_ ]+| ?to ?)(\d{1,3})| ?\+)")
_SPELLINGS = {column: [fold(name) for name in (column, *aliases)] for column, aliases in ALIASES.items()}
_KNOWN = {spelling for spellings in _SPELLINGS.values() for spelling in spellings}


class NoTableError(DataError):
    """The file holds nothing that wavefit reads. In a folder, such a file is passed over."""


class Layout(Enum):
    LONG = auto()  # A row per day and place, a column per measure.
    WIDE = auto()  # A row per day, a column per place.
    POPULATION = auto()  # A row per place.
    AGES = auto()  # A row per age band, a column per place.
    CONTACTS = auto()  # A row and a column per age band.


@dataclass(frozen=True)
class Header:
    layout: Layout
    # The position of each column to keep.
    columns: dict[str, int]
    notes: tuple[Repair, ...] = ()


def likeness(row: Sequence[str]) -> tuple[int, int]:
    """How much a row looks like a header, for ranking. It is (0, 0) if the row cannot be one."""
    known = _known_columns(row)
    bands = sum(bool(AGE_BAND.fullmatch(label.strip())) for label in row)
    filled = sum(bool(label.strip()) for label in row)
    has_key = "population" in known or (filled > 1 and ("date" in known or "age" in known))
    return (len(known) + bands, filled) if has_key or bands > 1 else (0, 0)


def no_table(name: str, first_row: str) -> NoTableError:
    if not first_row:
        return NoTableError(f"{name} is empty. Check that it is the right file.")
    return NoTableError(
        f"{name} has no date column: it begins {first_row[:80]!r}. "
        "Give it a header row such as date,deaths,hosp,population."
    )


def read_header(row: Sequence[str], name: str) -> Header:
    labels = [label.strip() for label in row]
    known = _known_columns(labels)
    # pandas saves its index under an empty name, and reads that back as "Unnamed: 0".
    others = {
        label: position
        for position, label in enumerate(labels)
        if label and position not in known.values() and not label.startswith("Unnamed:")
    }
    bands = {label: position for label, position in others.items() if AGE_BAND.fullmatch(label)}
    if known.keys() == {"date"}:
        header = Header(Layout.WIDE, known | others)
    elif "date" in known:
        header = Header(Layout.LONG, known, _misspellings(list(others), known))
    elif bands:
        header = Header(Layout.CONTACTS, {"age": known.get("age", 0)} | bands)
    elif "age" in known:
        header = Header(Layout.AGES, known | others)
    elif known.keys().isdisjoint(MEASURES):
        header = Header(Layout.POPULATION, known)
    else:
        raise no_table(name, ",".join(labels))
    _refuse_repeats(labels, header, name)
    return header


def _known_columns(row: Sequence[str]) -> dict[str, int]:
    positions = {fold(label): position for position, label in enumerate(row) if label}
    if _KNOWN.isdisjoint(positions):
        return {}
    found = {column: [s for s in spellings if s in positions] for column, spellings in _SPELLINGS.items()}
    return {column: positions[spellings[0]] for column, spellings in found.items() if spellings}


def _refuse_repeats(labels: list[str], header: Header, name: str) -> None:
    kept = {fold(labels[position]): position for position in header.columns.values()}
    for position, label in enumerate(labels):
        if fold(label) and kept.get(fold(label), position) != position:
            raise DataError(f"{name} has two columns named {label!r}. Remove or rename one.")


def _misspellings(ignored: list[str], known: dict[str, int]) -> tuple[Repair, ...]:
    present = {column.removeprefix("new_") for column in known}
    absent = {fold(column): column for column in MEASURES if column.removeprefix("new_") not in present}
    return tuple(
        Repair(label, "unknown_column", f"not read; rename it if it is {absent[near]}")
        for label in ignored
        for near in get_close_matches(fold(label), absent, 1, cutoff=0.85)
    )
