"""Scenarios for the hybrid model: the paper's eleven, and those in a user's file."""

from model.hybrid.scenarios.document import read_scenarios
from model.hybrid.scenarios.paper import paper_scenarios

__all__ = ["paper_scenarios", "read_scenarios"]
