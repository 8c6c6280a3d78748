"""The Python API of wavefit. What `__all__` names is public; the modules behind it are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from calibrate.errors import InputError, RunError
from calibrate.siblings import prefer_our_packages

if TYPE_CHECKING:
    from calibrate.api import calibrate, calibrate_each, export, load_data, open_run, report
    from calibrate.simulation import simulate
    from calibrate.storage.run import Run
    from calibrate.tracking.server import ui
    from calibrate.what_if.api import scenarios

__all__ = [
    "InputError",
    "Run",
    "RunError",
    "calibrate",
    "calibrate_each",
    "export",
    "load_data",
    "open_run",
    "report",
    "scenarios",
    "simulate",
    "ui",
]
_HOMES = {"Run": "storage.run", "scenarios": "what_if.api", "simulate": "simulation", "ui": "tracking.server"}

prefer_our_packages()


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `wavefit --help` answers at once.
    if name not in __all__:
        raise AttributeError(f"module 'calibrate' has no attribute {name!r}")
    return getattr(import_module(f"calibrate.{_HOMES.get(name, 'api')}"), name)
