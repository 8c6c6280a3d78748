"""One place's checked daily table, with its origin and what was done to it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Repair:
    """One change to, or warning about, the data as published."""

    column: str
    kind: str
    message: str

    def __str__(self) -> str:
        return f"{self.column}: {self.message}"


@dataclass(frozen=True, eq=False)
class CountryData:
    """A country or province. `table` has one row per day, float columns, and NaN for unknown."""

    code: str
    name: str
    population: int
    table: pd.DataFrame
    source: str
    repairs: tuple[Repair, ...] = ()
    synthetic: bool = False
    # The parameters that generated synthetic data.
    truth: Mapping[str, float] = field(default_factory=dict)
    age_bands: tuple[str, ...] = ()
    age_population: tuple[float, ...] = ()
    # Daily contacts by setting (all, home, school, work, other); a row is one's own age band.
    contacts: Mapping[str, list[list[float]]] = field(default_factory=dict)

    def has(self, column: str) -> bool:
        return column in self.table and bool(self.table[column].notna().any())

    @property
    def sha256(self) -> str:
        """A hash of the numbers alone, so that it survives saving the file another way."""
        stored = self.to_dict()
        numbers = [stored[key] for key in ("code", "population", "table", "age_population", "contacts")]
        return hashlib.sha256(json.dumps(numbers, sort_keys=True).encode()).hexdigest()

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, from which `from_dict` gives back the same data exactly."""
        columns = {
            name: [None if np.isnan(value) else value for value in column.astype(float).tolist()]
            for name, column in self.table.items()
        }
        return {item.name: getattr(self, item.name) for item in fields(self)} | {
            "table": {"start": str(self.table.index[0].date()), "days": len(self.table), "columns": columns},
            "repairs": [asdict(repair) for repair in self.repairs],
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        table = stored["table"]
        dates = pd.date_range(table["start"], periods=table["days"], name="date")
        restored = {
            "table": pd.DataFrame(table["columns"], index=dates, dtype=float),
            "repairs": tuple(Repair(**repair) for repair in stored["repairs"]),
            "age_bands": tuple(stored["age_bands"]),
            "age_population": tuple(stored["age_population"]),
        }
        return cls(**{**stored, **restored})
