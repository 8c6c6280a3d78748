"""The kernel's contact networks as networkx graphs."""

from collections.abc import Mapping

import networkx as nx

from model.declarations import ModelError
from model.hybrid.inputs import Grid, Inputs
from model.hybrid.kernel import Simulator
from model.hybrid.kernel.layout import LEVELS


def to_networkx(inputs: Inputs, schedule: Mapping[str, Grid], seed: int, level: int, region: int) -> nx.Graph:
    if level not in range(LEVELS):
        raise ModelError(f"There is no network level {level}. They run from 0 to {LEVELS - 1}.")
    inputs.check_region(region)
    size, edges = Simulator(inputs, schedule).network(seed, region)
    graph = nx.circulant_graph(size, (1, 2))
    nx.set_edge_attributes(graph, 0, "level")
    for node, neighbour, lowest in edges[edges[:, 2] <= level].tolist():
        if node != neighbour and not graph.has_edge(node, neighbour):
            graph.add_edge(node, neighbour, level=lowest)
    return graph
