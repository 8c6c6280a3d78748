"""Lists of nodes by state, from which a step draws just the nodes that move."""

from typing import Any

from model.hybrid.kernel.chance import below, successes
from model.hybrid.kernel.compiling import compiled, inlined
from model.hybrid.kernel.layout import AT_RISK, SY, Array, Region
from model.hybrid.kernel.machine import prefetch
from model.hybrid.kernel.nodes import LISTED, is_at_risk, raise_flag, set_state


@inlined
def append(region: Region, group: Any, node: int, keep: Any) -> None:
    """Add `node` if `keep`. Writing first and counting after spares a branch that cannot be predicted."""
    region.members[group, region.sizes[group]] = node
    region.sizes[group] += keep


@inlined
def remove(region: Region, group: Any, place: int) -> int:
    """Take out the node at `place`. The group's last node fills the gap."""
    node = region.members[group, place]
    region.sizes[group] -= 1
    last = region.members[group, region.sizes[group]]
    region.members[group, place] = last
    if group <= SY:
        region.places[last] = place
    return node


@inlined
def enter(region: Region, node: int, state: Any) -> None:
    """Put a node that is in no state's group into any state but S."""
    set_state(region, node, state)
    if state <= SY:
        region.places[node] = region.sizes[state]
    append(region, state, node, True)


@inlined
def watch(region: Region, node: int) -> None:
    """List a node if it is at risk. It is struck off only when it is next drawn."""
    append(region, AT_RISK, node, raise_flag(region, node, LISTED, is_at_risk(region, node)))


@compiled
def take_each(region: Region, group: Any, hazard: float, out: Array) -> int:
    """Take each member out with the same chance, independently. Returns how many are now in `out`."""
    taken = successes(region, group, region.sizes[group], hazard, out)
    for index in range(taken):
        out[index] = remove(region, group, out[index])
        prefetch(region.nodes, out[index])
    return taken


@inlined
def take_any(region: Region, group: Any, stream: Any) -> int:
    return remove(region, group, below(region, stream, region.sizes[group]))
