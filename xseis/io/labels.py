"""Frequencies, statistics and exceedance levels, as headers, sheet names and cells spell them."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from xseis.core.dimensions import PGA, FloatArray
from xseis.io.cells import tidy
from xseis.io.columns import INFINITE
from xseis.io.table import Column, Table

PGV = -math.inf
"""Stands in for the frequency of what is not an acceleration: PGV and PGD."""

_PEAKS = {"pga": PGA, "zpa": PGA, "pgv": PGV, "pgd": PGV}
FREQUENCY_COLUMNS = (
    Column(
        "frequency",
        "frequency",
        ("freq", "f", "hz", "spectral frequency", "oscillator frequency", "structural frequency"),
        required=False,
        words=_PEAKS | INFINITE,
    ),
    Column(
        "period",
        "time",
        ("t", "per", "spectral period", "oscillator period", "structural period"),
        required=False,
        words=_PEAKS | {"pga": 0.0, "zpa": 0.0} | INFINITE,
    ),
    Column("imt", None, ("im", "intensity measure", "intensity measure type"), False, text=True),
)

DECIMAL = r"(?:\d+(?:[.,p]\d+)?|\.\d+)"
_START, _END = r"(?<![a-z\d.,^/-])", r"(?![a-z\d])"
_PEAK = r"pga|zpa|peak ground acceleration"
_FREQUENCY = re.compile(
    rf"""{_START}(?:
        (?:p?sa\W{{0,2}})?(?:(?:f|freq|frequency)\W{{0,3}})?(?P<hertz>{DECIMAL})[\ -]?hz
            (?:\W{{1,3}}(?:{_PEAK}))?
      | (?P<marked>{DECIMAL})\ ?\((?:{_PEAK})\)
      | (?:{_PEAK})\W{{1,3}}(?P<after>{DECIMAL})\ ?hz
      | (?:p?sa\W{{0,2}})?(?:(?:t|period)\W{{0,3}})?(?P<seconds>{DECIMAL})[\ -]?
            (?:s|sec|secs|seconds?)
      | (?:p?sa\ ?\(|t\ ?=\ ?|sa(?=\d+p\d))(?P<period>{DECIMAL})(?![.,]?\d|\ ?(?:hz|%))
      | (?P<pga>{_PEAK})
      | (?P<other>pgv|pgd)
    ){_END}""",
    re.VERBOSE,
)
_FRACTILE_WORD = r"(?:fractile|percentile|quantile|%\ ?ile|pctl)s?"
_STATISTIC = re.compile(
    rf"""{_START}(?:
        (?P<mean>mean|average|avg)
      | (?P<median>median)
      | (?P<spread>std\.?\ ?dev|stdev|std|standard\ deviation|sigma|sd|cov|variance)
      | (?P<percent>{DECIMAL})\ ?(?:(?:st|nd|rd|th)(?:\W?{_FRACTILE_WORD}|\ ?%)?
            |%(?:\ ?{_FRACTILE_WORD}|\ ?ile)?(?!\ ?(?:damp|g\b|in\b))|\ ?percentile)
      | (?:p|percentile\W{{0,2}})(?P<hundredths>\d\d?(?:\.\d+)?)
      | (?:q|{_FRACTILE_WORD}\W{{0,2}})(?P<either>{DECIMAL})
      | (?P<before>{DECIMAL})\W?{_FRACTILE_WORD}
    ){_END}""",
    re.VERBOSE,
)
_AEF = re.compile(
    rf"""{_START}(?:
        (?P<mantissa>{DECIMAL})e-(?P<exponent>\d\d?)
      | (?<![x×*]\ )(?<![×*])10\^?-(?P<power>\d)
      | (?P<percent>\d\d?(?:[.,]\d+)?)\ ?%\ in\ (?P<span>[1-9]\d*)[\ -]?(?:years?|yrs?)
      | (?P<years>[1-9]\d{{0,2}}(?:,\d{{3}})+|[1-9]\d+)[\ -]?(?:years?|yrs?)
    ){_END}""",
    re.VERBOSE,
)

Statistic = str | float
"""``"mean"``, ``"standard deviation"``, or a fractile."""
SPREAD = "standard deviation"


def words(text: str) -> str:
    """Put a label in lower case, with spaces for underscores: ``sa_2_5hz`` is ``sa 2.5hz``."""
    text = tidy(text).lower()
    text = re.sub(r"(?<![a-z\d.])(\d(?:[._]\d+)?)e_(\d)", r"\1e-\2", text)
    text = re.sub(
        r"(?<![\d.])(?<!e-)(?<![pq])(\d+)_(\d+(?:_?(?:hz|s)(?![a-z])|e-))", r"\1.\2", text
    )
    return text.replace("_", " ")


def to_float(digits: str) -> float:
    """Read a number inside a label, where the decimal mark may be a comma or a ``p``."""
    return float(re.sub("[,p]", ".", digits))


def from_period(period: float) -> float:
    """Convert a period to a frequency; zero is PGA."""
    return PGA if period == 0 else float(f"{1 / period:.12g}")


def take_frequencies(label: str) -> tuple[list[float], str]:
    """Return the frequencies that a label from `words` names, and the rest of it."""
    found = []
    for match in _FREQUENCY.finditer(label):
        if hertz := match["hertz"] or match["marked"] or match["after"]:
            found.append(to_float(hertz))
        elif seconds := match["seconds"] or match["period"]:
            found.append(from_period(to_float(seconds)))
        else:
            found.append(PGA if match["pga"] else PGV)
    return list(dict.fromkeys(found)), _FREQUENCY.sub(" ", label)


def take_statistics(label: str) -> tuple[list[Statistic], str]:
    """Return the statistics that a label from `words` names, and the rest of it."""
    found: list[Statistic] = []
    for match in _STATISTIC.finditer(label):
        if digits := match["percent"] or match["hundredths"]:
            value = to_float(digits)
            found.append(value if match["hundredths"] and value < 1 else round(value / 100, 12))
        elif digits := match["either"] or match["before"]:
            found += as_fractiles([to_float(digits)], percent="percentile" in match[0])
        else:
            found.append("mean" if match["mean"] else 0.5 if match["median"] else SPREAD)
    return list(dict.fromkeys(found)), _STATISTIC.sub(" ", label)


def take_aefs(label: str) -> tuple[list[float], str]:
    """Return the AEFs that a label from `words` names, and the rest of it."""
    found = []
    for match in _AEF.finditer(label):
        if match["years"]:
            found.append(1 / float(match["years"].replace(",", "")))
        elif match["percent"]:
            found.append(float(poisson_rate(to_float(match["percent"]) / 100, int(match["span"]))))
        else:
            mantissa = to_float(match["mantissa"] or "1")
            found.append(float(f"{mantissa}e-{match['exponent'] or match['power']}"))
    return found, _AEF.sub(" ", label)


def poisson_rate(probability: ArrayLike, years: float) -> FloatArray:
    """Convert a probability of exceedance in so many years to an annual rate."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.asarray(probability, dtype=float)) / years


def as_fractiles(numbers: list[float], *, percent: bool = False) -> list[float]:
    """Read 16 and 84 as 0.16 and 0.84, and leave those as they are."""
    largest = max(numbers, default=0)
    scale = 100 if largest > 1 or (percent and largest == 1) else 1
    return [round(number / scale, 12) for number in numbers]


def row_statistics(table: Table) -> list[Statistic]:
    """Return each row's statistic from the text column ``statistic``."""
    texts = list(dict.fromkeys(table["statistic"]))
    numbers = {text: to_float(text) for text in texts if re.fullmatch(DECIMAL, text)}
    percent = "percentile" in table.header("statistic").lower()
    fractiles = as_fractiles(list(numbers.values()), percent=percent)
    found = {text: take_statistics(words(text))[0] for text in texts}
    found |= {text: [fractile] for text, fractile in zip(numbers, fractiles, strict=True)}
    table.require(
        [len(found[text]) == 1 for text in table["statistic"]],
        "the statistic is unknown; write mean, median or a fractile",
    )
    return [found[text][0] for text in table["statistic"]]


def frequency_of(label: str) -> float | None:
    """Return the frequency if the label names one and says nothing else."""
    found, rest = take_frequencies(words(label))
    rest = re.sub(r"p?sa|spectral acceleration", "", rest)
    return found[0] if len(found) == 1 and not re.search(r"\w", rest) else None


def has_frequencies(table: Table) -> bool:
    """Whether the table has any of `FREQUENCY_COLUMNS`."""
    return any(column.name in table for column in FREQUENCY_COLUMNS)


def frequencies(table: Table, *, blanks: bool = False) -> FloatArray:
    """Return each row's frequency in Hz from `FREQUENCY_COLUMNS`: `PGA`, or `PGV` for a velocity.

    A row that names none is refused, or is NaN if `blanks`.
    """
    if not has_frequencies(table):
        raise table.error(
            "there is no column of frequencies; head one 'frequency (Hz)' or 'period (s)', or "
            'name it with columns={frequency = "its header"}'
        )
    result = np.full(len(table), np.nan)
    if "imt" in table:
        named = {text: frequency_of(text) for text in set(table["imt"])}
        spectral = [re.fullmatch(r"p?sa|", text.lower()) is not None for text in table["imt"]]
        result = np.array([named[text] for text in table["imt"]], dtype=float)
        table.require(
            spectral | ~np.isnan(result),
            "the intensity measure is unknown; write PGA, SA, SA(0.2) or 5 Hz",
        )
    if "frequency" in table:
        given = table["frequency"]
        # Beside an intensity measure, any number in a row of PGA or PGV is a placeholder.
        result = np.where(np.isnan(result), given, result)
        table.require(~(result <= 0) | (result == PGV), "the frequency must be positive, or PGA")
    if "period" in table:
        period = table["period"]
        table.require(
            ~np.isnan(result) | ~(period < 0) | (period == PGV),
            "the period is negative; write PGA or PGV if the row is one of those",
        )
        converted = np.array([PGV if value == PGV else from_period(value) for value in period])
        both = np.isfinite(result) & np.isfinite(converted)
        table.require(
            ~both | np.isclose(converted, result, rtol=0.2),
            "the frequency is not 1 / period; correct one",
        )
        result = np.where(np.isnan(result), converted, result)
        table.require(result != 0, "the period must be finite")
    if not blanks:
        table.require(~np.isnan(result), "the frequency is missing; fill it in, or write PGA")
    return result
