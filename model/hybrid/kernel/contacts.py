"""Keeps each node's count of infectious contacts true as nodes and networks change."""

from model.hybrid.kernel.compiling import compiled
from model.hybrid.kernel.groups import watch
from model.hybrid.kernel.layout import ASY, RING_DEGREE, SY, Array, Region, Work


@compiled
def gather(region: Region, work: Work, batch: Array) -> int:
    """List today's contacts of all of `batch` in `work.contacts`, with repeats. Returns their number."""
    size, level, contacts, found = region.size, region.level, work.contacts, 0
    for node in batch:
        contacts[found] = node - 2 if node >= 2 else node - 2 + size
        contacts[found + 1] = node - 1 if node >= 1 else size - 1
        contacts[found + 2] = node + 1 if node + 1 < size else 0
        contacts[found + 3] = node + 2 if node + 2 < size else node + 2 - size
        found += RING_DEGREE
        first, degree = region.offset + region.links[node].first, region.links[node].degree[level]
        for edge in range(degree):
            contacts[found + edge] = work.neighbours[first + edge]
        found += degree
    return found


@compiled
def start_infecting(region: Region, work: Work, batch: Array) -> None:
    for contact in work.contacts[: gather(region, work, batch)]:
        region.nodes[contact].sources += 1
        watch(region, contact)


@compiled
def stop_infecting(region: Region, work: Work, batch: Array) -> int:
    """Returns the number of contacts, which stay in `work.contacts`."""
    found = gather(region, work, batch)
    for contact in work.contacts[:found]:
        region.nodes[contact].sources -= 1
    return found


@compiled
def switch_network(region: Region, work: Work, level: int) -> None:
    for state in (ASY, SY):
        stop_infecting(region, work, region.members[state, : region.sizes[state]])
    region.level = level
    for state in (ASY, SY):
        start_infecting(region, work, region.members[state, : region.sizes[state]])
