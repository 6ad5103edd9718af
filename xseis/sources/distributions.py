"""Continuous distributions of a source's uncertain parameters."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError
from xseis.sources.part import Number, Part, Positive, exactly_one

_QUADRATURE = 2**14


class _Distribution(Part):
    def quantile(self, probability: FloatArray) -> FloatArray:
        """Return the values below which these shares of the distribution lie."""
        raise NotImplementedError

    def moment(self, power: int) -> float:
        """Return the mean of the value to this power."""
        return float(np.mean(self._spread(_QUADRATURE) ** float(power)))

    def points(self, count: int) -> FloatArray:
        """Return the means of `count` equally likely classes."""
        return self._spread(count * (_QUADRATURE // count)).reshape(count, -1).mean(axis=1)

    def _spread(self, count: int) -> FloatArray:
        return self.quantile((np.arange(count) + 0.5) / count)


class Lognormal(_Distribution):
    """A lognormal distribution, as of a recurrence interval (WSRC-TR-2005-00551, appendix B)."""

    type: Literal["lognormal"] = "lognormal"
    """`"lognormal"`."""
    mean: Positive | None = None
    """The arithmetic mean."""
    median: Positive | None = None
    """In place of `mean`, the median."""
    sigma_ln: Annotated[Positive, Field(le=5)]
    """The standard deviation of the natural logarithm."""

    @model_validator(mode="after")
    def _centred(self) -> Self:
        exactly_one(self, "mean", "median")
        return self

    def quantile(self, probability: FloatArray) -> FloatArray:
        return self._median() * np.exp(self.sigma_ln * ndtri(probability))

    def moment(self, power: int) -> float:
        return float(self._median() ** power * np.exp((power * self.sigma_ln) ** 2 / 2))

    def _median(self) -> float:
        return self.median or (self.mean or 0.0) * float(np.exp(-(self.sigma_ln**2) / 2))


class Normal(_Distribution):
    """A normal distribution, truncated if limits are given."""

    type: Literal["normal"] = "normal"
    """`"normal"`."""
    mean: Number
    """The mean before truncation."""
    sigma: Positive
    """The standard deviation before truncation."""
    lower: Number | None = None
    """The lowest value."""
    upper: Number | None = None
    """The highest value."""

    @model_validator(mode="after")
    def _covers_mean(self) -> Self:
        low, high = self._limits()
        if not low <= 0.5 <= high or low == high:
            raise InputError("mean must lie between lower and upper")
        return self

    def quantile(self, probability: FloatArray) -> FloatArray:
        low, high = self._limits()
        return self.mean + self.sigma * ndtri(low + probability * (high - low))

    def _limits(self) -> tuple[float, float]:
        low = 0.0 if self.lower is None else ndtr((self.lower - self.mean) / self.sigma)
        return low, 1.0 if self.upper is None else ndtr((self.upper - self.mean) / self.sigma)


class Uniform(_Distribution):
    """A uniform distribution."""

    type: Literal["uniform"] = "uniform"
    """`"uniform"`."""
    lower: Number
    """The lowest value."""
    upper: Number
    """The highest value."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.upper <= self.lower:
            raise InputError("upper must be above lower")
        return self

    def quantile(self, probability: FloatArray) -> FloatArray:
        return self.lower + probability * (self.upper - self.lower)


Distribution = Annotated[Lognormal | Normal | Uniform, Field(discriminator="type")]
