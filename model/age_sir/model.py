"""Binds the age-structured SIR model to a place's cases, ages and contacts."""

from datetime import date, timedelta

import numpy as np

from data import CountryData
from model.age_sir.equations import growing_shares, incidence, spectral_radius
from model.age_sir.measures import Measures, date_measures
from model.base import Model, ModelOptions, Setup
from model.declarations import Curve, Defaults, ModelError, Output, Parameter, Replicate, Series, Values
from model.first_wave import first_rise

_PARAMETERS = (
    Parameter("r0", "Basic reproduction number, before any measure", "cases per case", 0, 20, 2),
    Parameter("infectious_days", "Mean time for which a case is infectious", "days", 0.5, 60, 7),
    Parameter("first_infectious", "Infectious people as the window opens", "people", 0, 1e7, 50),
    Parameter("school_kept", "Share of school contacts kept once schools close", "share", 0, 1, 0),
    Parameter("quarantine_kept", "Share of the remaining contacts kept in quarantine", "share", 0, 1, 0.4),
    Parameter("reported_share", "Share of infections that are reported", "share", 1e-3, 1, 1),
)
# Long enough to show what the quarantine does, and short enough to end before it does.
_DAYS_AFTER_PEAK = 28


class AgeSirOptions(ModelOptions):
    # None: from the place's policies, or else from the peak of its cases.
    school_closure: date | None = None
    quarantine: date | None = None
    stochastic: bool = False
    # The band that holds the first cases. None: all bands, as in an outbreak already under way.
    first_band: str | None = None


class AgeSirModel(Model):
    name = "age-sir"
    defaults = Defaults("age-sir", "rmse", "nelder-mead", smoothing_days=1)
    series = (Series("new_cases", "New cases", "people a day", "new_confirmed"),)
    columns = ("new_confirmed",)
    Options = AgeSirOptions

    def __init__(self, country: CountryData, setup: Setup) -> None:
        super().__init__(country, setup)
        if not (country.age_population and {"all", "school"} <= country.contacts.keys()):
            raise ModelError(
                f"The age-sir model needs {country.code}'s people by age and its contact matrices for "
                "'all' and 'school'. Add their folder with another --data, or try the country DEMO."
            )
        self.stochastic = self.options.stochastic
        ages = np.array(country.age_population, dtype=float)
        self.people = np.round(ages / ages.sum() * country.population)
        self.contacts = np.array(country.contacts["all"], dtype=float)
        self.school = np.minimum(country.contacts["school"], self.contacts)
        self.measures, self._notes = date_measures(
            country, self.options.school_closure, self.options.quarantine
        )
        self._radius = spectral_radius(self.contacts)
        self._first_shares = self._place_first_cases(self.options.first_band)

    @classmethod
    def window(cls, country: CountryData) -> tuple[date, date]:
        start, peak = first_rise(country)
        return start, min(peak + timedelta(_DAYS_AFTER_PEAK), country.table.index[-1].date())

    @classmethod
    def demo(cls) -> CountryData:
        from model.age_sir.demo import demo

        return demo()

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return _PARAMETERS

    def simulate(self, values: Values, seed: int) -> Replicate:
        by_age = self.by_age(values, self.measures, np.random.default_rng(seed) if self.stochastic else None)
        return Replicate({"new_cases": values["reported_share"] * by_age.sum(axis=(1, 2))})

    def by_age(
        self, values: Values, measures: Measures, rng: np.random.Generator | None = None, runs: int = 1
    ) -> Curve:
        """New infections by day, run and band; stochastic if given `rng`."""
        first = np.tile(values["first_infectious"] * self._first_shares, (runs, 1))
        if rng is not None:
            first = rng.multinomial(round(values["first_infectious"]), self._first_shares, runs).astype(float)
        matrices = [self.transmission(values, measures, day) for day in self.dates.date]
        return incidence(
            matrices, 1 / values["infectious_days"], self.people, np.minimum(first, self.people), rng
        )

    def transmission(self, values: Values, measures: Measures, day: date) -> Curve:
        """The matrix q C in force on a day, with q such that R0 = q rho(C) / gamma before any measure."""
        contacts = self.contacts
        if day >= measures.school_closure:
            contacts = contacts - (1 - values["school_kept"]) * self.school
        if day >= measures.quarantine:
            contacts = contacts * values["quarantine_kept"]
        return values["r0"] / values["infectious_days"] / self._radius * contacts

    def notes(self) -> list[str]:
        return list(self._notes)

    def outputs(self, values: Values) -> list[Output]:
        from model.age_sir.outputs import outputs

        return outputs(self, values)

    def _place_first_cases(self, band: str | None) -> Curve:
        bands = self.country.age_bands
        if band is None:
            return growing_shares(self.contacts, self.people)
        if band not in bands:
            raise ModelError(f"first_band = {band!r} is not an age band. Choose from {', '.join(bands)}.")
        return np.eye(len(bands))[bands.index(band)]
