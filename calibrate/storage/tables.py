"""Tables as CSV that a spreadsheet opens without running anything."""

from pathlib import Path
from typing import Any

import pandas as pd

from data.files import write_atomically

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(table: pd.DataFrame) -> str:
    """A named index becomes the first column."""
    table = table.reset_index(drop=table.index.names == [None])
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table[text] = table[text].map(_defused)
    return table.rename(columns=_defused).to_csv(index=False, lineterminator="\n")


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_atomically(path, as_csv(table))


def read_table(path: Path) -> pd.DataFrame:
    """Indexed by date where there is one."""
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    if "date" in table:
        table = table.assign(date=pd.to_datetime(table["date"])).set_index("date")
    return table


def _defused(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
