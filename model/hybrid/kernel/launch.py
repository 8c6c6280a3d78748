"""Prepares the memory and the sizes of a run, and hands it to the compiled code."""

import math
import threading
from collections.abc import Mapping

import numpy as np

from model.hybrid.census import CENSUS, Census
from model.hybrid.inputs import Grid, Inputs
from model.hybrid.kernel.days import run
from model.hybrid.kernel.layout import LEVELS, REGION, RING_DEGREE, Array, Rules, Work
from model.hybrid.kernel.network import SMALL_WORLD_LEVELS
from model.hybrid.kernel.plan import plan_days
from model.hybrid.parameters import NETWORK
from model.hybrid.regions import LARGEST_REGION, draw_sizes

# Loops read and write a little past the end of a list rather than test for it.
_SLACK = 32
# Fresh memory costs a page fault every 4 kB, so each thread keeps its largest run's.
_memory = threading.local()


def simulate(inputs: Inputs, schedule: Mapping[str, Grid], seed: int) -> Census:
    plan = plan_days(inputs, schedule)
    top_level = plan["level"][inputs.seeding_day :].max()
    regions, work = _lay_out(inputs, schedule, seed, top_level)
    census = np.zeros(inputs.days, CENSUS)
    run(regions, plan, _rules(inputs), work, census)
    return census


def network_edges(inputs: Inputs, schedule: Mapping[str, Grid], seed: int, region: int) -> tuple[int, Array]:
    """A region's size, and its stored edges as rows of node, neighbour and level."""
    regions, work = _lay_out(inputs, schedule, seed, LEVELS - 1)
    no_days = plan_days(inputs, schedule)[:0]
    run(regions[region : region + 1], no_days, _rules(inputs), work, np.zeros(0, CENSUS))
    size, offset = regions["size"][region], regions["offset"][region]
    per_level = np.diff(regions["degrees"][region, :, :size].T.astype(int), prepend=0)
    nodes, levels = np.divmod(np.repeat(np.arange(size * LEVELS), per_level.ravel()), LEVELS)
    return int(size), np.column_stack([nodes, work.neighbours[offset : offset + len(nodes)], levels])


def _rules(inputs: Inputs) -> Rules:
    nodes, children, rule = inputs.nodes, float(inputs.children_share), inputs.reactive
    if rule is None:
        return Rules(nodes, children, math.inf, 0, 0)
    return Rules(nodes, children, float(rule.h_lock * nodes), int(rule.t_lock), int(rule.first_day))


def _lay_out(inputs: Inputs, schedule: Mapping[str, Grid], seed: int, top_level: int) -> tuple[Array, Work]:
    rng = np.random.default_rng(seed)  # It hashes the seed, so consecutive ones are unrelated.
    sizes = draw_sizes(inputs.nodes, inputs.regions, rng)
    regions = _reused("regions", len(sizes), REGION)
    regions["size"] = sizes
    regions["seed"] = rng.bit_generator.random_raw(len(sizes))
    edges = _edge_counts(sizes, schedule, rng)
    edges[:, top_level + 1 :] = 0
    ends = 2 * edges.sum(axis=1)
    regions["edges"] = edges
    regions["offset"] = np.cumsum(ends) - ends
    lengths = {
        "neighbours": ends.sum(),
        "contacts": ends.max() + RING_DEGREE * sizes.max(),
        "batch": LARGEST_REGION,
        "caught": LARGEST_REGION,
    }
    lists = {name: _reused(name, length + _SLACK, np.dtype("u2")) for name, length in lengths.items()}
    return regions, Work(**lists, marks=np.zeros(LARGEST_REGION, np.uint8))


def _edge_counts(sizes: Array, schedule: Mapping[str, Grid], rng: np.random.Generator) -> Array:
    """How many edges each level adds in each region."""
    p_l, *degrees = (schedule[name].reshape(-1) for name in NETWORK)
    edges = np.zeros((LEVELS, len(sizes)), np.int64)
    edges[1 : SMALL_WORLD_LEVELS + 1] = rng.binomial(2 * sizes, p_l, (SMALL_WORLD_LEVELS, len(sizes)))
    # A Poisson number of random pairs, repeats allowed, joins each pair independently with this chance.
    chances = np.array([degree / (sizes - 1) for degree in degrees])
    edges[SMALL_WORLD_LEVELS + 1 :] = rng.poisson(-np.log1p(-chances) * sizes**2 / 2)
    return edges.T


def _reused(name: str, length: int, dtype: np.dtype) -> Array:
    kept = vars(_memory)
    if len(kept.get(name, ())) < length:
        kept.pop(name, None)
        # Edge counts vary a little from seed to seed.
        kept[name] = np.empty(length + length // 64, dtype)
    return kept[name][:length]
