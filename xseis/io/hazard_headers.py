"""What a header or a title says about hazard values: ``Mean AFE, 10 Hz``, ``PoE in 50 yr (%)``."""

import re
from dataclasses import dataclass
from functools import lru_cache

from xseis.io.cells import is_number
from xseis.io.columns import find_unit, squash
from xseis.io.hazard_curve import Quantity
from xseis.io.labels import DECIMAL, Statistic, take_frequencies, take_statistics, to_float, words

_EXCEEDANCE = r"(?:(?:of )?ex(?:ceed[ae]nces?|c\b\.?))"
_FREQUENCY = r"(?:freq(?:uency|uencies|\b\.?)|rates?)"
_QUANTITIES: dict[Quantity, re.Pattern[str]] = {
    "return_period": re.compile(r"\b(?:return ?periods?|recurrence interval|m?rp|mri|ari)\b"),
    "probability": re.compile(
        rf"\b(?:prob(?:ability|abilities)?\b\.?(?: {_EXCEEDANCE})?|(?:poes?|pe|aep|ape|apoe)\b"
        r"|p ?[(\[](?:exc[a-z]*|p?sa ?> ?\w)[)\]])"
    ),
    "rate": re.compile(
        rf"\b(?:annual ?(?:{_EXCEEDANCE} ?)?{_FREQUENCY}|{_EXCEEDANCE} ?{_FREQUENCY}"
        rf"|{_FREQUENCY} {_EXCEEDANCE}|(?:m?afo?e|m?aef|maf|m?aroe|mare|aer|lambda|λ)\b)"
    ),
}
_PER_YEAR = re.compile(r"(?:\b1 ?)?/ ?(?:yr|year|a)\b|\bper (?:yr|year|annum)\b|\b(?:yr|year)\^?-1")
_SPAN = re.compile(
    rf"(?<![\w.,])({DECIMAL})[ -]?(?:years?|yrs?|y)\b|investigation time\W+({DECIMAL})"
)
_ANNUAL = re.compile(r"\b(?:annual|aep|ape|apoe|one[ -]year)\b")
_DAMPING = re.compile(rf"{DECIMAL} ?%[ -]?damp(?:ed|ing)")
_FILLER = re.compile(
    rf"\b(?:{_EXCEEDANCE}|annual|hazard|total|source|curves?|rock|soil|fractile|of|in|at|for|p?sa"
    r"|spectral acceleration|years?|yrs?|rates?)\b"
)


@dataclass(frozen=True)
class Heading:
    """The parts of a header. `number` is set if it is a bare number, `unit` if it is a motion."""

    frequency: float | None = None
    statistic: Statistic | None = None
    quantity: Quantity | None = None
    time_span: float | None = None
    percent: bool = False
    unit: str | None = None
    number: bool = False


def take_quantity(label: str) -> tuple[list[Quantity], list[float], str]:
    """Return the quantities and the time spans that a label names, and the rest of it."""
    spans = [to_float(match[1] or match[2]) for match in _SPAN.finditer(label)]
    if not spans and (_ANNUAL.search(label) or _PER_YEAR.search(label)):
        spans = [1.0]
    label = _SPAN.sub(" ", label)
    found = []
    for quantity, pattern in _QUANTITIES.items():
        label, count = pattern.subn(" ", label)
        if count:
            found.append(quantity)
    label, per_year = _PER_YEAR.subn(" ", label)
    return found or (["rate"] if per_year else []), list(dict.fromkeys(spans)), label


def prepare(text: str) -> str:
    """Apply `labels.words`, and drop the damping, which looks like a fractile."""
    return _DAMPING.sub(" ", re.sub(r"(?<=[a-z])(?=\d+ ?y)", " ", words(text)))


@lru_cache(maxsize=4096)
def parse_heading(header: str) -> Heading | None:
    """Read a header, if every word of it is understood."""
    if is_number(header):
        return Heading(number=True)
    if len(header) > 200:
        return None
    label = prepare(header)
    quantities, spans, rest = take_quantity(label)
    frequencies, rest = take_frequencies(rest)
    statistics, rest = take_statistics(rest)
    if not quantities and re.search(r"\brates?\b", rest):
        quantities = ["rate"]
    rest = squash(_FILLER.sub(" ", rest))
    if len(statistics) == 2 and "mean" in statistics and re.search("mean (annual|return)", label):
        statistics.remove("mean")  # "Mean annual frequency" is the name of a rate.
    if any(len(found) > 1 for found in (quantities, spans, frequencies, statistics)):
        return None
    if not (quantities or frequencies or statistics or "hazard" in label):
        return None
    percent = find_unit(None, rest) == "%"
    unit = find_unit("acceleration", rest)
    if rest and not percent and not (unit and frequencies and not quantities):
        return None
    return Heading(
        next(iter(frequencies), None),
        next(iter(statistics), None),
        next(iter(quantities), None),
        next(iter(spans), None),
        percent,
        unit,
    )
