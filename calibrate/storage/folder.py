"""Claims a run folder, and keeps in it all that is needed to rebuild its plan anywhere."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

import search_spaces
from calibrate.errors import InputError
from calibrate.plan import Plan
from calibrate.settings import OPERATIONAL, Settings
from data import CountryData
from data.documents import read_json
from data.files import write_atomically
from model import custom
from model.registry import built_in

FORMAT = 1
RUNS = Path("runs")
MANIFEST = "run.json"
BEST = "best.json"
_DATA = "data.json"
_RESULTS = (BEST, _DATA, "series.csv", "trials.csv", "fit.png", "report.html", "study.journal")
_LIBRARIES = ("wavefit", "numpy", "scipy", "pandas", "numba", "ray", "optuna", "scikit-optimize", "mlflow")


def default_folder(plan: Plan) -> Path:
    settings = plan.settings
    model, space = (Path(str(name).partition(".py:")[0]).stem for name in (settings.model, settings.space))
    label = re.sub(r"[^\w+-]+", "_", f"{plan.name.replace(',', '+')[:60]}-{model}-{space}")
    return RUNS / f"{label}-{plan.fingerprint}"


def check(folder: Path, plan: Plan) -> None:
    """Refuse a folder that holds anything but this very calibration."""
    if not (folder / MANIFEST).exists():
        if found := [name for name in _RESULTS if (folder / name).exists()]:
            raise InputError(f"{folder} holds a {found[0]} that would be overwritten. Choose another --out.")
        return
    if changes := list(_differences(read_stored(folder / MANIFEST)["identity"], plan.identity)):
        raise InputError(
            f"{folder} holds another calibration: {'; '.join(changes[:8])}. "
            "Give the same settings and data to resume it, or choose another --out."
        )


@contextmanager
def claimed(folder: Path, plan: Plan) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        check(folder, plan)
        if not (folder / MANIFEST).exists():
            write_stored(folder / MANIFEST, _manifest(plan))
        if not (folder / _DATA).exists():
            places = {"fitted": plan.countries, "uncut": plan.uncut}
            tables = {key: [country.to_dict() for country in group] for key, group in places.items()}
            write_stored(folder / _DATA, tables, indent=None)
        yield


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its holder dies, however that happens."""
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another wavefit is working in {folder}. Wait for it to end, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def stored_plan(folder: Path) -> Plan:
    manifest, places = read_stored(folder / MANIFEST), read_stored(folder / _DATA)
    settings, document = Settings(**manifest["settings"]), manifest["space"]
    if source := manifest["model_source"]:
        model_class = custom.from_source(source, settings.model, search_spaces.bounds(document))
    else:
        model_class = built_in(settings.model)
    fitted, uncut = (tuple(map(CountryData.from_dict, places[key])) for key in ("fitted", "uncut"))
    return Plan(settings, model_class, document, fitted, uncut)


def recorded_settings(plan: Plan) -> dict[str, Any]:
    """Without the addresses of this one sitting, which may hold passwords."""
    return plan.settings.model_dump(mode="json", exclude=set(OPERATIONAL - {"data"}))


def versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def write_stored(path: Path, content: Mapping[str, Any], indent: int | None = 2) -> None:
    write_atomically(path, json.dumps({"format": FORMAT, **content}, indent=indent, allow_nan=False) + "\n")


def read_stored(path: Path) -> dict[str, Any]:
    stored = read_json(path)
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        found = stored.get("format") if isinstance(stored, dict) else None
        raise InputError(
            f"{path} has format {found!r}, and this release reads format {FORMAT}. "
            "If a later wavefit wrote it, upgrade."
        )
    return stored


def _manifest(plan: Plan) -> dict[str, Any]:
    return {
        "country": plan.name,
        "settings": recorded_settings(plan),
        "space": plan.space_document,
        "model_source": getattr(plan.model_class, "source", None),
        "identity": plan.identity,
        "versions": versions(),
    }


def _differences(stored: Mapping[str, Any], wanted: Mapping[str, Any], within: str = "") -> Iterator[str]:
    for key in {**stored, **wanted}:
        before, now = stored.get(key), wanted.get(key)
        if isinstance(before, dict) and isinstance(now, dict):
            yield from _differences(before, now, f"{within}{key}.")
        elif before != now:
            shown = ["not set" if value is None else value for value in (before, now)]
            yield f"{within}{key} was {shown[0]}, now {shown[1]}"
