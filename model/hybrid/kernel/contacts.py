"""Keeps each node's count of infectious contacts true as nodes and networks change."""

import numpy as np

from model.hybrid.kernel.compiling import compiled
from model.hybrid.kernel.groups import watch
from model.hybrid.kernel.layout import ASY, SY, Array, Region, Work
from model.hybrid.kernel.machine import CHUNK, copy_chunk, likely
from model.hybrid.kernel.network import first_contact
from model.hybrid.kernel.nodes import ONE_SOURCE


@compiled
def gather(region: Region, work: Work, batch: Array) -> int:
    """List today's contacts of all of `batch` in `work.contacts`, with repeats. Returns their number."""
    size, degrees, found = region.size, region.degrees[region.level], 0
    for node in batch:
        first, degree = first_contact(region, node), degrees[node]
        for step in (-2, -1, 1, 2):
            beside = node + step
            work.contacts[np.uint64(found)] = beside if likely(2 <= node < size - 2) else beside % size
            found += 1
        # Copying too much costs less than a loop whose length cannot be predicted.
        copy_chunk(work.contacts, found, work.neighbours, first)
        copied = CHUNK
        while copied < degree:
            copy_chunk(work.contacts, found + copied, work.neighbours, first + copied)
            copied += CHUNK
        found += degree
    return found


@compiled
def start_infecting(region: Region, work: Work, batch: Array) -> None:
    for contact in work.contacts[: gather(region, work, batch)]:
        region.nodes[contact] += ONE_SOURCE
        watch(region, contact)


@compiled
def stop_infecting(region: Region, work: Work, batch: Array) -> int:
    """Returns the number of contacts, which stay in `work.contacts`."""
    found = gather(region, work, batch)
    for contact in work.contacts[:found]:
        region.nodes[contact] -= ONE_SOURCE
    return found


@compiled
def switch_network(region: Region, work: Work, level: int) -> None:
    for state in (ASY, SY):
        stop_infecting(region, work, region.members[state, : region.sizes[state]])
    region.level = level
    for state in (ASY, SY):
        start_infecting(region, work, region.members[state, : region.sizes[state]])
