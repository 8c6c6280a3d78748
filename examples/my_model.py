"""An SIR model in which restrictions cut transmission. Its ranges are in my_space.toml."""

import numpy as np


def simulate(parameters, table, seed):
    rng = np.random.default_rng(seed)
    population = int(table["population"].iloc[0])
    stringency = table["stringency_index"].abs().ffill().fillna(0) / 100
    susceptible, infectious, hospitalized = population, 0, 0
    days = []
    for restriction in stringency:
        rate = parameters["beta"] * (1 - parameters["policy_effect"] * restriction)
        risk = (rate * infectious + parameters["imports"]) / population
        infected = rng.binomial(susceptible, 1 - np.exp(-risk))
        removed = rng.binomial(infectious, 1 / parameters["infectious_days"])
        discharged = rng.binomial(hospitalized, 0.1)
        susceptible -= infected
        infectious += infected - removed
        hospitalized += rng.binomial(removed, parameters["p_hospital"]) - discharged
        days.append((hospitalized, rng.binomial(discharged, parameters["p_death"])))
    return dict(zip(("hospitalized", "deceased"), np.transpose(days), strict=True))
