"""SEIR with births and deaths, fitted to the rise of a place's first wave."""

from model.seir.model import SeirModel

__all__ = ["SeirModel"]
