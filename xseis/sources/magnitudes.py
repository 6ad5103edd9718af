"""Magnitude distributions, their bins, and the seismic moment that they release."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.core.magnitudes import seismic_moment
from xseis.sources.part import (
    Magnitude,
    NotNegative,
    Number,
    OneOrMore,
    Part,
    Positive,
    exactly_one,
)
from xseis.tree.branches import check_weights

BIN_WIDTH = 0.05
BinWidth = Annotated[Number, Field(ge=0.001, le=1)]
BValue = Annotated[Number, Field(gt=0, le=3)]
_MOMENT_STEP = 0.001


def bin_edges(lowest: float, highest: float, width: float) -> FloatArray:
    """Step up from `lowest`, so that distributions that differ at the top share their bins."""
    count = max(1, int(np.ceil((highest - lowest) / width - 1e-6)))
    return np.append(lowest + width * np.arange(count), highest)


def bin_centres(edges: FloatArray) -> FloatArray:
    """Rounded, so that round-off neither splits equal bins nor moves one across a threshold."""
    return np.round((edges[:-1] + edges[1:]) / 2, 9)


class _Continuous(Part):
    m_min: Magnitude
    """The smallest magnitude counted."""
    m_max: Magnitude
    """The largest magnitude."""
    bin_width: BinWidth = BIN_WIDTH
    """The width of the bins, each of which acts at its centre."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.m_max <= self.m_min:
            raise InputError(f"m_max ({self.m_max:g}) must be above m_min ({self.m_min:g})")
        return self

    def bins(self) -> tuple[FloatArray, FloatArray]:
        """Return the magnitudes, and the share of the earthquakes at each."""
        edges = self._edges()
        counts = -np.diff(self._above(edges))
        return bin_centres(edges), counts / counts.sum()

    def own_rate(self) -> float | None:
        """Return the annual rate, if the distribution states one itself."""
        return None

    def moment_per_earthquake(self) -> float:
        """Return the moment released per earthquake counted, with that of those too small."""
        edges = bin_edges(self._moment_from(), self.m_max, _MOMENT_STEP)
        moment = -np.diff(self._above(edges)) @ seismic_moment(bin_centres(edges))
        return float(moment / -np.diff(self._above(np.array([self.m_min, self.m_max])))[0])

    def _edges(self) -> FloatArray:
        return bin_edges(self.m_min, self.m_max, self.bin_width)

    def _moment_from(self) -> float:
        return self.m_min

    def _above(self, magnitude: FloatArray) -> FloatArray:
        """The number of larger earthquakes, up to a factor and a constant."""
        raise NotImplementedError


class ExponentialMagnitudes(_Continuous):
    """The Gutenberg-Richter distribution, truncated at both ends (NUREG/CR-6769 section 2.2)."""

    type: Literal["exponential"] = "exponential"
    """`"exponential"`."""
    b_value: BValue
    """The slope of log₁₀ rate against magnitude."""
    a_value: Number | None = None
    """In place of the source's rate: 10^(a − b m₁) − 10^(a − b m₂) a year lie from m₁ to m₂."""

    def own_rate(self) -> float | None:
        if self.a_value is None:
            return None
        return float(10**self.a_value * -np.diff(self._above(self._edges()[[0, -1]]))[0])

    def _moment_from(self) -> float:
        return 0.0

    def _above(self, magnitude: FloatArray) -> FloatArray:
        return 10 ** (-self.b_value * magnitude)


class UniformMagnitudes(_Continuous):
    """Magnitudes equally likely between two limits (NUREG/CR-6769 section 2.2)."""

    type: Literal["uniform"] = "uniform"
    """`"uniform"`."""

    def _above(self, magnitude: FloatArray) -> FloatArray:
        return -magnitude


class CharacteristicMagnitudes(_Continuous):
    """Youngs and Coppersmith (1985): exponential, then level over the top half unit.

    The level part has the density that the exponential has one unit below its start.
    """

    type: Literal["characteristic"] = "characteristic"
    """`"characteristic"`."""
    b_value: BValue
    """The slope of the exponential part."""

    def _moment_from(self) -> float:
        return 0.0

    def _above(self, magnitude: FloatArray) -> FloatArray:
        start = self.m_max - 0.5
        density = self.b_value * np.log(10) * 10 ** (-self.b_value * (start - 1))
        exponential = 10 ** (-self.b_value * np.minimum(magnitude, start))
        return exponential - density * np.maximum(magnitude - start, 0)


class NormalMagnitudes(_Continuous):
    """A normal distribution of magnitude, truncated at both ends."""

    type: Literal["normal"] = "normal"
    """`"normal"`."""
    mean: Magnitude
    """The mean before truncation."""
    sigma: Positive
    """The standard deviation before truncation."""

    @model_validator(mode="after")
    def _covers_mean(self) -> Self:
        if not self.m_min <= self.mean <= self.m_max:
            raise InputError("mean must lie between m_min and m_max")
        return self

    def _above(self, magnitude: FloatArray) -> FloatArray:
        return ndtr((self.mean - magnitude) / self.sigma)


class TabulatedMagnitudes(Part):
    """One characteristic magnitude, or a list of magnitudes with weights or annual rates."""

    type: Literal["tabulated"] = "tabulated"
    """`"tabulated"`."""
    magnitude: Annotated[tuple[Magnitude, ...], OneOrMore, Field(min_length=1)]
    """One magnitude, or a list."""
    weights: tuple[NotNegative, ...] | None = None
    """The share of the source's earthquakes at each magnitude of a list."""
    rates: Annotated[tuple[NotNegative, ...], OneOrMore] | None = None
    """In place of `weights` and the source's rate: the annual rate at each, not cumulative."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.magnitude) > 1 or self.weights is not None:
            exactly_one(self, "weights", "rates")
        given = self.weights if self.rates is None else self.rates
        if given is not None and len(given) != len(self.magnitude):
            raise InputError(
                f"there are {len(self.magnitude)} magnitudes but {len(given)} weights or rates"
            )
        if self.weights is not None:
            check_weights(self.weights, "the weights of the magnitudes")
        return self

    def bins(self) -> tuple[FloatArray, FloatArray]:
        """Return the magnitudes, and the share of the earthquakes at each."""
        counts = np.array(self.weights or self.rates or (1.0,))
        return np.array(self.magnitude), counts / (counts.sum() or 1.0)

    def own_rate(self) -> float | None:
        """Return the annual rate, if the distribution states one itself."""
        return None if self.rates is None else sum(self.rates)

    def moment_per_earthquake(self) -> float:
        """Return the mean moment of an earthquake."""
        magnitude, share = self.bins()
        return float(share @ seismic_moment(magnitude))


Magnitudes = Annotated[
    ExponentialMagnitudes
    | UniformMagnitudes
    | CharacteristicMagnitudes
    | NormalMagnitudes
    | TabulatedMagnitudes,
    Field(discriminator="type"),
]
