"""Default calibrations of four countries, base and extended, with their wall time."""

import time

from benchmarks.common import fit, header, row

COUNTRIES = ("ISR", "HRV", "GBR", "ITA")


def main() -> None:
    header("Country", "Space", "Loss", "Hospital r", "Deaths r", "Excluded", "Published loss", "Minutes")
    for country in COUNTRIES:
        for space in ("country", "extended"):
            began = time.monotonic()
            best = fit(country, space=space, tracking_uri=None).best
            score, published = best["score"], best.get("published")
            row(
                *(country, space, f"{score['loss']:.3f}"),
                *(f"{score[name]['pearson']:.3f}" for name in ("hospitalized", "deceased")),
                f"{score['excluded_share']:.0%}",
                f"{published['score']['loss']:.3f}" if published else "",
                f"{(time.monotonic() - began) / 60:.1f}",
            )
