"""How many nodes stand for a population, and how they fall into regions."""

import math

import numpy as np
from numpy.typing import NDArray

from model.declarations import ModelError

SMALLEST_REGION, TYPICAL_REGION, LARGEST_REGION = 25_000, 30_000, 35_000
MIN_NODES, MAX_NODES = 200, 100_000_000


def node_count(population: int, scale: float) -> int:
    if not 0 < scale < math.inf:
        raise ModelError(f"--scale is the number of people per node and must be above 0, not {scale:g}.")
    nodes = population / scale
    found = f"{population:,} people at --scale {scale:g} make {nodes:,.0f} nodes"
    if nodes > MAX_NODES:
        raise ModelError(
            f"{found}, and the hybrid model takes at most {MAX_NODES:,}. "
            f"Use --scale {math.ceil(population / MAX_NODES)} or more."
        )
    if nodes < MIN_NODES:
        largest = population // MIN_NODES or population / (2 * MIN_NODES)
        raise ModelError(
            f"{found}, and the hybrid model needs at least {MIN_NODES}. Use --scale {largest:g} or less."
        )
    return round(nodes)


def region_count(nodes: int) -> int:
    return max(round(nodes / TYPICAL_REGION), math.ceil(nodes / LARGEST_REGION))


def draw_sizes(nodes: int, regions: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Sizes that add up to `nodes` and stay in the usual range; equal where that range is out of reach."""
    mean = nodes / regions
    room = max(0.0, min(mean - SMALLEST_REGION, LARGEST_REGION - mean) - 1)
    offsets = rng.uniform(-1, 1, regions)
    offsets -= offsets.mean()
    offsets *= room / max(1.0, np.abs(offsets).max())
    return np.diff(np.rint(np.cumsum(mean + offsets)), prepend=0).astype(np.int64)
