"""The calls that the commands are made of."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import data as readers
from calibrate.errors import InputError, plain_errors
from calibrate.execution.executor import Executor
from calibrate.pipeline import carry_out
from calibrate.planning import plan_calibrations
from calibrate.progress import progress_for
from calibrate.results.ranking import best_sets, overview
from calibrate.settings import Settings
from calibrate.storage import folder as folders
from calibrate.storage.run import Run, find_run
from calibrate.storage.tables import write_table
from calibrate.tracking.environment import tracking_uri
from data import CountryData


def calibrate(
    country: str | Sequence[str], *, config: str | Path | None = None, progress: bool = False, **settings: Any
) -> Run:
    """Fit a model to one country, or to several in one search. The same call again resumes it.

    `settings` are those of docs/settings.md, and override the TOML file `config`.
    """
    return _calibrate(country, Settings.read(settings, config), progress, together=True)[0]


def calibrate_each(
    countries: str | Sequence[str],
    *,
    config: str | Path | None = None,
    progress: bool = False,
    **settings: Any,
) -> list[Run]:
    """Like `calibrate`, but places that share no searched parameter each get a run of their own."""
    return _calibrate(countries, Settings.read(settings, config), progress, together=False)


def load_data(country: str, data: str | Path | Sequence[str | Path] = ()) -> CountryData:
    """The cleaned daily table, with its source and repairs."""
    with plain_errors():
        return readers.load(country, Settings.read({"data": data}).data)


def open_run(run: Run | str | Path) -> Run:
    """A finished run by its folder, or by country: that country's latest under `runs/`."""
    with plain_errors():
        found = run if isinstance(run, Run) else find_run(run)
        # Fail here, and plainly, if the file is damaged or from a later release.
        _ = found.best
        return found


def export(run: Run | str | Path, top: int = 1) -> list[dict[str, Any]]:
    """The best parameter sets, the winner first. Each is valid input for `simulate`."""
    if top < 1:
        raise InputError(f"--top must be at least 1, not {top}.")
    with plain_errors():
        return best_sets(open_run(run), top)


def report(run: Run | str | Path) -> Path:
    """Write `fit.png` and `report.html` anew, and return the report's path."""
    found = open_run(run)
    from calibrate.reporting import write_report

    with plain_errors(), folders.locked(found.folder):
        return write_report(found)


def _calibrate(country: str | Sequence[str], settings: Settings, shown: bool, together: bool) -> list[Run]:
    with plain_errors():
        plans = plan_calibrations(country, settings, together=together)
        places = [folders.default_folder(plan) for plan in plans]
        if settings.out:
            places = [settings.out / plan.name for plan in plans] if len(plans) > 1 else [settings.out]
        for plan, place in zip(plans, places, strict=True):
            folders.check(place, plan)
        uri, progress = tracking_uri(settings.tracking_uri), progress_for(shown)
        with Executor(settings) as executor:
            runs = [
                carry_out(plan, place, uri, executor, progress)
                for plan, place in zip(plans, places, strict=True)
            ]
        if settings.out and len(runs) > 1:
            write_table(settings.out / "summary.csv", overview(runs))
        return runs
