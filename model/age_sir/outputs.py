"""Incidence by age, what each measure does to each age, and the two forms side by side."""

from typing import Any

import numpy as np
import pandas as pd

from model.age_sir.measures import Measures
from model.age_sir.model import AgeSirModel
from model.declarations import Output, Values
from model.plotting import BLUE, GREY, ORANGE, RED, label_by_date, panels

_RUNS = 100


def outputs(model: AgeSirModel, values: Values) -> list[Output]:
    return [_incidence(model, values), _measures(model, values), _two_forms(model, values)]


def _incidence(model: AgeSirModel, values: Values) -> Output:
    bands, infections = model.country.age_bands, model.by_age(values, model.measures)[:, 0]
    figure, (panel,) = panels(height=4.4)
    rates = 1e5 * infections / np.maximum(model.people, 1)
    mesh = panel.pcolormesh(model.dates, np.arange(len(bands)), rates.T, cmap="cividis", vmin=0)
    figure.colorbar(mesh, label="New infections a day per 100,000")
    panel.set_yticks(range(len(bands)), bands)
    for label, day in zip(("Schools close", "Quarantine"), model.measures, strict=True):
        if model.setup.start <= day <= model.setup.end:
            at = pd.Timestamp(day) - pd.Timedelta(hours=12)
            panel.axvline(at, color="white", linestyle="--")
            side = "right" if day == min(model.measures) else "left"
            panel.text(at, 1.01, label, ha=side, transform=panel.get_xaxis_transform())
    label_by_date(panel, "Age (years)")
    table = pd.DataFrame(infections, model.dates, list(bands)).reset_index()
    caption = "New infections in each age band: per 100,000 in the figure, and people in the table."
    return Output("incidence_by_age", "Incidence by age", caption, table, figure)


def _measures(model: AgeSirModel, values: Values) -> Output:
    table = pd.DataFrame({"age": model.country.age_bands, "people": model.people})
    figure, (shares, averted) = panels(2, height=4.2)
    for name, measures, colour, line in (
        ("no_measures", Measures(), RED, "s:"),
        ("school_closure", Measures(model.measures.school_closure), ORANGE, "^--"),
        ("closure_and_quarantine", model.measures, BLUE, "o-"),
    ):
        table[name] = model.by_age(values, measures).sum(axis=(0, 1))
        style: dict[str, Any] = {
            "color": colour,
            "label": name.replace("_", " ").capitalize(),
            "markersize": 4,
        }
        shares.plot(table["age"], 100 * table[name] / table["people"], line, **style)
        if name != "no_measures":
            averted.plot(table["age"], 100 * (1 - table[name] / table["no_measures"]), line, **style)
    for panel, label in ((shares, "Infected in the window (% of band)"), (averted, "Infections averted (%)")):
        panel.set(xlabel="Age (years)", ylabel=label)
        panel.set_ylim(0, 1.05 * panel.get_ylim()[1])
        panel.tick_params(axis="x", labelrotation=90)
    figure.legend(*shares.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    caption = (
        f"People infected by {model.setup.end} with no measures, with school closure alone, and with both."
    )
    return Output("measures_by_age", "School closure and quarantine by age", caption, table, figure)


def _two_forms(model: AgeSirModel, values: Values) -> Output:
    runs = model.by_age(values, model.measures, np.random.default_rng(0), _RUNS).sum(axis=2)
    low, high = np.quantile(runs, [0.05, 0.95], axis=1)
    exact, mean = model.by_age(values, model.measures).sum(axis=(1, 2)), runs.mean(axis=1)
    figure, (panel,) = panels()
    panel.fill_between(model.dates, low, high, color=GREY, alpha=0.2, linewidth=0, label="90% of runs")
    panel.plot(model.dates, exact, color=BLUE, label="Deterministic")
    panel.plot(model.dates, mean, "--", color=ORANGE, label=f"Mean of {_RUNS} stochastic runs")
    label_by_date(panel, "New infections (people a day)")
    columns = {"deterministic": exact, "stochastic_mean": mean, "stochastic_q05": low, "stochastic_q95": high}
    table = pd.DataFrame({"date": model.dates, **columns})
    caption = (
        "The mean follows the deterministic curve when the outbreak starts too large to die out by chance."
    )
    return Output("two_forms", "Deterministic and stochastic forms", caption, table, figure)
