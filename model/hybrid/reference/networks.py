"""A region's eight networks, each holding the one before."""

from collections.abc import Mapping
from random import Random

import networkx as nx

from model.hybrid.parameters import RANDOM_LAYERS


def nested_networks(size: int, values: Mapping[str, float], rng: Random) -> nx.Graph:
    """All eight in one graph. Network k has the edges whose `level` is k or lower."""
    small_worlds = [nx.watts_strogatz_graph(size, 4, values["p_l"], rng) for _ in range(3)]
    random_graphs = [nx.fast_gnp_random_graph(size, values[name] / (size - 1), rng) for name in RANDOM_LAYERS]
    graph = nx.Graph()
    for level, layer in enumerate([nx.circulant_graph(size, (1, 2)), *small_worlds, *random_graphs]):
        graph.add_edges_from([edge for edge in layer.edges if not graph.has_edge(*edge)], level=level)
    return graph
