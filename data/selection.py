"""Which places a sheet is about, and its rows for one of them."""

import re

import pandas as pd

from data.names import Place, find_country, own_place
from data.tables.header import Layout
from data.tables.sheet import Sheet
from data.text import fold

_LABELS = ["abbreviation", "province", "iso_alpha_3", "country"]
# Sums over places, and the rows in which Italy keeps cases that have no province yet.
_NOT_A_PLACE = re.compile(r"owid|totale?$|infasedidefinizione|fuoriregione")


def places_in(sheet: Sheet) -> list[Place]:
    """Empty for a table that names no place, and so serves under any name."""
    if sheet.layout is Layout.WIDE:
        return list(_wide_places(sheet).values())
    if sheet.layout not in (Layout.LONG, Layout.POPULATION):
        return []
    if places := list(dict.fromkeys(filter(None, _row_places(sheet).values()))):
        return places
    return [place_of_label(sheet.owner)] if sheet.owner and sheet.is_daily else []


def is_real(place: Place) -> bool:
    return not any(map(_NOT_A_PLACE.match, place.keys))


def rows_of(sheet: Sheet, place: Place) -> pd.DataFrame:
    """The cells that are about `place`, under the usual column names. There may be no rows."""
    if sheet.layout is Layout.WIDE:
        for label, other in _wide_places(sheet).items():
            if other.keys & place.keys:
                return sheet.cells[["date", label]].set_axis(["date", wide_measure(sheet)], axis=1)
        return sheet.cells.iloc[:0]
    if all(other.keys & place.keys for other in places_in(sheet)):
        return sheet.cells
    wanted = [labels for labels, other in _row_places(sheet).items() if other and other.keys & place.keys]
    return sheet.cells[pd.MultiIndex.from_frame(_labels(sheet)).isin(wanted)] if wanted else sheet.cells[:0]


def wide_measure(sheet: Sheet) -> str:
    """A table with a column per place has only its file name to say what it counts."""
    return "deaths" if "death" in re.split(r"[/\\]", sheet.name)[-1].lower() else "confirmed"


def place_of_label(label: str) -> Place:
    """Two letters on their own are more often a province than a country."""
    return (len(label) > 2 and find_country(label)) or own_place(label)


def _wide_places(sheet: Sheet) -> dict[str, Place]:
    labels = [label for label in sheet.cells if label != "date" and sheet.cells[label].str.match(r"\d").any()]
    return {label: place_of_label(label) for label in labels}


def _labels(sheet: Sheet) -> pd.DataFrame:
    return sheet.cells.reindex(columns=_LABELS, fill_value="")


def _row_places(sheet: Sheet) -> dict[tuple[str, ...], Place | None]:
    if sheet.cells.columns.intersection(_LABELS).empty:
        return {}
    distinct = _labels(sheet).drop_duplicates().itertuples(index=False, name=None)
    return {labels: _identify(*labels) for labels in distinct}


def _identify(abbreviation: str, province: str, code: str, country: str) -> Place | None:
    if fold(abbreviation + province):
        return own_place(province or abbreviation, abbreviation)
    if not fold(code + country):
        return None
    known, named = find_country(code or country), find_country(country)
    # Under a heading as loose as "code", two letters are a country's only if the name agrees.
    if known and (len(code) != 2 or not country or known == named):
        return known
    return own_place(country or code, code)
