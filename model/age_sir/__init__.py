"""SIR in age bands that meet by a contact matrix, with school closure and quarantine."""

from model.age_sir.model import AgeSirModel

__all__ = ["AgeSirModel"]
