"""Excel workbooks and Parquet files. Their values become text, so that one parser checks every format."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from data.errors import DataError
from data.files import check_size
from data.limits import MAX_UNPACKED_BYTES
from data.tables.header import Header, NoTableError, likeness, no_table, read_header
from data.tables.sheet import Row, Sheet, check_shape, from_blocks, from_rows

# A stored 1.234 gains a zero, so that it cannot be taken for a thousand and more.
_THREE_DECIMALS = r"^(-?\d+\.\d{3})$", r"\g<1>0"


def read_workbook(name: str, content: bytes) -> list[Sheet]:
    """Every worksheet that holds a table."""
    from openpyxl import load_workbook

    sheets, refusals = [], []
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops, none of which hold data.
        warnings.filterwarnings("ignore", module="openpyxl")
        for worksheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
            try:
                sheets.append(from_rows(f"{name} [{worksheet.title}]", _worksheet_rows(name, worksheet)))
            except NoTableError as refusal:
                refusals.append(refusal)
    if not sheets:
        raise refusals[0] if refusals else no_table(name, "")
    return sheets


def read_parquet(name: str, content: bytes) -> Sheet:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(content))
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
    check_size(f"{name}, unpacked,", sum(group.total_byte_size for group in groups), MAX_UNPACKED_BYTES)
    labels = file.schema_arrow.names
    if likeness(labels) == (0, 0):
        raise no_table(name, ",".join(labels))
    header = read_header(labels, name)
    return from_blocks(name, header, _parquet_blocks(name, file, header))


def _worksheet_rows(name: str, worksheet: Any) -> Iterator[Row]:
    # Some writers record a wrong size, which would hide rows.
    worksheet.reset_dimensions()
    for line, values in enumerate(worksheet.iter_rows(values_only=True), start=1):
        check_shape(name, line, len(values))
        yield line, [_as_text(value) for value in values]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return re.sub(*_THREE_DECIMALS, repr(value))
    return "" if value is None else str(value)


def _parquet_blocks(name: str, file: Any, header: Header) -> Iterator[pd.DataFrame]:
    stored = {column: file.schema_arrow.names[position] for column, position in header.columns.items()}
    line, size = 1, 0
    for batch in file.iter_batches(batch_size=10_000, columns=list(stored.values())):
        # Repeated values are stored once, so the file's own sizes can understate this.
        size += batch.nbytes
        check_size(f"{name}, unpacked,", size, MAX_UNPACKED_BYTES)
        block = pd.DataFrame(
            {column: _column_as_text(name, batch, label) for column, label in stored.items()}
        )
        yield block.set_axis(range(line, line + len(block)))
        line += len(block)


def _column_as_text(name: str, batch: Any, label: str) -> pd.Series:
    import pyarrow as pa

    column = batch.column(label)
    if pa.types.is_nested(column.type):
        raise DataError(f"{name}: {label} holds {column.type}. Store one plain value in each row.")
    text = column.cast(pa.string()).fill_null("").to_pandas().astype("str")
    is_fractional = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
    return text.str.replace(*_THREE_DECIMALS, regex=True) if is_fractional else text
