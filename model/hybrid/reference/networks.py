"""A region's eight networks, each holding the one before."""

from collections.abc import Mapping
from random import Random

import networkx as nx

from model.hybrid.parameters import RANDOM_LAYERS


def nested_networks(size: int, values: Mapping[str, float], rng: Random) -> list[nx.Graph]:
    small_worlds = [nx.watts_strogatz_graph(size, 4, values["p_l"], rng) for _ in range(3)]
    random_graphs = [nx.fast_gnp_random_graph(size, values[name] / (size - 1), rng) for name in RANDOM_LAYERS]
    union = nx.circulant_graph(size, (1, 2))
    networks = [nx.Graph(union.edges)]
    for layer in small_worlds + random_graphs:
        union.add_edges_from(layer.edges)
        networks.append(nx.Graph(union.edges))
    return networks
