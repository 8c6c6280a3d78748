"""One table of a file, as trimmed text that remembers its line numbers."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from operator import itemgetter

import pandas as pd

from data.country import Repair
from data.errors import DataError
from data.limits import MAX_CELLS, MAX_ROWS
from data.tables.header import HEADER_ROWS, Header, Layout, likeness, no_table, read_header

# A line number and that line's cells.
Row = tuple[int, list[str]]

_BLOCK_CELLS = 200_000
_SUM_OR_COMMENT = re.compile(r"(grand )?(totale?|totals|sum):?$|#(?![A-Z/0]+[!?]?$)", re.IGNORECASE)
_NATIONAL = {"administrative_area_level": r"|1([.,]0*)?", "jurisdiction": r"(?!STATE_|CITY_).*"}


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    layout: Layout
    cells: pd.DataFrame
    separator: str = ""
    notes: tuple[Repair, ...] = ()
    # The place that the file's name stands for, if its rows name none.
    owner: str = ""

    @property
    def is_daily(self) -> bool:
        return self.layout in (Layout.LONG, Layout.WIDE)


def bad_cell(name: str, cells: pd.Series, bad: pd.Series, complaint: str) -> DataError:
    """The error for the first of the `bad` cells in a column."""
    line = bad.idxmax()
    return DataError(f"{name}, line {line}: {cells.name} is {cells[line][:60]!r}, {complaint}")


def check_shape(name: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise DataError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Keep only the places that are needed."
        )


def from_rows(name: str, rows: Iterator[Row], separator: str = "") -> Sheet:
    """Find the header among `rows`, and keep the columns below it that are of use."""
    filled = (row for row in rows if any(map(str.strip, row[1])))
    top = list(islice(filled, HEADER_ROWS))
    ranks = [likeness(cells) for _, cells in top]
    if not top or max(ranks) == (0, 0):
        raise no_table(name, ",".join(top[0][1]) if top else "")
    position = ranks.index(max(ranks))
    labels = top[position][1]
    header = read_header(labels, name)
    short: list[int] = []
    body = _data_rows(name, chain(top[position + 1 :], filled), labels, separator, short)
    sheet = from_blocks(name, header, _blocks(body, header), separator)
    if not short:
        return sheet
    message = f"{name} has short rows ({len(short)}, from line {short[0]}); their last cells count as empty"
    return replace(sheet, notes=(*sheet.notes, Repair("source", "short_rows", message)))


def from_blocks(name: str, header: Header, blocks: Iterable[pd.DataFrame], separator: str = "") -> Sheet:
    kept = [_national(_trimmed(block)) for block in blocks]
    if not kept:
        raise DataError(f"{name} has a header but no rows. Check that it is the whole file.")
    return Sheet(name, header.layout, pd.concat(kept), separator, header.notes)


def _data_rows(
    name: str, rows: Iterable[Row], labels: list[str], separator: str, short: list[int]
) -> Iterator[Row]:
    """Rows as wide as the header. The lines of text that were too short are added to `short`."""
    width = len(labels)
    for line, cells in rows:
        if cells == labels or _SUM_OR_COMMENT.match(next(filter(None, map(str.strip, cells)))):
            continue
        # A spreadsheet may have a remark beside the table; in text, a further cell shifts the others.
        if separator and len(cells) > width and any(map(str.strip, cells[width:])):
            raise DataError(
                f"{name}, line {line}, has {len(cells)} cells under a header of {width}: "
                f"{separator.join(cells)[:80]!r}. Put quotes around any value that holds {separator!r}."
            )
        if separator and 1 < len(cells) < width and any(labels[len(cells) :]):
            short.append(line)
        yield line, cells if len(cells) == width else (cells + [""] * width)[:width]


def _blocks(rows: Iterator[Row], header: Header) -> Iterator[pd.DataFrame]:
    """A block at a time, so that only the kept cells of a large file stay in memory."""
    pick = itemgetter(*header.columns.values())
    kept = ((line, pick(cells)) for line, cells in rows)
    while block := dict(islice(kept, max(1, _BLOCK_CELLS // len(header.columns)))):
        yield pd.DataFrame(list(block.values()), index=list(block), columns=list(header.columns), dtype="str")


def _trimmed(block: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: cells.str.strip() for name, cells in block.items()})


def _national(block: pd.DataFrame) -> pd.DataFrame:
    for column in block.columns.intersection(list(_NATIONAL)):
        block = block[block[column].str.fullmatch(_NATIONAL[column], case=False)]
    return block
