"""The strategies on Israel, each with the same number of simulations, over three seeds."""

from benchmarks.common import fit, header, row
from calibrate.execution.connection import connected

# The ensemble's members take one simulation each, so it gets more trials for the same work.
TRIALS = {"random": 296, "random-coordinate": 296, "tpe": 296, "cmaes": 296, "ensemble": 1592}
SEEDS = (0, 1, 2)


def main() -> None:
    header("Space", "Strategy", "Simulations, at most", *(f"Loss, seed {seed}" for seed in SEEDS))
    with connected():
        for space in ("extended", "country"):
            for strategy, trials in TRIALS.items():
                runs = [
                    fit("ISR", space=space, strategy=strategy, trials=trials, seed=seed) for seed in SEEDS
                ]
                allowed = runs[0].trials()["stage"].map({"ensemble": 1, "finalist": 40}).fillna(10).sum()
                losses = (f"{run.loss:.3f}{'' if run.passed else ' (excluded)'}" for run in runs)
                row(space, strategy, f"{allowed:,.0f}", *losses)
