"""One earthquake on a finite fault: spectra and time histories at chosen sites."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from xseis.core.dimensions import FloatArray, aligned, label, label_coordinates
from xseis.core.errors import InputError
from xseis.core.magnitudes import seismic_moment
from xseis.core.notes import add_methods, add_notes
from xseis.core.random import generator
from xseis.motion.fourier import parameter, rvt_motion
from xseis.motion.spectra import check_damping, response_spectrum
from xseis.simulation import crust
from xseis.simulation.parameters import StochasticModel, stochastic_model
from xseis.simulation.presets import preset_notes
from xseis.simulation.rupture import Arrivals, Fault, Subevents, rise_time
from xseis.simulation.simulate import FINITE_METHOD, fourier_frequencies, oscillator_frequencies

_MOST_SUBEVENTS = 2_000_000
_CHUNK_VALUES = 1_000_000
_HISTORY_NOTE = (
    "The finite source's time histories have its Fourier spectrum and its duration, but their "
    "response spectra average up to 30% below its RVT spectra."
)


def finite_source_motion(
    model: str | StochasticModel,
    frequency: ArrayLike | None = None,
    *,
    magnitude: float,
    along_km: float | xr.DataArray,
    across_km: float | xr.DataArray,
    length_km: float | None = None,
    width_km: float | None = None,
    nucleation: tuple[float, float] | None = None,
    slip: ArrayLike | None = None,
    realizations: int = 30,
    seed: int = 0,
    time_step: float | None = None,
    damping: float = 0.05,
) -> xr.Dataset:
    """Simulate an earthquake on a rectangular fault as a sum of stochastic point sources. Lazy.

    Parameters
    ----------
    model : str or StochasticModel
        Gives the median path, kappa and crust, the subevents, and the fault's dip and top.
    frequency : array_like, optional
        Oscillator frequencies in Hz, as in `simulate_ground_motion`.
    magnitude : float
        Moment magnitude.
    along_km, across_km : float or xarray.DataArray
        The site, from the middle of the top edge: along strike, and toward the dip. All sites of a
        realization see the same rupture.
    length_km, width_km : float, optional
        By default the area is 10^(M - 4) km², and square until it reaches the model's `bottom_km`.
    nucleation : (float, float), optional
        Where rupture starts, as fractions of the length and of the width. By default it is random.
    slip : array_like, optional
        Relative slip in equal cells, along strike by down dip. By default it is random.
    realizations, seed : int
        Each realization draws its own slip, nucleation, and places and times of subevents.
    time_step : float, optional
        In s. If given, the result has time histories.
    damping : float
        Damping ratio of the oscillators.

    Returns
    -------
    xarray.Dataset
        An RVT motion on rock, which `site_response` takes, over ``realization``. With it ``sa``,
        ``relative_slip``, ``nucleation_along``, ``nucleation_down``, ``moment``, ``rise_time``,
        the ``corner_frequency`` and ``stress_drop`` of the Brune source that has the same low- and
        high-frequency levels, and, given a `time_step`, ``acceleration``.

    Notes
    -----
    WSRC-TR-2005-00551, Appendix A of the South Carolina study, equations A-7 to A-10.
    """
    model = stochastic_model(model)
    check_damping(damping)
    generator(seed)
    frequencies = oscillator_frequencies(model, frequency)
    fault = _fault(model, magnitude, length_km, width_km)
    if not isinstance(realizations, int | np.integer) or realizations < 1:
        raise InputError(f"realizations must be a count, 1 or more; got {realizations!r}")
    if nucleation is not None and not (
        np.shape(nucleation) == (2,) and all(0 <= x <= 1 for x in nucleation)
    ):
        raise InputError("nucleation must be two fractions, of the length and the width, 0 to 1")
    along, across = _coordinate("along_km", along_km), _coordinate("across_km", across_km)
    aligned(along, across)
    reach = (along**2 + across**2) ** 0.5
    samples = 1
    if time_step is not None:
        if not 0.0005 <= time_step <= 0.05:
            raise InputError(f"time_step is {time_step:g} s; give 0.0005 to 0.05")
        samples = fft.next_fast_len(int(fault.longest_record(float(reach.max())) / time_step), True)
    grid = fourier_frequencies(damping)
    scenario = _Scenario(fault, seed, grid, nucleation, _slip(slip, fault), time_step, samples)
    size = min(max(_CHUNK_VALUES // (max(samples, grid.size) * reach.size), 1), 10)
    numbers = xr.DataArray(np.arange(realizations), coords={"realization": np.arange(realizations)})
    numbers = numbers.chunk(size)

    amplitude, duration, acceleration = xr.apply_ufunc(
        scenario.shake,
        along,
        across,
        numbers,
        output_core_dims=[["fourier_frequency"], [], ["time"]],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float] * 3,
        dask_gufunc_kwargs={"output_sizes": {"fourier_frequency": grid.size, "time": samples}},
    )
    method = model.rvt()
    result = rvt_motion(
        grid,
        amplitude,
        duration,
        peak_factor=method.peak_factor,
        duration_correction=method.duration_correction,
    )
    spectrum = response_spectrum(result, frequencies, damping)
    result["sa"] = label(spectrum, "sa", "g", "simulated spectral acceleration")
    if time_step is not None:
        acceleration = acceleration.assign_coords(time=np.arange(samples) * time_step)
        result["acceleration"] = label(acceleration, "acceleration", "g", "simulated acceleration")
        result = add_notes(result, _HISTORY_NOTE)
    result = add_methods(
        label_coordinates(result.assign(_source(scenario, numbers))), FINITE_METHOD
    )
    return add_notes(result, *preset_notes(model.preset, random_crust=False))


@dataclass(frozen=True)
class _Scenario:
    fault: Fault
    seed: int
    fourier_frequency: FloatArray
    nucleation: tuple[float, float] | None
    slip: FloatArray | None
    time_step: float | None
    samples: int

    def draw(self, realization: int) -> Subevents:
        random = generator(self.seed, "rupture", realization)
        return self.fault.draw(random, self.nucleation, self.slip)

    def describe(self, realization: int) -> tuple[FloatArray, float, float, float, float]:
        drawn = self.draw(realization)
        moment = drawn.weight.sum() * seismic_moment(self.fault.subevent_magnitude)
        along, down = drawn.nucleation
        return drawn.slip, along, down, float(moment), self.fault.corner(drawn)

    def shake(
        self, along: float, across: float, realization: int
    ) -> tuple[FloatArray, float, FloatArray]:
        model, layer = self.fault.model, self.fault.rock[0]
        site = np.array([along, across])
        arrivals = Arrivals(self.fault, self.draw(realization), site, model.q0, model.kappa)
        amplitude, duration = arrivals.spectrum(self.fourier_frequency)
        history = np.zeros(1)
        if self.time_step is not None:
            linear = np.maximum(fft.rfftfreq(self.samples, self.time_step), 1e-6)
            random = generator(self.seed, "phase", f"{along:.9g} {across:.9g}", realization)
            gain = crust.amplification(model, linear, layer)[0]
            history = arrivals.history(self.samples, self.time_step, gain, random)
        gain = crust.amplification(model, self.fourier_frequency, layer)[0]
        return amplitude * gain, duration, history


def _source(scenario: _Scenario, numbers: xr.DataArray) -> dict[str, xr.DataArray]:
    fault, cells = scenario.fault, ["along_strike", "down_dip"]
    slip, along, down, moment, corner = xr.apply_ufunc(
        scenario.describe,
        numbers,
        output_core_dims=[cells, [], [], [], []],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float] * 5,
        dask_gufunc_kwargs={"output_sizes": dict(zip(cells, fault.shape, strict=True))},
    )
    for name, side, count in zip(cells, (fault.length, fault.width), fault.shape, strict=True):
        start = -side / 2 if name == "along_strike" else 0.0
        middles = start + (np.arange(count) + 0.5) * side / count
        slip = slip.assign_coords({name: (name, middles, {"units": "km"})})
    one_bar = fault.brune_corner(fault.magnitude, 1.0)
    variables = [
        (slip, "relative_slip", "1", "slip over its mean"),
        (along, "nucleation_along", "1", "nucleation, as a fraction of the length"),
        (down, "nucleation_down", "1", "nucleation, as a fraction of the width"),
        (moment, "moment", "dyne cm", "sum of the subevents' moments"),
        (corner, "corner_frequency", "Hz", "corner of the equivalent Brune source"),
        ((corner / one_bar) ** 3, "stress_drop", "bar", "its stress drop"),
        (xr.DataArray(rise_time(fault.magnitude)), "rise_time", "s", "duration of slip at a point"),
    ]
    return {variable[1]: label(*variable) for variable in variables}


def _fault(
    model: StochasticModel, magnitude: float, length: float | None, width: float | None
) -> Fault:
    if isinstance(magnitude, xr.DataArray) and magnitude.ndim:
        raise InputError("a scenario has one magnitude; use simulate_ground_motion for several")
    parameter("magnitude", magnitude, largest=9.5)
    for name, side in (("length_km", length), ("width_km", width)):
        parameter(name, 1.0 if side is None else side, largest=1500.0)
    fault = Fault.sized(model, float(magnitude), length, width)
    if max(fault.moment_ratio, math.prod(fault.shape)) > _MOST_SUBEVENTS:
        raise InputError("the fault needs over 2 million subevents; raise subevent_magnitude")
    return fault


def _coordinate(name: str, value: float | xr.DataArray) -> xr.DataArray:
    if not isinstance(value, xr.DataArray) and np.ndim(value):
        raise InputError(f"{name} must be one number, or a DataArray that names its dimensions")
    values = xr.DataArray(value).astype(float)
    if not (abs(values) <= 2000).all():
        raise InputError(f"{name} must be a distance in km, between -2,000 and 2,000")
    return values


def _slip(slip: ArrayLike | None, fault: Fault) -> FloatArray | None:
    """Average a slip model of any resolution over the subfaults."""
    if slip is None:
        return None
    values = np.asarray(slip, dtype=float)
    if values.ndim != 2 or not (values >= 0).all() or not 0 < values.sum() < np.inf:
        raise InputError("slip must be rows of numbers, none negative and not all zero")
    overlaps = [
        np.diff(np.clip(np.linspace(0, old, new + 1)[:, None] - np.arange(old), 0, 1), axis=0)
        for old, new in zip(values.shape, fault.shape, strict=True)
    ]
    return overlaps[0] @ values @ overlaps[1].T
