"""The reproduction number, the course without vaccines, and contact rates by level of restrictions."""

import numpy as np
import pandas as pd

from model.declarations import Curve, Output, Values
from model.delay.equations import STEPS_PER_DAY, Course
from model.delay.model import DelayModel
from model.delay.parameters import phases_of
from model.delay.published import LEVELS
from model.delay.restrictions import compare_levels, phase_table
from model.plotting import BLUE, GREY, ORANGE, label_by_date, panels


def outputs(model: DelayModel, values: Values) -> list[Output]:
    fitted, unvaccinated = model.course(values, model.doses), model.course(values, 0 * model.doses)
    results = [_reproduction(model, values, fitted, unvaccinated), _no_vaccine(model, fitted, unvaccinated)]
    if model.country.has("stringency_index"):
        phases = phase_table(phases_of(values), model.table["stringency_index"], values["incubation_days"])
        results += [_contact_rates(phases), *_level_tests(model, phases)]
    return results


def reproduction_number(values: Values, susceptible_share: Curve) -> Curve:
    """The cases that one case would cause over its whole stay, if the day's conditions held."""
    stay = (1 - values["fatality"]) * values["healing_days"] + values["fatality"] * values["death_days"]
    rates = phases_of(values).per_step(len(susceptible_share) * STEPS_PER_DAY)[::STEPS_PER_DAY]
    return rates * susceptible_share * stay


def _reproduction(model: DelayModel, values: Values, fitted: Course, unvaccinated: Course) -> Output:
    table = pd.DataFrame({"date": model.dates})
    for name, course in (("r", fitted), ("r_no_vaccine", unvaccinated)):
        table[name] = reproduction_number(values, course.susceptible / model.country.population)
    new, ended = (pd.Series(total).diff() for total in (fitted.cases, fitted.recovered + fitted.dead))
    table["new_per_ended_case"] = new / ended.where(ended > 0)
    figure, (panel,) = panels()
    panel.axhline(1, color=GREY, linewidth=0.8)
    panel.plot(model.dates, table["r_no_vaccine"], "--", color=ORANGE, label="Without vaccines")
    panel.plot(model.dates, table["r"], color=BLUE, label="As fitted")
    panel.set_yscale("log")
    panel.set_yticks([0.25, 0.5, 1, 2, 4, 8], ["0.25", "0.5", "1", "2", "4", "8"])
    panel.minorticks_off()
    label_by_date(panel, "Reproduction number")
    caption = "Contact rate times susceptible share times the mean stay of a case. Cases grow above 1."
    return Output("reproduction_number", "Daily reproduction number", caption, table, figure)


def _no_vaccine(model: DelayModel, fitted: Course, unvaccinated: Course) -> Output:
    table = pd.DataFrame({"date": model.dates})
    figure, axes = panels(2)
    for panel, series in zip(axes, (model.series[0], model.series[2]), strict=True):
        table[series.name] = getattr(fitted, series.name)
        table[f"{series.name}_no_vaccine"] = without = getattr(unvaccinated, series.name)
        panel.plot(model.dates, model.observed()[series.name], ".", color=GREY, markersize=3, label="Data")
        panel.plot(model.dates, without, "--", color=ORANGE, label="Without vaccines")
        panel.plot(model.dates, table[series.name], color=BLUE, label="As fitted")
        panel.yaxis.set_major_formatter("{x:,.0f}")
        label_by_date(panel, f"{series.label} ({series.unit})")
    caption = (
        f"With the same contact rates and no vaccines, {unvaccinated.dead[-1]:,.0f} people die by "
        f"{model.setup.end}, against {fitted.dead[-1]:,.0f} as fitted."
    )
    return Output("no_vaccine", "Without vaccines", caption, table, figure)


def _contact_rates(phases: pd.DataFrame) -> Output:
    figure, (panel,) = panels()
    panel.plot(phases["stringency"], phases["contact_rate"], "o", color=BLUE)
    for row in phases.dropna().itertuples():
        point = (row.stringency, row.contact_rate)
        panel.annotate(str(row.phase), point, xytext=(5, 3), textcoords="offset points")
    panel.set(
        xlim=(0, 100),
        ylim=(0, 1.1 * phases["contact_rate"].max()),
        xticks=np.linspace(0, 100, len(LEVELS) + 1),
    )
    panel.set(xlabel="Mean stringency index of the phase", ylabel="Contact rate (per day)")
    panel.grid(axis="x")
    top = panel.secondary_xaxis("top")
    top.set_xticks((np.arange(len(LEVELS)) + 0.5) * 100 / len(LEVELS), LEVELS)
    top.tick_params(length=0)
    caption = "Each numbered phase's contact rate, against the restrictions an incubation time earlier."
    return Output("contact_rates", "Contact rates and restrictions", caption, phases, figure)


def _level_tests(model: DelayModel, phases: pd.DataFrame) -> list[Output]:
    tests = {"this fit, by stringency": compare_levels(phases["contact_rate"], phases["level"])}
    if model.paper:
        tests["published, by its own levels"] = compare_levels(model.paper.rates, model.paper.levels)
    table = pd.DataFrame([{"rates": name, **result} for name, result in tests.items() if result])
    caption = "One-way ANOVA and Kruskal-Wallis. A small p says that contact rates differ between levels."
    return (
        [Output("level_tests", "Do contact rates follow restrictions?", caption, table)] if len(table) else []
    )
