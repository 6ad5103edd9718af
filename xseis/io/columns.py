"""Declared columns, and the headers and units by which people name them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from xseis.core.units import UNITS
from xseis.io.cells import tidy

# Kinds that only a file needs. None is a pure number.
_KINDS: dict[str | None, dict[str, float]] = {
    None: {"ratio": 1.0, "%": 0.01},
    "rate": {"1/yr": 1.0},
    "years": {"yr": 1.0},
    "angle": {"deg": 1.0},
    "grain": {"mm": 1.0},
    **dict(UNITS.items()),
}
_OTHER_SPELLINGS = {
    "g": "gs",
    "%g": "pctg percentg",
    "m/s2": "mss msec2 mps2",
    "cm/s2": "cmss cmsec2",
    "gal": "gals",
    "ft/s2": "ftss ftsec2",
    "in/s2": "inss insec2",
    "m": "meter meters metre metres",
    "ft": "feet foot",
    "km": "kilometers kilometres",
    "mi": "mile miles",
    "m/s": "msec mps ms1 mpers meterspersecond metrespersecond",
    "ft/s": "ftsec fps fts1 feetsec feets ftpers feetpersecond",
    "km/s": "kmsec kms1",
    "cm/s": "cmsec",
    "kN/m3": "knperm3 kncum",
    "pcf": "lbft3 lbsft3 lbfft3 lbcuft",
    "kcf": "kipft3 kipsft3 kft3",
    "g/cm3": "gcc gmcc tm3 mgm3",
    "kPa": "knm2",
    "psf": "lbft2",
    "ratio": "decimal fraction dec unitless dimensionless",
    "%": "pct percent percentage perc",
    "Hz": "hertz cps",
    "s": "sec secs second seconds",
    "1/yr": "yr year yr1 year1 1year peryr peryear perannum 1a",
    "yr": "y yrs year years a",
    "deg": "degree degrees degreeseast degreesnorth",
}
_LABEL = re.compile(r"^[\d.]|=|pga", re.IGNORECASE)  # As in SA(0.2), which is no unit.
_USUAL_DAMPING = re.compile(r"(?:at )?(?<![\d.])5 ?%[ -]?damp(?:ed|ing)", re.IGNORECASE)
_PURE = re.compile(r"[(\[][-–][)\]]")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]\W*$")


def squash(text: str) -> str:
    """Reduce a header to what tells it from others: lower-case letters, digits and ``%``."""
    return re.sub(r"[^\w%]|_", "", tidy(text).casefold())


def _spellings(units: Mapping[str, float]) -> dict[str, str]:
    return {
        spelling: unit
        for unit in units
        for spelling in (squash(unit), *_OTHER_SPELLINGS.get(unit, "").split())
    }


_UNIT_SPELLINGS = {kind: _spellings(units) for kind, units in _KINDS.items()}
_ANY_UNIT = {spelling for spellings in _UNIT_SPELLINGS.values() for spelling in spellings}


def units_of(kind: str | None) -> dict[str, float]:
    """Return the units of a kind, each with its factor to the internal unit."""
    return _KINDS[kind]


def find_unit(kind: str | None, text: str) -> str | None:
    """Return the unit of this kind that `text` spells, if any."""
    return _UNIT_SPELLINGS[kind].get(squash(text))


def is_unit(text: str) -> bool:
    """Whether `text` spells a unit of any kind."""
    return squash(text) in _ANY_UNIT


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for.

    Attributes
    ----------
    name
        Its key in the table and in the options ``units`` and ``columns``, and its first spelling.
    kind
        A key of `core.units.UNITS`, or ``rate``, ``years`` or ``angle``; None for a pure number.
    spellings
        Other headers, without the unit. Case, spaces and punctuation do not matter.
    required
        Whether the table must have it.
    blanks
        Whether cells may be empty (NaN, or ``""``). By default, only if it is not required.
    text
        Whether it holds names rather than numbers.
    default_unit
        The unit if none is stated. Only for a quantity that has no other in practice.
    words
        Words, in lower case without spaces, that may stand for a value in the internal unit.
    """

    name: str
    kind: str | None = None
    spellings: tuple[str, ...] = ()
    required: bool = True
    blanks: bool | None = None
    text: bool = False
    default_unit: str | None = None
    words: Mapping[str, float] = field(default_factory=dict)

    def match(self, header: str) -> str | None:
        """Return the unit that `header` states (``""`` if none), or None if it is not this one."""
        if self.kind == "acceleration":
            header = _USUAL_DAMPING.sub("", header)
        match = self._pattern.fullmatch(squash(header))
        if match:
            return match["unit"] or (
                "ratio" if self.kind == "ratio" and _PURE.search(header) else ""
            )
        brackets = _BRACKETS.search(header)
        if brackets and (self.text or (self.kind in UNITS and not _LABEL.search(brackets[1]))):
            # An unknown unit: claim the column, so that the message is about the unit.
            match = self._pattern.fullmatch(squash(header[: brackets.start()]))
            if match:
                return match["unit"] or brackets[1]
        return None

    def unit_in(self, header: str) -> str:
        """Return the unit at the end of a header that was chosen by name, or ``""``."""
        brackets = _BRACKETS.search(header)
        if brackets and is_unit(brackets[1]):
            return brackets[1]
        words = re.findall(r"[^\W_]+|%", tidy(header))
        endings = ("".join(words[start:]) for start in range(1, len(words)))
        return next((ending for ending in endings if find_unit(self.kind, ending)), "")

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        names = "|".join(re.escape(squash(name)) for name in (self.name, *self.spellings))
        units = "|".join(map(re.escape, _UNIT_SPELLINGS[self.kind]))
        # Twice, for a name with its symbol: "Shear-wave velocity, Vs (m/s)".
        return re.compile(rf"(?:{names}){{1,2}}?(?:(?:in)?(?P<unit>{units}))?")


INFINITE = dict.fromkeys(["inf", "infinity", "infinite", "∞"], math.inf)
