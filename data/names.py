"""What places are called, and which one a user means."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

from data.text import fold

# Everyday names that ISO 3166 lacks.
_EVERYDAY_NAMES = {
    "GBR": ("UK", "Britain", "Great Britain"),
    "RUS": ("Russia",),
    "TUR": ("Turkey",),
    "CIV": ("Ivory Coast",),
    "COD": ("Democratic Republic of the Congo", "Democratic Republic of Congo", "DR Congo"),
    "CPV": ("Cape Verde",),
    "BRN": ("Brunei",),
    "PSE": ("Palestine",),
}
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d")


@dataclass(frozen=True)
class Place:
    code: str
    name: str

    @property
    def keys(self) -> set[str]:
        return {fold(self.code), fold(self.name)} - {""}

    def __str__(self) -> str:
        return self.name if fold(self.code) == fold(self.name) else f"{self.name} ({self.code})"


DEMO = Place("DEMO", "DEMO")


def find_country(text: str) -> Place | None:
    return _countries().get(fold(text))


def is_iso3(text: str) -> bool:
    country = find_country(text) if len(text) == 3 else None
    return country is not None and country.code == text


def own_place(name: str, code: str = "") -> Place:
    """A place outside ISO 3166. Its code is safe as a folder name on every system."""
    text = unicodedata.normalize("NFC", code or name).strip().upper()
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    safe = "-".join(re.findall(r"[A-Z0-9_]+", letters))[:40]
    if not safe or safe != text.replace(" ", "-") or _WINDOWS_DEVICE.fullmatch(safe):
        # The hash keeps apart names that differ only in what was left out.
        digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:6].upper()
        safe = f"{safe or 'PLACE'}-{digest}"
    return Place(safe, name)


def choose(text: str, listed: Iterable[Place]) -> Place | None:
    """The listed place that `text` names. A listed code comes before a country's: CO is Como."""
    # Last come places that a file gives one label for, where another file may give both.
    ranked = sorted(listed, key=lambda place: -len(place.keys))
    country = find_country(text)
    named = [place for place in ranked if fold(text) in place.keys]
    return next(iter(named or [place for place in ranked if country and place.code == country.code]), None)


def suggest(text: str, listed: Iterable[Place] = ()) -> str:
    """A sentence that offers the nearest names, or nothing."""
    known = _countries() | {key: place for place in listed for key in place.keys}
    near = dict.fromkeys(str(known[key]) for key in get_close_matches(fold(text), known, 3, cutoff=0.65))
    return f" Did you mean {' or '.join(near)}?" if near else ""


@cache
def _countries() -> dict[str, Place]:
    import pycountry

    countries = {}
    for entry in pycountry.countries:
        place = Place(entry.alpha_3, getattr(entry, "common_name", entry.name))
        formal = (entry.alpha_2, entry.name, getattr(entry, "official_name", entry.name))
        for name in (place.code, place.name, *formal, *_EVERYDAY_NAMES.get(place.code, ())):
            countries[fold(name)] = place
    return countries
