"""First doses, their lapsing, and boosters.

Those who wait for a dose stand in a queue in random order, so that doses read memory in order.
"""

from typing import Any

import numpy as np

from model.hybrid.kernel.chance import below, round_at_random, successes
from model.hybrid.kernel.compiling import compiled, inlined
from model.hybrid.kernel.layout import (
    ASY,
    DOSES,
    LAPSED,
    LAPSING,
    UNVACCINATED,
    Array,
    D,
    R,
    Region,
    Today,
    Work,
)
from model.hybrid.kernel.machine import prefetch
from model.hybrid.kernel.nodes import VACCINATED, is_vaccinated, raise_flag, state_of


@inlined
def join_queue(region: Region, queue: Any, node: int) -> None:
    """Swapping with a random place keeps every order equally likely."""
    length = region.sizes[queue]
    place = below(region, queue, length + 1)
    region.members[queue, length] = region.members[queue, place]
    region.members[queue, place] = node
    region.sizes[queue] = length + 1


@compiled
def queue_adults(region: Region, children_share: float) -> None:
    for node in range(region.size):
        join_queue(region, UNVACCINATED, node)
    region.sizes[UNVACCINATED] -= min(
        round_at_random(region, DOSES, children_share * region.size), region.size
    )


@compiled
def vaccinate(region: Region, today: Today, work: Work) -> None:
    if region.vaccinated:
        lapse(region, today.hazard_lapse, work.batch)
    if today.first_doses:
        give_doses(region, UNVACCINATED, today.first_doses, work.batch)
    if today.boosters:
        give_doses(region, LAPSED, today.boosters, work.batch)


@compiled
def lapse(region: Region, hazard: float, batch: Array) -> None:
    lapsed = 0
    for node in batch[: successes(region, LAPSING, region.size, hazard, batch)]:
        batch[lapsed] = node
        lapsed += is_vaccinated(region, node)
        region.nodes[node] &= ~VACCINATED
    region.vaccinated -= lapsed
    for node in batch[:lapsed]:
        join_queue(region, LAPSED, node)


@compiled
def give_doses(region: Region, queue: Any, doses_per_node: float, turned_away: Array) -> None:
    """Call up nodes until the doses or the queue run out. The ill and the quarantined queue again."""
    doses = round_at_random(region, DOSES, doses_per_node * region.size)
    waiting: Any = np.int64(region.sizes[queue])
    given = refused = 0
    while waiting and given < doses:
        called = min(doses - given, waiting)
        waiting -= called
        for node in region.members[queue, waiting : waiting + called]:
            prefetch(region.nodes, node)
        for node in region.members[queue, waiting : waiting + called]:
            state = state_of(region, node)
            eligible = raise_flag(region, node, VACCINATED, (state <= ASY) | (state == R))
            given += eligible
            turned_away[refused] = node
            refused += (not eligible) & (state != D)
    region.sizes[queue] = waiting
    region.vaccinated += given
    for node in turned_away[:refused]:
        join_queue(region, queue, node)
