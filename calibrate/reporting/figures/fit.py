"""`fit.png`: data against model, with the score, the policies and the data's publisher."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from matplotlib.figure import Figure

from calibrate.reporting.credit import credit
from calibrate.reporting.figures.panel import draw_comparison
from calibrate.reporting.figures.policies import draw_policies, strictness
from calibrate.reporting.figures.style import date_axis, rendered
from calibrate.reporting.places import Place
from calibrate.reporting.wording import listing, number, plural
from model.plotting import GREY, RED

# In inches.
_WIDE, _NARROW, _MARGIN, _LINE = 11.0, 4.8, 0.12, 0.19
_PANEL, _STRIP = 2.5, 0.16


@rendered
def fit_figure(place: Place, searched: int, passed: bool, narrow: bool = False) -> Figure:
    """`narrow` is the same figure laid out for a phone."""
    policies = strictness(place.model)
    heights = [_PANEL * (0.7 if narrow else 1 if len(place.comparisons) > 1 else 1.5)] * len(
        place.comparisons
    )
    if not policies.empty:
        heights.append(_STRIP * policies.shape[1] + 0.1)
    figure = Figure(figsize=(_NARROW if narrow else _WIDE, sum(heights) + 0.4 * len(heights)))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, comparison in zip(panels, place.comparisons, strict=False):
        draw_comparison(axes, place, comparison)
    if not policies.empty:
        draw_policies(panels[-1], policies, narrow)
    for axes in panels:
        date_axis(axes, 6 if narrow else 12)
    _frame(figure, [place], _subtitle(place, place.best, searched), passed)
    return figure


@rendered
def joint_figure(places: Sequence[Place], best: Mapping[str, Any], searched: int, passed: bool) -> Figure:
    """A row per place and a column per series."""
    names = list(dict.fromkeys(item.series.name for place in places for item in place.comparisons))
    figure = Figure(figsize=(max(_WIDE, 5.0 * len(names)), _PANEL * len(places)))
    for row, place in enumerate(places):
        for comparison in place.comparisons:
            at = row * len(names) + names.index(comparison.series.name) + 1
            axes = figure.add_subplot(len(places), len(names), at)
            draw_comparison(axes, place, comparison, f"{place.model.country.code}: ")
            date_axis(axes, 7)
    _frame(figure, places, _subtitle(places[0], best, searched), passed)
    return figure


def _subtitle(place: Place, best: Mapping[str, Any], searched: int) -> str:
    score = best["score"]
    fresh = f" on {score['replicates']:,} fresh replicates" if score["replicates"] > 1 else ""
    yardsticks = [
        f"{label} parameters: {number(best[key]['score']['loss'])}"
        for key, label in (("published", "published"), ("truth", "true"))
        if key in best
    ]
    beside = f" ({'; '.join(yardsticks)})" if yardsticks else ""
    model = f"{PurePath(place.settings.model).name} model, {plural(searched, 'fitted parameter')}"
    return f"Loss {number(score['loss'])}{fresh}{beside}  ·  {model}"


def _frame(figure: Figure, places: Sequence[Place], subtitle: str, passed: bool) -> None:
    """Grow the figure by a heading with the legend above the panels, and the credit below them."""
    width, height = figure.get_size_inches()
    countries = [place.model.country for place in places]
    marks = ["SYNTHETIC DATA"] * any(country.synthetic for country in countries) + ["EXCLUDED FIT"] * (
        not passed
    )
    above = textwrap.wrap(subtitle, int(12.5 * width))
    below = textwrap.wrap(f"Data: {credit(countries)}. Fitted with wavefit.", int(15 * width))
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = 2 if width < _WIDE else len(entries) if len(entries) < 6 else 4
    legend_at = 0.5 + _LINE * len(above)
    head, foot = legend_at + 0.22 * -(-len(entries) // columns) + 0.12, 0.14 * len(below) + 0.12
    height += head + foot
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained", rect=(0.004, foot / height, 0.985, 1 - (head + foot) / height))

    def write(x: float, y: float, text: str, **look: Any) -> None:
        figure.text(x, y, text, transform=figure.dpi_scale_trans, **look)

    title = listing([country.name for country in countries], most=4)
    write(_MARGIN, height - 0.36, title, fontsize=17 if width >= _WIDE else 14, fontweight="bold")
    write(
        width - _MARGIN,
        height - 0.33,
        ", ".join(marks),
        ha="right",
        color=RED,
        fontweight="bold",
        size=min(width + 3, 12),
    )
    write(_MARGIN, height - 0.47, "\n".join(above), va="top", fontsize=10.5 if width >= _WIDE else 10)
    write(_MARGIN, 0.08, "\n".join(below), va="bottom", fontsize=8.5, color=GREY)
    corner = (_MARGIN / width, 1 - (legend_at + 0.03) / height)
    figure.legend(
        entries.values(),
        entries,
        loc="upper left",
        bbox_to_anchor=corner,
        ncols=columns,
        borderaxespad=0,
        borderpad=0.1,
        columnspacing=1.4,
        markerscale=2.5,
    )
