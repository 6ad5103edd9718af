"""The ground-motion model: what it reads, where it is defined, and its label-free evaluation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import dask
import numpy as np
from dask.delayed import Delayed
from numpy.typing import ArrayLike, NDArray

from xseis.core.dimensions import PGA, FloatArray, describe
from xseis.core.errors import InputError

Coefficients = Mapping[str, FloatArray]
Prediction = tuple[FloatArray, FloatArray]
Form = Callable[..., Prediction]
Limit = float | Literal["usgs"] | None

# What a model may read: units and meaning.
PARAMETERS = {
    "magnitude": ("1", "moment magnitude"),
    "mblg": ("1", "Lg body-wave magnitude"),
    "rjb": ("km", "distance to the rupture's surface projection"),
    "rrup": ("km", "closest distance to the rupture"),
    "rhypo": ("km", "hypocentral distance"),
    "vs30": ("m/s", "average shear-wave velocity of the top 30 m"),
    "rake": ("degree", "rake"),
    "z1p0": ("km", "depth to a shear-wave velocity of 1 km/s"),
}
DISTANCES = ("rjb", "rrup", "rhypo")

# Tables print 1/3 Hz as 0.3333.
_SAME_FREQUENCY = 2e-4


@dataclass(frozen=True, eq=False, repr=False)
class GroundMotionModel:
    """A ground-motion prediction equation (GMPE).

    Get one from `gmpe_model`, `read_gmpe` or `custom_gmpe`, and evaluate it with `ground_motion`.

    Attributes
    ----------
    name : str
        Its label in logic trees and messages.
    frequency : numpy.ndarray
        The frequencies at which it is defined, in Hz, ascending; PGA, if it has it, is last.
    parameters : tuple of str
        What it must be given, such as ``("magnitude", "rjb")``.
    defaults : mapping
        What it reads if given, with the value taken otherwise. NaN means unknown.
    """

    name: str
    frequency: FloatArray
    parameters: tuple[str, ...]
    # form(coefficients, **parameters), each parameter with a last axis of length 1.
    form: Form
    # Frequency is the last axis of each, followed by one more entry if `has_pgv`.
    coefficients: Coefficients
    defaults: Mapping[str, float] = field(default_factory=dict)
    has_pgv: bool = False
    citation: str = ""
    notes: tuple[str, ...] = ()
    # Ranges outside which a parameter is held at the edge; the Vs30 that the median stands for.
    held: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    site_vs30: tuple[float, float] = (0.0, np.inf)
    # Up to this Vs30 the publication has another equation, which is not bundled.
    refused_vs30: float = 0.0
    # Ranges of the data behind a regression, beyond which it is extrapolated.
    fitted: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Frequencies at which only the median is published, and sigma is interpolated.
    borrowed_sigma: tuple[float, ...] = ()
    median_cap: Limit = None
    clamp: Limit = None
    pga_frequency: float | None = None

    def __repr__(self) -> str:
        return f"<GroundMotionModel {self.name}({', '.join(self.reads)}): {self._coverage()}>"

    @property
    def reads(self) -> tuple[str, ...]:
        """Every parameter that the model uses, required or not."""
        return (*self.parameters, *self.defaults)

    @property
    def is_lazy(self) -> bool:
        """Whether the coefficients are yet to be computed, as those of a lazy regression are."""
        return any(map(dask.is_dask_collection, self.coefficients.values()))

    def as_task(self) -> Delayed:
        """Return the model as the argument of a dask task, which receives it computed."""
        if not self.is_lazy:
            return dask.delayed(self, traverse=False)
        shell = dask.delayed(replace(self, coefficients={}), traverse=False)
        return dask.delayed(replace)(shell, coefficients=dict(self.coefficients))

    def evaluate(self, frequency: ArrayLike, **values: ArrayLike) -> Prediction:
        """Return the ln median in g and the ln standard deviation, with frequency last.

        The parameters broadcast against each other; those the model does not read are ignored.
        Both results have the full shape, and may be read-only views.
        """
        wanted = np.atleast_1d(np.asarray(frequency, dtype=float))
        lower, upper, fraction = self._bracket(wanted)
        if not fraction.any():
            ln_median, sigma = self._rows(lower, values)
        else:
            rows, index = np.unique([lower, upper], return_inverse=True)
            below, above = index.reshape(2, -1)
            ln_median, sigma = (
                y[..., below] * (1 - fraction) + y[..., above] * fraction
                for y in self._rows(rows, values)
            )
        if self.median_cap is not None:
            ln_median = np.minimum(ln_median, self._ln_cap(wanted))
        return ln_median, sigma

    def evaluate_pgv(self, **values: ArrayLike) -> Prediction:
        """Return the ln median of PGV in cm/s and its ln standard deviation."""
        if not self.has_pgv:
            raise InputError(f"{self.name} has no PGV; choose a model that has")
        ln_median, sigma = self._rows(np.array([self.frequency.size]), values)
        return ln_median[..., 0], sigma[..., 0]

    def ln_clamp(self, frequency: ArrayLike) -> FloatArray:
        """Return the ln of the motion, in g, at which the upper tail ends; infinity for none."""
        wanted = np.atleast_1d(np.asarray(frequency, dtype=float))
        if self.clamp == "usgs":
            short = wanted > (1 + _SAME_FREQUENCY) / 0.75
            return np.log(np.select([wanted == PGA, short], [3.0, 6.0], np.inf))
        return np.full(wanted.shape, np.inf if self.clamp is None else np.log(self.clamp))

    def caveats(self, frequency: ArrayLike, **values: ArrayLike) -> list[str]:
        """Refuse frequencies and parameters that `evaluate` would, and list the notes to record.

        Each parameter may be given as its values or as its extremes. Computes nothing.
        """
        wanted = np.atleast_1d(np.asarray(frequency, dtype=float))
        lower, upper, fraction = self._bracket(wanted)
        self.require(values)
        notes = list(self.notes)
        if fraction.any():
            listed = ", ".join(f"{value:g}" for value in wanted[fraction > 0])
            notes.append(f"{self.name} is interpolated in log frequency at {listed} Hz.")
        for used in np.intersect1d(self.frequency[np.r_[lower, upper]], self.borrowed_sigma):
            notes.append(f"The sigma of {self.name} is interpolated at {used:g} Hz.")
        if ((self.frequency[upper] == PGA) != (wanted == PGA)).any():
            notes.append(f"{self.name} takes PGA to equal Sa at {self.pga_frequency:g} Hz.")
        for what, limit in (("median is capped", self.median_cap), ("tail ends", self.clamp)):
            if limit is not None:
                level = "the USGS limits" if limit == "usgs" else f"{limit:g} g"
                notes.append(f"{self.name}: the {what} at {level}.")
        for name, default in self.defaults.items():
            if name not in values and not np.isnan(default):
                notes.append(f"{self.name} was given no {name}, and takes {default:g}.")
        for name, (low, high) in self.held.items():
            if _may_leave(values.get(name, low), low, high):
                notes.append(f"{self.name} holds its edge for {name} outside {low:g} to {high:g}.")
        for name, (low, high) in self.fitted.items():
            if _may_leave(values.get(name, low), low, high):
                notes.append(f"{self.name} is extrapolated for {name} outside {low:g} to {high:g}.")
        low, high = self.site_vs30
        if "vs30" in values and _may_leave(values["vs30"], low, high):
            site = f"{low:g} to {high:g} m/s" if high < np.inf else f"{low:g} m/s or more"
            notes.append(f"{self.name} is for a Vs30 of {site}; its median ignores the one given.")
        return notes

    def require(self, given: Mapping[str, ArrayLike]) -> None:
        """Ask by name for each parameter that is missing. No distance stands in for another."""
        missing = [name for name in self.parameters if name not in given]
        if missing:
            wanted = " and ".join(f"{name} ({_meaning(name)})" for name in missing)
            raise InputError(f"{self.name} needs {wanted}; give {' and '.join(missing)}")
        if self.refused_vs30 and not dask.is_dask_collection(vs30 := given.get("vs30", np.nan)):
            softest = np.nanmin(np.asarray(vs30, dtype=float), initial=np.inf)
            if softest <= self.refused_vs30:
                raise InputError(
                    f"{self.name} is bundled for rock only, above {self.refused_vs30:g} m/s, but "
                    f"vs30 is {softest:g}; choose a model for soil"
                )

    def _rows(self, rows: NDArray[np.intp], values: Mapping[str, ArrayLike]) -> Prediction:
        self.require(values)
        if self.is_lazy:
            return self.as_task().compute(scheduler="synchronous")._rows(rows, values)
        given = {**self.defaults, **values}
        inputs = {name: np.asarray(given[name], dtype=float)[..., None] for name in self.reads}
        coefficients = {name: column[..., rows] for name, column in self.coefficients.items()}
        shape = np.broadcast_shapes(rows.shape, *(value.shape for value in inputs.values()))
        ln_median, sigma = self.form(coefficients, **inputs)
        return np.broadcast_to(ln_median, shape), np.broadcast_to(sigma, shape)

    def _bracket(self, wanted: FloatArray) -> tuple[NDArray[np.intp], NDArray[np.intp], FloatArray]:
        """Find the rows on either side of each frequency, and how far it lies between them."""
        nodes = self.frequency.copy()
        targets = wanted
        if self.pga_frequency is not None:
            if nodes[-1] != PGA:
                targets = np.where(wanted == PGA, self.pga_frequency, wanted)
            elif nodes.size == 1 or nodes[-2] < self.pga_frequency:
                nodes[-1] = self.pga_frequency
                targets = np.minimum(wanted, self.pga_frequency)
        same = np.isclose(targets[:, None], nodes, rtol=_SAME_FREQUENCY, atol=0.0)
        exact = same.any(axis=1)
        finite = nodes[nodes < PGA]
        inside = (targets > finite.min(initial=np.inf)) & (targets < finite.max(initial=0.0))
        if not (exact | inside).all():
            refused = float(wanted[~(exact | inside)][0])
            remedy = "leave that frequency out or choose another model"
            if self.pga_frequency is None and refused > finite.max(initial=0.0):
                remedy += ", or set pga_frequency to the frequency at which Sa equals PGA"
            raise InputError(
                f"{self.name} is not defined at {describe('frequency', refused)}: it covers "
                f"{self._coverage()}; {remedy}"
            )
        upper = np.where(exact, same.argmax(axis=1), np.searchsorted(nodes, targets))
        lower = np.where(exact, upper, upper - 1)
        fraction = np.zeros(wanted.shape)
        below, above = nodes[lower[~exact]], nodes[upper[~exact]]
        fraction[~exact] = np.log(targets[~exact] / below) / np.log(above / below)
        return lower, upper, fraction

    def _ln_cap(self, wanted: FloatArray) -> FloatArray:
        if self.median_cap == "usgs":
            # The USGS programs round ln 1.5 and ln 3 to these figures.
            return np.select(
                [wanted >= 100 * (1 - _SAME_FREQUENCY), wanted > 2 * (1 + _SAME_FREQUENCY)],
                [0.405, 1.099],
                np.inf,
            )
        return np.full(wanted.shape, np.inf if self.median_cap is None else np.log(self.median_cap))

    def _coverage(self) -> str:
        finite = self.frequency[self.frequency < PGA]
        parts = [f"{finite[0]:g} to {finite[-1]:g} Hz"] if finite.size else []
        return " and ".join(parts + ["PGA"] * (finite.size < self.frequency.size))


def _meaning(name: str) -> str:
    units, meaning = PARAMETERS[name]
    return meaning if units == "1" else f"{meaning}, {units}"


def _may_leave(values: ArrayLike, low: float, high: float) -> bool:
    if dask.is_dask_collection(values):
        return (low, high) != (0.0, np.inf)
    numbers = np.asarray(values, dtype=float)
    return bool(((numbers < low) | (numbers > high)).any())
