"""Asks for memory before it is needed. Nothing here changes a result.

A large country does not fit in the cache, and waiting for one load at a time would dominate its cost.
"""

import numpy as np

from model.hybrid.kernel.compiling import compiled, inlined
from model.hybrid.kernel.layout import GROUPS, STREAMS, Array, E, Region, Work
from model.hybrid.kernel.machine import CHUNK, prefetch
from model.hybrid.kernel.network import first_contact

# How many numbers of each size fill a cache line.
WORDS_PER_LINE, NODES_PER_LINE = 8, 32


@compiled
def look_ahead(regions: Array, index: int) -> None:
    """The counts of the region after next, and the ends of the next one's groups, which its counts locate."""
    following, after = regions[(index + 1) % len(regions)], regions[(index + 2) % len(regions)]
    for stream in range(0, STREAMS, WORDS_PER_LINE):
        prefetch(after.streams, stream)
        prefetch(after.clocks, stream)
    prefetch(after.sizes, 0)
    prefetch(after.sizes, GROUPS - 1)
    for group in range(E, GROUPS):
        end = np.int64(following.sizes[group])
        for line in range(3):
            prefetch(following.members[group], max(0, end - line * NODES_PER_LINE))


@inlined
def locate_contacts(region: Region, node: int) -> None:
    """Comes some time before `fetch_contacts`, which reads what this asks for."""
    prefetch(region.first, node)
    prefetch(region.degrees[region.level], node)


@inlined
def fetch_contacts(region: Region, work: Work, batch: Array) -> None:
    for node in batch:
        prefetch(work.neighbours, first_contact(region, node))
        prefetch(work.neighbours, first_contact(region, node) + CHUNK - 1)
