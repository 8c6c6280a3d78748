"""A node is 16 bits, so that a whole country's fit in the processor's cache."""

from typing import Any

import numpy as np

from model.hybrid.kernel.compiling import inlined
from model.hybrid.kernel.layout import Region

STATE = 0b1111
# LISTED says that it is in the group AT_RISK.
VACCINATED, WAS_EXPOSED, HAD_SYMPTOMS, LISTED = 1 << np.arange(4, 8)
# The upper byte counts its infectious contacts in today's network.
ONE_SOURCE = 1 << 8


@inlined
def state_of(region: Region, node: int) -> Any:
    return region.nodes[node] & STATE


@inlined
def set_state(region: Region, node: int, state: Any) -> None:
    region.nodes[node] = region.nodes[node] & ~STATE | state


@inlined
def is_vaccinated(region: Region, node: int) -> bool:
    return region.nodes[node] & VACCINATED != 0


@inlined
def is_at_risk(region: Region, node: int) -> bool:
    """Susceptible, which is state 0, and beside an infectious node."""
    return (region.nodes[node] & STATE == 0) & (region.nodes[node] >= ONE_SOURCE)


@inlined
def raise_flag(region: Region, node: int, flag: Any, condition: Any) -> bool:
    """Set `flag` if `condition` holds. Returns whether that changed it."""
    changed = condition & (region.nodes[node] & flag == 0)
    region.nodes[node] |= flag * changed
    return changed
