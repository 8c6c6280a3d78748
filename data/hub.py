"""A country's file from the COVID-19 Data Hub: from the cache, or else downloaded into it."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from platformdirs import user_cache_path

from data.country import CountryData, Repair
from data.download import fetch, hub_address
from data.errors import DataError
from data.files import read_bytes, write_atomically
from data.limits import MAX_FILE_BYTES
from data.names import Place
from data.tables.formats import read_sheets
from data.tables.sheet import Sheet

# Makes the country's data from some sheets and the description of their source.
Builder = Callable[[list[Sheet], str], CountryData]


def load_from_hub(country: Place, build: Builder, check: Builder) -> CountryData:
    """Only a file that `check` accepts is taken from the cache or put into it."""
    folder = Path(os.environ.get("WAVEFIT_CACHE") or user_cache_path("wavefit")).expanduser()
    cached, sheets = folder / f"{country.code}.csv", None
    # A damaged copy is as good as none.
    with suppress(DataError):
        sheets = _checked(str(cached), read_bytes(cached, MAX_FILE_BYTES), check)
    if sheets:
        return build(sheets, f"{cached} (cache)")
    address = hub_address(country.code)
    try:
        content = fetch(address)
        sheets = _checked("the file", content, check)
    except DataError as error:
        raise _no_download(country, address, error) from None
    notes = _keep(cached, content)
    data = build([replace(sheet, name=address) for sheet in sheets], f"{address} (download)")
    return replace(data, repairs=(*data.repairs, *notes))


def _checked(name: str, content: bytes, check: Builder) -> list[Sheet]:
    sheets = read_sheets(name, content)
    check(sheets, name)
    return sheets


def _keep(cached: Path, content: bytes) -> list[Repair]:
    try:
        write_atomically(cached, content)
    except OSError as error:
        message = f"{cached} cannot be written ({error.strerror}); set WAVEFIT_CACHE to another folder"
        return [Repair("source", "not_cached", message)]
    return []


def _no_download(country: Place, address: str, error: DataError) -> DataError:
    # The mend for a file of one's own is of no use for a server's.
    reason = str(error).split(". ")[0].rstrip(".")
    return DataError(
        f"Cannot download {country} from {address}: {reason}. Give a file or folder instead, with "
        f"`make calibrate COUNTRY={country.code} DATA=path` or --data, "
        "or run `make calibrate` alone for the bundled synthetic country."
    )
