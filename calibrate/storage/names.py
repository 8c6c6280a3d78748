"""Which files of a run folder are results worth handing on."""

from pathlib import Path

_RESULTS = (
    "best.json",
    "ensemble.json",
    "fit.png",
    "prediction.csv",
    "report.html",
    "scenarios.csv",
    "series.csv",
    "trials.csv",
    "outputs/*.csv",
    "outputs/*.png",
    "scenarios/*.csv",
    "scenarios/*.png",
)


def result_files(folder: Path) -> list[Path]:
    """By name, since the folder may hold other files too. A joint fit has a subfolder per country."""
    places = [best.parent for best in folder.glob("*/best.json") if not best.with_name("run.json").exists()]
    return [file for place in (folder, *places) for name in _RESULTS for file in sorted(place.glob(name))]
