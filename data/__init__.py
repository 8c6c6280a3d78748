"""Files or a download in, one checked daily table out."""

from data.country import CountryData, Repair
from data.errors import DataError
from data.loading import load, places

__all__ = ["CountryData", "DataError", "Repair", "load", "places"]
