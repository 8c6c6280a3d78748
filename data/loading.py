"""From a place's name and some files to its checked daily table."""

import json
import os
from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path

import pandas as pd

from data.columns import OCCUPANCY, OUTCOMES, POLICIES, TOTALS
from data.country import CountryData
from data.errors import DataError


def load(
    country: str, paths: Sequence[str | Path] = (), *, observed_until: date | None = None
) -> CountryData:
    code, truth = country.upper(), {}
    if code == "DEMO":
        path = Path(str(files("data") / "demo" / "DEMO.csv"))
        truth = json.loads(path.with_name("truth.json").read_text())["parameters"]
    else:
        path = Path(paths[0] if paths else os.environ.get("WAVEFIT_DATA", "."))
        path = path / f"{code}.csv" if path.is_dir() else path
    if not path.is_file():
        raise DataError(f"{path} does not exist. Check the path.")
    raw = pd.read_csv(path, index_col="date", parse_dates=True).asfreq("D")
    if observed_until:
        raw.loc[raw.index > pd.Timestamp(observed_until), raw.columns.intersection(OUTCOMES)] = float("nan")
    raw = raw.dropna(axis=1, how="all")
    table = pd.DataFrame(index=raw.index)
    for name in raw.columns.intersection(TOTALS):
        table[name] = raw[name][::-1].cummin()[::-1].interpolate(limit_area="inside")
        table[f"new_{name}"] = table[name].diff()
        if "vaccin" in name:
            table[f"new_{name}"] = table[f"new_{name}"].fillna(table[name])
    for name in raw.columns.intersection(OCCUPANCY):
        table[name] = raw[name].interpolate(limit_area="inside")
    for name in raw.columns.intersection([*POLICIES, "stringency_index"]):
        table[name] = (raw[name] if name in POLICIES else raw[name].abs()).ffill().fillna(0)
    population = int(raw["population"].max())
    return CountryData(code, country, population, table.astype(float), str(path), (), code == "DEMO", truth)


def places(paths: Sequence[str | Path]) -> list[str]:
    return sorted(file.stem for path in paths for file in Path(path).glob("???.csv"))
