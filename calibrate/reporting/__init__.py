"""`fit.png` and `report.html`, made from a run folder alone."""

from pathlib import Path

from calibrate.storage.run import Run


def write_report(run: Run) -> Path:
    from matplotlib.figure import Figure

    for country in run.countries:
        series = run.series(country)
        names = [
            c.removesuffix("_observed") for c in series if c.endswith("_observed") and series[c].notna().any()
        ]
        figure = Figure(figsize=(10, 3 * len(names)))
        for axes, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
            axes.plot(series[[f"{name}_observed", f"{name}_mean"]])
        figure.savefig(run.folder / "fit.png")
    return run.folder / "report.html"
