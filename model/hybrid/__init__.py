"""Contact networks within regions, and homogeneous mixing between them."""

from model.hybrid.inputs import Change, Inputs, ReactiveLockdown
from model.hybrid.model import HybridModel

__all__ = ["Change", "HybridModel", "Inputs", "ReactiveLockdown"]
