"""One hazard curve as any format gives it, and its conversion to checked annual rates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from xseis.core.curves import NUMERICAL_FLOOR, check_curves
from xseis.core.dimensions import FloatArray, describe
from xseis.core.errors import InputError
from xseis.core.files import FilePath
from xseis.io.branches import Branch
from xseis.io.labels import Statistic, poisson_rate

T = TypeVar("T")
Quantity = Literal["rate", "probability", "return_period"]
Across = Literal["frequency", "period", "fractile"]

# A program that computes 1 - P in double precision leaves noise of a few times 1e-16.
_NOISE = 1e-14


class Site(NamedTuple):
    """Where a curve belongs, as far as its file says."""

    name: str | None = None
    lon: float | None = None
    lat: float | None = None


@dataclass(frozen=True)
class Stated:
    """What the user says about a file, for when the file does not."""

    statistic: Statistic | None = None
    frequency: float | None = None
    quantity: Quantity | None = None
    time_span: float | None = None
    across: Across | None = None


@dataclass
class Curve:
    """A curve as written. `place` names the row of the value at each position."""

    file: FilePath
    place: Callable[[int], str]
    levels: FloatArray
    values: FloatArray
    frequency: float
    quantity: Quantity
    time_span: float | None = None
    statistic: Statistic = "mean"
    site: Site = field(default_factory=Site)
    branch: Branch | None = None
    weight: float | None = None
    notes: tuple[str, ...] = ()

    def error(self, problem: str, position: int = 0) -> InputError:
        """Make an error about one of the curve's points."""
        return InputError(problem, self.file, self.place(position))

    def name(self) -> str:
        """Describe the curve for a message."""
        statistic = self.statistic
        kind = f" {statistic:g} fractile" if isinstance(statistic, float) else ""
        branch = f" of branch {self.branch.name!r}" if self.branch else ""
        return f"{describe('frequency', self.frequency)}{kind} curve{branch}"

    def rates(self) -> tuple[FloatArray, FloatArray, list[str]]:
        """Return the ascending levels that have a value, their annual rates, and any caveats."""
        notes = list(self.notes)
        known = np.flatnonzero(~np.isnan(self.values))
        order = known[np.argsort(self.levels[known], kind="stable")]
        levels, rates = self.levels[order], self._annual(self.values[order], order)
        if levels.size > 2 and levels[0] == 0 and rates[0] >= rates.max():
            order, levels, rates = order[1:], levels[1:], rates[1:]
            notes.append("The rate at zero amplitude was left out: amplitudes are in logarithms.")
        if levels.size and not levels[0] > 0:
            raise self.error("the amplitude must be positive; remove the row", order[0])
        repeats = np.flatnonzero(np.diff(levels) == 0)
        if repeats.size:
            first, second = order[repeats[0]], order[repeats[0] + 1]
            raise self.error(
                f"the {self.name()} has {self.levels[first]:g} g already, in {self.place(first)}; "
                "remove one, tell the curves apart by a column of frequencies, sites or branches, "
                "or pick rows with the option where",
                second,
            )
        certain = int(np.cumprod(np.isinf(rates)).sum()) if self.quantity == "probability" else 0
        if certain:
            order, levels, rates = order[certain:], levels[certain:], rates[certain:]
            notes.append("A probability of 1 gives no finite rate: curves start after it.")
        lowest = np.minimum.accumulate(rates)
        noise = (rates > np.maximum(lowest, NUMERICAL_FLOOR)) & (rates < _NOISE) & (lowest >= 0)
        if noise.any():
            rates = np.where(noise, lowest, rates)
            notes.append(f"Rises in the numerical floor below {_NOISE:g} a year were levelled.")
        if not _is_curve(rates):
            fault = next(i for i in range(rates.size) if not _is_curve(rates[: i + 1]))
            raise self.error(
                f"the {self.name()} {'rises to' if rates[fault] > 0 else 'is'} {rates[fault]:g} "
                f"a year at {levels[fault]:g} g; exceedance rates cannot be negative or grow with "
                "amplitude, so correct this value or the one before",
                order[fault],
            )
        return levels, rates, notes

    def _annual(self, values: FloatArray, order: np.ndarray) -> FloatArray:
        if self.quantity == "rate":
            return values
        if self.quantity == "return_period":
            if (values <= 0).any():
                raise self.error("a return period must be positive", order[np.argmax(values <= 0)])
            return 1 / values
        if self.time_span is None:
            raise self.error(
                "the values are probabilities, but over no stated time; head the column as in "
                "'PoE in 50 years', or give time_span=50 (1 for annual probabilities)"
            )
        outside = (values < 0) | (values > 1)
        if outside.any():
            raise self.error(
                f"the probability {values[outside][0]:g} is not between 0 and 1; "
                "if it is a percentage, put (%) in the header",
                order[np.argmax(outside)],
            )
        return poisson_rate(values, self.time_span)


def _is_curve(rates: FloatArray) -> bool:
    try:
        check_curves(rates)
    except InputError:
        return False
    return True


def agreed(name: str, in_file: T | None, given: T | None) -> T | None:
    """Return what the file says or else the option, refusing an option that contradicts it."""
    if in_file is not None and given is not None and in_file != given:
        raise InputError(f"the file gives {name} as {in_file}, not {given}; remove the option")
    return given if in_file is None else in_file
