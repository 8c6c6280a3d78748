"""The ways in which a node is exposed: by a contact, by another region, or from abroad."""

from model.hybrid.kernel.chance import below, hazard_of, round_at_random, successes, uniform
from model.hybrid.kernel.compiling import compiled, inlined
from model.hybrid.kernel.groups import append, enter, take_each
from model.hybrid.kernel.layout import (
    ARRIVALS,
    ASY,
    AT_RISK,
    IMPORTED,
    MIXING,
    NEVER_EXPOSED,
    PROTECTION,
    SY,
    Array,
    E,
    Region,
    S,
    Today,
    Work,
)


@inlined
def expose(region: Region, node: int) -> None:
    first_time = region.nodes[node].history == NEVER_EXPOSED
    region.nodes[node].history += first_time
    region.ever_exposed += first_time
    region.cases += 1
    region.sizes[S] -= 1
    enter(region, node, E)


@compiled
def expose_all(region: Region, batch: Array) -> None:
    for node in batch:
        expose(region, node)


@inlined
def unprotected(region: Region, today: Today, node: int) -> bool:
    return uniform(region, PROTECTION) >= today.v_eff1 * region.nodes[node].vaccinated


@compiled
def introduce(region: Region, mean: float) -> None:
    """Expose `mean` susceptible nodes on average, as far as there are any."""
    wanted = min(round_at_random(region, ARRIVALS, mean), region.sizes[S])
    while wanted:
        node = below(region, IMPORTED, region.size)
        if region.nodes[node].state == S:
            expose(region, node)
            wanted -= 1


@compiled
def meet_contacts(region: Region, today: Today, work: Work) -> int:
    """One draw for each node at risk. Returns how many are in `work.caught`; they are still S."""
    region.infectious = region.sizes[ASY] + region.sizes[SY]
    caught = 0
    for node in work.batch[: take_each(region, AT_RISK, hazard_of(region.p_e), work.batch)]:
        record = region.nodes[node]
        at_risk = (record.state == S) & (record.sources > 0)
        exposed = at_risk & unprotected(region, today, node)
        work.caught[caught] = node
        caught += exposed
        record.listed = at_risk ^ exposed
        append(region, AT_RISK, node, record.listed)
    return caught


@compiled
def mix(region: Region, today: Today, work: Work, infectious_share_outside: float) -> None:
    hazard = hazard_of(today.mixing * region.p_e * infectious_share_outside)
    caught = 0
    for node in work.batch[: successes(region, MIXING, region.size, hazard, work.batch)]:
        work.caught[caught] = node
        caught += (region.nodes[node].state == S) & unprotected(region, today, node)
    expose_all(region, work.caught[:caught])
