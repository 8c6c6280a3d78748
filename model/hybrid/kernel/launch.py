"""Prepares the memory and the sizes of a run, and hands it to the compiled code."""

import math
import threading
from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike

from model.hybrid.census import CENSUS, Census
from model.hybrid.inputs import Grid, Inputs
from model.hybrid.kernel.days import run
from model.hybrid.kernel.layout import LEVELS, REGION, RING_DEGREE, Array, Rules, Work
from model.hybrid.kernel.network import SMALL_WORLD_LEVELS
from model.hybrid.kernel.plan import plan_days
from model.hybrid.parameters import RANDOM_LAYERS
from model.hybrid.regions import LARGEST_REGION, draw_sizes

# Loops read and write a little past the end of a list rather than test for it.
_SLACK = 32
# Fresh memory costs a page fault every 4 kB, so each thread keeps its largest run's.
_memory = threading.local()


class Simulator:
    """Runs one set of inputs and parameters on any seed."""

    def __init__(self, inputs: Inputs, schedule: Mapping[str, Grid]) -> None:
        self._inputs = inputs
        self._plan = plan_days(inputs, schedule)
        self._rules = _rules(inputs)
        self._top_level = int(self._plan["level"][inputs.seeding_day :].max())
        self._p_l = schedule["p_l"].reshape(-1)
        self._degrees = np.array(np.broadcast_arrays(*(schedule[name].reshape(-1) for name in RANDOM_LAYERS)))

    def census(self, seed: int) -> Census:
        regions, work = self._lay_out(seed, self._top_level)
        census = np.zeros(self._inputs.days, CENSUS)
        run(regions, self._plan, self._rules, work, census)
        return census

    def network(self, seed: int, region: int) -> tuple[int, Array]:
        """A region's size, and its edges off the ring as rows of node, neighbour and level."""
        regions, work = self._lay_out(seed, LEVELS - 1)
        run(regions[region : region + 1], self._plan[:0], self._rules, work, np.zeros(0, CENSUS))
        size, offset = regions["size"][region], regions["offset"][region]
        per_level = np.diff(regions["degrees"][region, :, :size].T.astype(int), prepend=0)
        nodes, levels = np.divmod(np.repeat(np.arange(size * LEVELS), per_level.ravel()), LEVELS)
        return int(size), np.column_stack([nodes, work.neighbours[offset : offset + len(nodes)], levels])

    def _lay_out(self, seed: int, top_level: int) -> tuple[Array, Work]:
        rng = np.random.default_rng(seed)  # It hashes the seed, so consecutive ones are unrelated.
        sizes = draw_sizes(self._inputs.nodes, self._inputs.regions, rng)
        regions = _reused("regions", len(sizes), REGION)
        regions["size"] = sizes
        regions["seed"] = rng.bit_generator.random_raw(len(sizes))
        edges = self._edge_counts(sizes, rng)
        edges[:, top_level + 1 :] = 0
        ends = 2 * edges.sum(axis=1)
        regions["edges"] = edges
        regions["offset"] = ends.cumsum() - ends
        return regions, _work(ends.tolist())

    def _edge_counts(self, sizes: Array, rng: np.random.Generator) -> Array:
        """How many edges each level adds in each region."""
        edges = np.zeros((LEVELS, len(sizes)), np.int64)
        rewired, random = edges[1 : SMALL_WORLD_LEVELS + 1], edges[SMALL_WORLD_LEVELS + 1 :]
        rewired[:] = rng.binomial(2 * sizes, self._p_l, rewired.shape)
        # A Poisson number of random pairs, repeats allowed, joins each pair independently with this chance.
        chance = self._degrees / (sizes - 1)
        random[:] = rng.poisson(-np.log1p(-chance) * sizes**2 / 2)
        return edges.T


def _rules(inputs: Inputs) -> Rules:
    nodes, children, rule = inputs.nodes, float(inputs.children_share), inputs.reactive
    if rule is None:
        return Rules(nodes, children, math.inf, 0, 0)
    return Rules(nodes, children, float(rule.h_lock * nodes), int(rule.t_lock), int(rule.first_day))


def _work(edge_ends: list[int]) -> Work:
    lengths = {
        "neighbours": sum(edge_ends),
        "contacts": max(edge_ends) + RING_DEGREE * LARGEST_REGION,
        "batch": LARGEST_REGION,
        "caught": LARGEST_REGION,
    }
    lists = {name: _reused(name, length + _SLACK, np.uint16) for name, length in lengths.items()}
    return Work(**lists, marks=np.zeros(LARGEST_REGION, np.uint8))


def _reused(name: str, length: int, dtype: DTypeLike) -> Array:
    kept = vars(_memory)
    if len(kept.get(name, ())) < length:
        kept.pop(name, None)
        # Edge counts vary a little from seed to seed.
        kept[name] = np.empty(length + length // 64, dtype)
    return kept[name][:length]
