"""Finds a built-in model by name, importing only that one."""

from importlib import import_module

from model.base import Model
from model.declarations import ModelError

BUILT_IN = {
    "hybrid": "model.hybrid:HybridModel",
    "delay": "model.delay:DelayModel",
    "household": "model.household:HouseholdModel",
    "seir": "model.seir:SeirModel",
    "age-sir": "model.age_sir:AgeSirModel",
}


def built_in(name: str) -> type[Model]:
    if name not in BUILT_IN:
        raise ModelError(
            f"There is no model {name!r}. Choose from {', '.join(BUILT_IN)}, "
            "or name a function of your own as FILE.py:NAME."
        )
    module, _, attribute = BUILT_IN[name].partition(":")
    return getattr(import_module(module), attribute)
