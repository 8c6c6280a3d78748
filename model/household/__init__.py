"""People in households who meet in one shared place, and compete for intensive care."""

from model.household.model import HouseholdModel

__all__ = ["HouseholdModel"]
