"""Keeps each node's count of infectious contacts true as nodes and networks change."""

import numpy as np

from model.hybrid.kernel.compiling import compiled, inlined
from model.hybrid.kernel.groups import watch
from model.hybrid.kernel.layout import ASY, SY, Array, Region, Work
from model.hybrid.kernel.machine import CHUNK, copy_chunk, prefetch
from model.hybrid.kernel.nodes import ONE_SOURCE


@compiled
def gather(region: Region, work: Work, batch: Array) -> int:
    """List today's contacts of all of `batch` in `work.contacts`, with repeats. Returns their number."""
    size, contacts, found = region.size, work.contacts, 0
    degrees, neighbours = region.degrees[region.level], work.neighbours[region.offset :]
    for node in batch:
        prefetch(neighbours, region.first[node] * (degrees[node] > 0))
    for node in batch:
        for step in (-2, -1, 1, 2):
            beside = node + step
            contacts[np.uint64(found)] = beside + size * ((beside < 0) - (beside >= size))
            found += 1
    for node in batch:
        # Copying too much costs less than a loop whose length cannot be predicted.
        first, copied = np.int64(region.first[node] * (degrees[node] > 0)), CHUNK
        copy_chunk(contacts, found, neighbours, first)
        while copied < degrees[node]:
            copy_chunk(contacts, found + copied, neighbours, first + copied)
            copied += CHUNK
        found += degrees[node]
    return found


@inlined
def expect_contacts(region: Region, node: int) -> None:
    """Say ahead of time that a node's contacts will be gathered."""
    prefetch(region.first, node)
    prefetch(region.degrees[region.level], node)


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
