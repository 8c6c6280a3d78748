"""Random numbers. Every region has a stream per purpose, so that a change disturbs few other draws."""

import math
from typing import Any

import numpy as np

from model.hybrid.kernel.compiling import compiled, inlined
from model.hybrid.kernel.layout import STREAMS, Array, Region
from model.hybrid.kernel.ziggurat import HEIGHTS, STRIPS, TAIL, WIDTHS

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# Stands for a chance of 1: no exponential draw comes near it.
CERTAIN = 1000.0


@inlined
def scramble(counter: Any) -> Any:
    """SplitMix64: 64 random bits for each step of GOLDEN that the counter takes."""
    counter = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    counter = (counter ^ (counter >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return counter ^ (counter >> np.uint64(31))


@inlined
def bits(region: Region, stream: Any) -> Any:
    region.streams[stream] += GOLDEN
    return scramble(region.streams[stream])


@inlined
def uniform(region: Region, stream: Any) -> float:
    return np.int64(bits(region, stream) >> np.uint64(11)) * 2.0**-53


@inlined
def below(region: Region, stream: Any, limit: int) -> Any:
    """An integer from 0 to `limit` - 1, for a limit of up to 2**17."""
    return np.int64(((bits(region, stream) >> np.uint64(17)) * np.uint64(limit)) >> np.uint64(47))


@inlined
def exponential(region: Region, stream: Any) -> float:
    passed = 0.0
    while True:
        word = bits(region, stream)
        strip = np.int64(word & np.uint64(STRIPS - 1))
        point = np.int64(word >> np.uint64(11)) * 2.0**-53 * WIDTHS[strip]
        if point < WIDTHS[strip + 1]:
            return passed + point
        if strip == 0:
            passed += TAIL  # The tail is the whole curve again.
        elif HEIGHTS[strip] + uniform(region, stream) * (HEIGHTS[strip + 1] - HEIGHTS[strip]) < math.exp(
            -point
        ):
            return passed + point


@inlined
def hazard_of(chance: float) -> float:
    return -math.log1p(-chance) if chance < 1 else CERTAIN


@inlined
def round_at_random(region: Region, stream: Any, mean: float) -> int:
    return int(mean + uniform(region, stream))


@compiled
def start_streams(region: Region) -> None:
    for stream in range(STREAMS):
        region.streams[stream] = scramble(region.seed + np.uint64(stream + 1) * GOLDEN)
        region.clocks[stream] = exponential(region, stream)


@compiled
def successes(region: Region, stream: Any, trials: int, hazard: float, out: Array) -> int:
    """Which of `trials` independent trials succeed, last first. Returns their number.

    Each trial takes `hazard` off an exponential clock and succeeds if that runs out, so the failures are
    jumped over. The clock has no memory, and what is left of it serves the next day.
    """
    if hazard < 1e-300:
        return 0
    mean_gap = 1.0 / hazard
    gap = region.clocks[stream] * mean_gap
    found = 0
    while gap < trials:
        trials -= int(gap) + 1
        out[found] = trials
        found += 1
        gap = exponential(region, stream) * mean_gap
    region.clocks[stream] = (gap - trials) * hazard
    return found


@compiled
def hypergeometric(region: Region, stream: Any, good: int, total: int, draws: int) -> int:
    """How many of `draws` nodes, drawn from `total` without replacement, are among the `good`."""
    # The two sets play the same part, so walk the smaller.
    few, many = min(good, draws), min(max(good, draws), total)
    hits = 0
    for drawn in range(few):
        hits += below(region, stream, total - drawn) < many - hits
    return hits
