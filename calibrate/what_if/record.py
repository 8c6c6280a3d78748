"""`scenarios.json`: the results of every scenario that has been run on a calibration."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from calibrate.errors import InputError
from calibrate.storage.folder import read_stored, write_stored
from calibrate.storage.tables import write_table

FIGURES = "scenarios"
_RECORD, _TABLE = "scenarios.json", "scenarios.csv"


@dataclass(frozen=True)
class Entry:
    """One scenario in one country. It keeps its own baseline, since replicates may differ between calls."""

    country: str
    name: str
    title: str
    description: str
    changes: Sequence[str]
    baseline: dict[str, Any]
    # One per variant.
    rows: list[dict[str, Any]]

    @property
    def heading(self) -> str:
        return self.title if self.name == self.title else f"{self.name}. {self.title}"

    @property
    def stem(self) -> str:
        """Names its files. The hash keeps apart names that differ only in what a file name cannot hold."""
        if self.name != self.title:
            return f"{self.name:0>2}-{_slug(self.title)}"
        return f"{_slug(self.name) or 'own'}-{hashlib.sha256(self.name.encode()).hexdigest()[:6]}"


@dataclass(frozen=True)
class Record:
    entries: Sequence[Entry] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def read(cls, folder: Path) -> Self:
        if not (folder / _RECORD).exists():
            return cls()
        stored = read_stored(folder / _RECORD)
        try:
            return cls([Entry(**entry) for entry in stored["entries"]], stored["warnings"])
        except (KeyError, TypeError):
            raise InputError(
                f"{folder / _RECORD} is damaged. Delete it and run the scenarios again."
            ) from None

    def with_entry(self, entry: Entry) -> Self:
        """It takes the place of an earlier one of its name. Built-in scenarios stand first, by number."""
        entries = {(item.country, item.name): item for item in (*self.entries, entry)}
        return replace(self, entries=sorted(entries.values(), key=_order))

    def rows(self) -> list[dict[str, Any]]:
        """Per country, a baseline for each number of replicates in use, then the scenarios."""
        baselines = {(entry.country, entry.baseline["replicates"]): entry.baseline for entry in self.entries}
        rows = [*baselines.values(), *(row for entry in self.entries for row in entry.rows)]
        return sorted(rows, key=lambda row: row["country"])

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows())

    def write(self, folder: Path) -> None:
        content = {"warnings": self.warnings, "entries": list(map(asdict, self.entries))}
        write_stored(folder / _RECORD, content | {"metrics": self._metrics()})
        write_table(folder / _TABLE, self.table())

    def _metrics(self) -> dict[str, Any]:
        """What MLflow logs, under names that it accepts."""
        metrics: dict[str, Any] = {}
        for entry in self.entries:
            place = metrics.setdefault(entry.country, {})
            place["baseline"] = _numbers(entry.baseline)
            variants = {_slug(row["variant"], keep=".-"): _numbers(row) for row in entry.rows}
            place[entry.stem] = variants.get("", variants)
        return metrics


def _order(entry: Entry) -> tuple[bool, int]:
    own = entry.name == entry.title
    return own, 0 if own else int(entry.name)


def _numbers(row: dict[str, Any]) -> dict[str, float]:
    return {key: value for key, value in row.items() if isinstance(value, float)}


def _slug(text: str, keep: str = "") -> str:
    return re.sub(f"[^a-z0-9{keep}]+", "_" if keep else "-", text.lower())[:40].strip("-_")
