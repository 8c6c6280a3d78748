"""Held-out scores of the extended model: four countries, three cuts each, all reported."""

import numpy as np

from benchmarks.common import fit, header, row
from calibrate.execution.connection import connected

# Coarser for the two large countries, so that twelve fits take minutes.
SCALES = {"ISR": 100, "HRV": 100, "GBR": 500, "ITA": 500}
CUTS = ("2020-11-01", "2021-03-01", "2021-08-01")
SERIES = ("hospitalized", "deceased")
HORIZONS = ("4_weeks", "8_weeks")


def main() -> None:
    print("Four weeks ahead; the last-value baseline is in brackets.\n")
    header("Country", "Cut", *(f"{name}: {cell}" for name in SERIES for cell in ("sMAPE", "WIS", "covered")))
    held_out = []
    with connected():
        for country, scale in SCALES.items():
            for cut in CUTS:
                held_out.append(fit(country, space="extended", scale=scale, fit_until=cut).best["holdout"])
                row(country, cut, *(cell for name in SERIES for cell in cells(held_out[-1][name]["4_weeks"])))
    print()
    header("Horizon", "WIS over the baseline's, geometric mean", "Better than it", "sMAPE", "Days covered")
    for horizon in HORIZONS:
        scores = [run[name][horizon] for run in held_out for name in SERIES]
        ratios = np.array([score["model"]["wis"] / score["baseline"]["wis"] for score in scores])
        mean = {
            (side, key): np.mean([score[side][key] for score in scores])
            for side in ("model", "baseline")
            for key in ("smape", "coverage")
        }
        row(
            *(horizon.replace("_", " "), f"{np.exp(np.log(ratios).mean()):.2f}"),
            f"{(ratios < 1).sum()} of {len(ratios)}",
            f"{mean['model', 'smape']:.2f} ({mean['baseline', 'smape']:.2f})",
            f"{mean['model', 'coverage']:.0%} ({mean['baseline', 'coverage']:.0%})",
        )


def cells(score: dict[str, dict[str, float]]) -> list[str]:
    ours, baseline = score["model"], score["baseline"]
    return [
        f"{ours['smape']:.2f} ({baseline['smape']:.2f})",
        f"{ours['wis']:,.1f} ({baseline['wis']:,.1f})",
        f"{ours['coverage']:.0%}",
    ]
