"""Simulators behind one small protocol."""

from model.base import Model, Setup
from model.declarations import ModelError

__all__ = ["Model", "ModelError", "Setup"]
