"""SIRDV with three delays and a contact rate that changes in steps."""

from model.delay.model import DelayModel

__all__ = ["DelayModel"]
