"""What the calibration benchmarks share."""

import os
from pathlib import Path
from typing import Any

import calibrate

NEARBY = Path(__file__).resolve().parents[2] / "shared" / "data" / "hub"


def fit(country: str, **settings: Any) -> calibrate.Run:
    """Kept under runs/ like any other, so that a long benchmark resumes."""
    if country != "DEMO" and "WAVEFIT_DATA" not in os.environ and NEARBY.is_dir():
        settings.setdefault("data", NEARBY)
    return calibrate.calibrate(country, **{"tracking_uri": "none"} | settings)


def header(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
