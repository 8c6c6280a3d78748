"""One calibration from plan to report. Each step skips what the folder already holds."""

from pathlib import Path

from calibrate.execution.executor import Executor
from calibrate.plan import Plan
from calibrate.progress import Progress
from calibrate.storage.folder import BEST, claimed
from calibrate.storage.run import Run
from calibrate.tracking.mirror import mirrored


def carry_out(plan: Plan, folder: Path, tracking_uri: str, executor: Executor, progress: Progress) -> Run:
    with claimed(folder, plan):
        _introduce(plan, folder, progress)
        if (folder / BEST).exists():
            progress.say("This calibration is already finished.")
            with mirrored(folder, tracking_uri, progress):
                return _reported(folder)
        # These load Optuna and SciPy, for which bad input should not have to wait.
        from calibrate.results.conclusion import Conclusion
        from calibrate.search import search
        from calibrate.storage.store import Store

        with Store(folder, plan.problem.space) as store, mirrored(folder, tracking_uri, progress):
            if store.trials:
                progress.say(f"Resuming after {len(store.trials)} finished trials.")
            verdict = search(plan, store, executor, progress)
            progress.say("Scoring the winner on fresh seeds.")
            Conclusion(plan, verdict, executor).write(folder)
            return _reported(folder)


def _introduce(plan: Plan, folder: Path, progress: Progress) -> None:
    settings = plan.settings
    for country in plan.countries:
        synthetic = ", synthetic" if country.synthetic else ""
        progress.say(f"{country.name} ({country.code}{synthetic}): data from {country.source}")
        for repair in country.repairs:
            progress.say(f"  {repair}")
    for notice in plan.notices():
        progress.say(f"Note: {notice}")
    progress.say(
        f"{settings.model} model, {settings.start} to {settings.end}: {settings.strategy} search of "
        f"{len(plan.problem.space)} parameters in {folder}"
    )


def _reported(folder: Path) -> Run:
    run = Run(folder)
    if not (folder / "report.html").exists():
        from calibrate.reporting import write_report

        write_report(run)
    return run
