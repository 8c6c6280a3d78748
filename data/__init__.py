"""Files or a download in, one checked daily table out."""

from data.country import CountryData, Repair
from data.errors import DataError

__all__ = ["CountryData", "DataError", "Repair"]
