"""What the pipeline adds to simulation: its share of the CPU, its cost per trial, and how it scales."""

import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil

from benchmarks.common import fit, header, row
from calibrate.storage.journal import JOURNAL, JournalReader
from calibrate.tracking.environment import mlflow_environment

BARE_RUNS = """
import sys, time, mlflow
mlflow.set_tracking_uri(sys.argv[1])
with mlflow.start_run():
    for number in range(101):
        if number == 1:
            began = time.process_time()
        with mlflow.start_run(nested=True):
            mlflow.log_params({f"p{index}": 0.1 for index in range(13)})
            mlflow.log_metrics({f"m{index}": 0.1 for index in range(5)})
print((time.process_time() - began) / 100)
"""


@dataclass(frozen=True)
class Tally:
    """Totals so far; `driver` and `everything` are CPU seconds of this process and of all of ours."""

    trials: int
    seconds: float
    simulation: float
    driver: float
    everything: float
    # Bytes now, with shared pages counted once.
    memory: int


def watch(country: str, folder: Path, **settings: Any) -> list[Tally]:
    """Calibrate with every trial logged, and take stock twice a second until the search ends."""
    out = Path("runs") / f"benchmark-{country}-{time.time_ns()}"
    with ThreadPoolExecutor(1) as pool:
        tallies = pool.submit(lambda: list(_tallies(out)))
        try:
            fit(country, out=out, tracking_uri=f"sqlite:///{folder}/mlflow.db", **settings)
        finally:
            (out / "done").touch()
        return tallies.result()


def _tallies(out: Path) -> Iterator[Tally]:
    reader, me = JournalReader(out / JOURNAL), psutil.Process()
    trials, simulation, used = 0, 0.0, {}
    for look in takewhile(lambda _: not (out / "done").exists(), count()):
        time.sleep(0.5)
        new = (
            [item["user_attrs"] for item in reader.records() if "params" in item]
            if reader.path.exists()
            else []
        )
        memory = 0
        for process in [me, *me.children(recursive=True)]:
            with suppress(psutil.Error):
                used[process.pid] = sum(process.cpu_times()[:2])
                memory += process.memory_full_info().pss if look % 20 == 0 else 0
        if new and not (out / "trials.csv").exists():
            trials += len(new)
            simulation += sum(item["outcome"]["cpu_seconds"] for item in new)
            # This thread's own work is the measurement's, not the pipeline's.
            own = time.thread_time()
            yield Tally(
                trials, time.monotonic(), simulation, used[me.pid] - own, sum(used.values()) - own, memory
            )


def between(tallies: list[Tally], first: int, last: int) -> Tally:
    start, end = (min(tallies, key=lambda tally: abs(tally.trials - trial)) for trial in (first, last))
    return Tally(*np.subtract(list(vars(end).values()), list(vars(start).values())))


def overhead(folder: Path) -> None:
    command = [sys.executable, "-c", BARE_RUNS, f"sqlite:///{folder}/bare.db"]
    done = subprocess.run(command, env=mlflow_environment(), cwd=folder, capture_output=True, check=True)
    bare = float(done.stdout)
    # Small enough to reach trial 5,000 soon; what is measured lies outside the simulation.
    tallies = watch("DEMO", folder, strategy="random", trials=5600, scale=2000, workers=2, final_replicates=2)
    header("CPU ms a trial", "Simulation", "All else", "Of it the driver", "All else / a bare MLflow run")
    row("One bare MLflow run", "", f"{1000 * bare:.1f}", "", "1")
    for first, last in ((500, 1500), (4500, 5500)):
        span = between(tallies, first, last)
        costs = np.array([span.simulation, span.everything - span.simulation, span.driver]) / span.trials
        cells = (f"{1000 * cost:.1f}" for cost in costs)
        row(f"Trials {first:,} to {last:,}", *cells, f"{costs[1] / bare:.2f}")


def scaling(folder: Path) -> None:
    header("Workers", "Trials a second", "Over one worker", "Simulation's share of CPU", "Peak memory, GB")
    paces = []
    for workers in (1, 2):
        tallies = watch("GBR", folder, workers=workers)
        # The first ten trials carry the start-up.
        span = between(tallies, 10, tallies[-1].trials)
        paces.append(span.trials / span.seconds)
        row(
            *(workers, f"{paces[-1]:.2f}", f"{paces[-1] / paces[0]:.2f}"),
            f"{span.simulation / span.everything:.0%}",
            f"{max(tally.memory for tally in tallies) / 1e9:.1f}",
        )


def main() -> None:
    with TemporaryDirectory() as scratch:
        overhead(Path(scratch))
        print()
        scaling(Path(scratch))
