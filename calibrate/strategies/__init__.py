"""Search strategies by name, each imported only when chosen."""

from importlib import import_module

from calibrate.errors import InputError
from calibrate.strategies.base import Strategy

STRATEGIES = {
    "random-coordinate": "random_coordinate:RandomCoordinate",
    "ensemble": "ensemble:Ensemble",
    "random": "samplers:Random",
    "tpe": "samplers:Tpe",
    "cmaes": "samplers:CmaEs",
    "nelder-mead": "nelder_mead:NelderMead",
    "bayes": "bayes:Bayes",
    "metropolis": "metropolis:Metropolis",
}


def strategy_named(name: str) -> Strategy:
    if name not in STRATEGIES:
        raise InputError(f"There is no strategy {name!r}. Choose from {', '.join(STRATEGIES)}.")
    module, _, attribute = STRATEGIES[name].partition(":")
    return getattr(import_module(f"{__name__}.{module}"), attribute)()
