"""First doses, their lapsing, and boosters."""

from typing import Any

from model.hybrid.kernel.chance import round_at_random
from model.hybrid.kernel.compiling import compiled
from model.hybrid.kernel.groups import append, take_any, take_each
from model.hybrid.kernel.layout import (
    ASY,
    DOSES,
    LAPSED,
    PROTECTED,
    UNVACCINATED,
    R,
    Region,
    Today,
    Work,
)


@compiled
def list_adults(region: Region, children_share: float) -> None:
    for node in range(region.size):
        region.members[UNVACCINATED, node] = node
    region.sizes[UNVACCINATED] = region.size
    for _ in range(min(round_at_random(region, DOSES, children_share * region.size), region.size)):
        take_any(region, UNVACCINATED, UNVACCINATED)


@compiled
def vaccinate(region: Region, today: Today, work: Work) -> None:
    for node in work.batch[: take_each(region, PROTECTED, today.hazard_lapse, work.batch)]:
        region.nodes[node].vaccinated = False
        append(region, LAPSED, node, True)
    give_doses(region, work, UNVACCINATED, today.first_doses)
    give_doses(region, work, LAPSED, today.boosters)


@compiled
def give_doses(region: Region, work: Work, group: Any, doses_per_node: float) -> None:
    """Call up the group's nodes in random order until the doses or the nodes run out."""
    doses = round_at_random(region, DOSES, doses_per_node * region.size)
    turned_away = 0
    while doses and region.sizes[group]:
        node = take_any(region, group, group)
        state = region.nodes[node].state
        if (state <= ASY) | (state == R):
            region.nodes[node].vaccinated = True
            append(region, PROTECTED, node, True)
            doses -= 1
        else:
            work.batch[turned_away] = node
            turned_away += 1
    for node in work.batch[:turned_away]:
        append(region, group, node, True)
