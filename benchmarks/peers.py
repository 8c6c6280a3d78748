"""Other Python network simulators on a comparable epidemic. Install them with the `peers` extra."""

import time
from collections.abc import Callable
from dataclasses import dataclass

FIRST_CASES = 100
RECOVERY = 1 / 7


@dataclass(frozen=True)
class Timing:
    """CPU seconds, and the share of nodes ever infected."""

    build: float
    run: float
    attack_rate: float


def epiworld(nodes: int, days: int) -> Timing:
    from epiworldpy import epimodels

    start = time.process_time()
    model = epimodels.ModelSEIR("peer", FIRST_CASES / nodes, 0.033, 5, RECOVERY)
    model.agents_smallworld(nodes, 6, False, 0.1)
    model.verbose_off()
    built = time.process_time()
    model.run(days, 1)
    done = time.process_time()
    susceptible = model.get_db().get_today_total()["counts"][0]
    return Timing(built - start, done - built, 1 - susceptible / nodes)


def eon(nodes: int, days: int) -> Timing:
    import EoN
    import networkx as nx
    import numpy as np

    start = time.process_time()
    graph = nx.fast_gnp_random_graph(nodes, 6 / nodes, seed=1)
    built = time.process_time()
    _, susceptible, _, _ = EoN.fast_SIR(
        graph, 0.036, RECOVERY, initial_infecteds=range(FIRST_CASES), tmax=days, rng=np.random.default_rng(1)
    )
    return Timing(built - start, time.process_time() - built, 1 - susceptible[-1] / nodes)


def starsim(nodes: int, days: int) -> Timing:
    import starsim as ss

    def run(nodes: int, days: int) -> Timing:
        start = time.process_time()
        stay = ss.expon(scale=ss.days(1 / RECOVERY))
        disease = ss.SIR(beta=ss.perday(0.036), init_prev=FIRST_CASES / nodes, dur_inf=stay, p_death=0)
        window = {"start": "2020-01-22", "dur": ss.days(days), "dt": ss.days(1)}
        network = ss.StaticNet(n_contacts=6)
        sim = ss.Sim(n_agents=nodes, diseases=disease, networks=network, rand_seed=1, verbose=0, **window)
        sim.init()
        built = time.process_time()
        sim.run()
        return Timing(
            built - start, time.process_time() - built, 1 - sim.results.sir.n_susceptible[-1] / nodes
        )

    run(1000, 5)  # Like ours, it is timed after it has compiled.
    return run(nodes, days)


# By module: the workload, and how often to run it. The slow ones run once.
PEERS: dict[str, tuple[str, Callable[[int, int], Timing], int]] = {
    "epiworldpy": ("SEIR on a small world", epiworld, 5),
    "EoN": ("`fast_SIR` on a random graph", eon, 1),
    "starsim": ("SIR on a static random graph", starsim, 1),
}
