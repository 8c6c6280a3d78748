"""Published numbers in, a gap-free daily table out, with a note for each kind of repair."""

from data.cleaning.table import clean

__all__ = ["clean"]
