"""Everything that decides a calibration's result, gathered and checked before anything runs."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibrate.errors import InputError
from calibrate.problem import Problem
from calibrate.settings import OPERATIONAL, Settings
from calibrate.target import Target
from data import CountryData
from model import Model, Setup
from model.declarations import Curve
from objectives import ExclusionRule, Objective
from search_spaces import Space, SpaceError, build

MIN_OBSERVED_DAYS = 7
_LITTLE_COVERAGE = 0.5


@dataclass(frozen=True)
class Plan:
    """`settings` has every default filled in, the window included."""

    settings: Settings
    model_class: type[Model]
    space_document: Mapping[str, Any]
    countries: tuple[CountryData, ...]
    # With `fit_until`, the same places with their later observations: for judging only.
    uncut: tuple[CountryData, ...] = ()

    @property
    def name(self) -> str:
        return ",".join(country.code for country in self.countries)

    @cached_property
    def models(self) -> tuple[Model, ...]:
        return tuple(self._bind(country) for country in self.countries)

    @cached_property
    def problem(self) -> Problem:
        spaces = [self._space(model) for model in self.models]
        joint = len(self.models) > 1
        targets = tuple(
            replace(self.target(model), prefix=f"{model.country.code}." * joint, fixed=space.fixed)
            for model, space in zip(self.models, spaces, strict=True)
        )
        return Problem(targets, _joined(targets, spaces))

    def target(self, model: Model) -> Target:
        settings = self.settings
        objective = Objective(str(settings.objective), settings.smoothing_days or 1, settings.weights)
        rule = ExclusionRule(settings.max_exposed, settings.min_symptomatic)
        return Target(model, self._scored(model), objective, rule)

    def all_observed(self, index: int) -> dict[str, Curve]:
        """A place's observations, held-out ones too."""
        return (self._bind(self.uncut[index]) if self.uncut else self.models[index]).observed()

    @cached_property
    def data_sha256(self) -> str:
        hashes = [country.sha256 for country in self.countries + self.uncut]
        return hashes[0] if len(hashes) == 1 else _digest(hashes)

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Two plans with the same identity give the same trials."""
        source = getattr(self.model_class, "source", None)
        return self.settings.model_dump(mode="json", exclude={*OPERATIONAL, "space"}) | {
            "country": self.name,
            # A file counts by its content, not by where it lies.
            "model": f"own, source {_digest(source)[:12]}" if source else self.settings.model,
            "space": dict(self.space_document["parameters"]),
            "data": f"sha256 {self.data_sha256[:12]}",
        }

    @property
    def fingerprint(self) -> str:
        return _digest(self.identity)[:8]

    def notices(self) -> list[str]:
        """What a reader should know about what was, and was not, fitted."""
        notices = [notice for target in self.problem.targets for notice in self._coverage(target)]
        if self.settings.fit_until:
            notices.append(
                f"Nothing observed after {self.settings.fit_until} was fitted. "
                "Policies, tests and doses after that date are as recorded."
            )
        return notices

    def _coverage(self, target: Target) -> list[str]:
        dates = target.model.dates
        days = int((dates <= str(self.settings.fit_until or self.settings.end)).sum())
        notices = []
        for series in (item for item in target.model.series if item.column):
            known = int(np.isfinite(target.observed.get(series.name, [])).sum())
            if not known:
                fitted = " and ".join(target.observed)
                notices.append(f"{target.code} has no {series.name} data: it is fitted on {fitted} alone.")
            elif known < _LITTLE_COVERAGE * days:
                notices.append(f"{target.code}: {series.name} covers only {known} of the {days} days.")
        return notices

    def _bind(self, country: CountryData) -> Model:
        settings = self.settings
        assert settings.start and settings.end
        return self.model_class(
            country, Setup(settings.start, settings.end, settings.scale, settings.options)
        )

    def _scored(self, model: Model) -> dict[str, Curve]:
        # A series that a model derives, by a delay for instance, could run past the cut.
        held_out = model.dates > str(self.settings.fit_until or self.settings.end)
        curves = {name: np.where(held_out, np.nan, curve) for name, curve in model.observed().items()}
        return {
            name: curve for name, curve in curves.items() if np.isfinite(curve).sum() >= MIN_OBSERVED_DAYS
        }

    def _space(self, model: Model) -> Space:
        try:
            return build(str(self.settings.space), self.space_document, model.parameters)
        except SpaceError as error:
            raise InputError(f"Space {self.settings.space}: {error}") from error


def _joined(targets: tuple[Target, ...], spaces: list[Space]) -> Space:
    """Shared parameters once; the others once per place, under its prefix."""
    ranges = {}
    for target, space in zip(targets, spaces, strict=True):
        shared = {parameter.name for parameter in target.model.parameters if parameter.shared}
        for item in space.ranges:
            prefix = "" if item.name in shared else target.prefix
            knot = item.knot and replace(item.knot, curve=prefix + item.knot.curve)
            ranges[prefix + item.name] = replace(item, name=prefix + item.name, knot=knot)
    return replace(spaces[0], ranges=tuple(ranges.values()))


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
