"""From the files and folders that a user names to their sheets."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from data.errors import DataError
from data.files import read_bytes
from data.limits import MAX_FILE_BYTES
from data.names import find_country, is_iso3
from data.tables.formats import SUFFIXES, is_table_file, read_collection, read_sheets, stem
from data.tables.header import Layout
from data.tables.sheet import Sheet
from data.text import fold

_ABOUT_PEOPLE = re.compile(r"population|contact|(?<![a-z])(ages?|all|home|school|work|other)(?![a-z])", re.I)


def read_paths(paths: Sequence[str | Path], wanted: str = "") -> list[Sheet]:
    """The sheets in `paths`, in order. With `wanted`, a folder's files for other places are not opened."""
    sheets: dict[str, Sheet] = {}
    for path in map(_expanded, paths):
        found = _read_folder(path, wanted) if path.is_dir() else _read_file(path)
        # A file that is given twice counts once.
        sheets |= {os.path.realpath(sheet.name): sheet for sheet in found}
    return [*sheets.values(), *_companions(list(sheets.values()))]


def environment_paths() -> list[str]:
    paths = [path for path in os.environ.get("WAVEFIT_DATA", "").split(os.pathsep) if path]
    for path in paths:
        if not _expanded(path).exists():
            raise DataError(f"WAVEFIT_DATA names {path}, which does not exist. Correct it or unset it.")
    return paths


def countries_in_folders(paths: Sequence[str | Path]) -> list[str]:
    """The codes that files are named after, without opening them."""
    folders = [path for path in map(_expanded, paths) if path.is_dir()]
    return [stem(file) for folder in folders for file in _table_files(folder) if is_iso3(stem(file))]


def _expanded(path: str | Path) -> Path:
    """make passes DATA=~/file on with its tilde."""
    try:
        expanded = Path(path).expanduser()
        expanded.exists()
    except (OSError, RuntimeError) as error:
        raise DataError(f"{str(path)[:200]} cannot be reached ({error.args[-1]}). Check the path.") from None
    return expanded


def _read_file(path: Path) -> list[Sheet]:
    sheets = read_sheets(str(path), read_bytes(path, MAX_FILE_BYTES))
    return [replace(sheet, owner=stem(path)) for sheet in sheets] if is_iso3(stem(path)) else sheets


def _table_files(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if is_table_file(file) and not file.is_dir())
    except OSError as error:
        raise DataError(f"{folder} cannot be read: {error.strerror}. Check its permissions.") from None


def _read_folder(folder: Path, wanted: str) -> list[Sheet]:
    files = _table_files(folder)
    if not files:
        raise DataError(f"{folder} holds no data file ({', '.join(SUFFIXES)}). Name the folder that does.")
    country = find_country(wanted)
    keys = {fold(wanted), *(country.keys if country else ())} - {""}
    own = [file for file in files if fold(stem(file)) in keys]
    others = [file for file in files if file not in own and not (wanted and is_iso3(stem(file)))]
    if own:
        others = [file for file in others if _ABOUT_PEOPLE.search(stem(file))]
    # A fault in the place's own file is an error, where any other file may simply be something else.
    sheets = [replace(sheet, owner=stem(file)) for file in own for sheet in _read_file(file)]
    rest = read_collection((file.name, partial(_read_file, file)) for file in others)
    if not sheets and not rest and len(others) == len(files):
        return _read_file(files[0])  # Its error says what a table needs.
    return sheets + [sheet for sheet in rest if not (own and sheet.is_daily)]


def _companions(sheets: list[Sheet]) -> list[Sheet]:
    """Files named population*, from beside the sheets that are of no use without them."""
    lacking = {}
    if not any("population" in sheet.cells and sheet.layout is not Layout.AGES for sheet in sheets):
        lacking[Layout.POPULATION] = [sheet for sheet in sheets if sheet.is_daily]
    if not any(sheet.layout is Layout.AGES for sheet in sheets):
        lacking[Layout.AGES] = [sheet for sheet in sheets if sheet.layout is Layout.CONTACTS]
    found = []
    for layout, needy in lacking.items():
        folders = dict.fromkeys(Path(sheet.name).parent for sheet in needy)
        files = [file for folder in folders for file in sorted(folder.glob("population*"))]
        beside = read_collection((f.name, partial(_read_file, f)) for f in files if is_table_file(f))
        found += [sheet for sheet in beside if sheet.layout is layout]
    return found
