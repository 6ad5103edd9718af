"""Synthetic accelerograms by the stochastic method."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import fft

from xseis.core.dimensions import FloatArray, label
from xseis.core.errors import InputError
from xseis.core.interpolation import interpolate
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, add_notes, inherit
from xseis.core.random import generator
from xseis.motion.fourier import check_motion, parameter
from xseis.motion.records import COMPONENTS, MAXIMUM_SAMPLES

# Saragoni and Hart's window peaks at 0.2 of twice the duration, and has fallen to 0.05 at its end.
_PEAK, _END_LEVEL, _STRETCH = 0.2, 0.05, 2.0
_EXPONENT = -_PEAK * np.log(_END_LEVEL) / (1 + _PEAK * (np.log(_PEAK) - 1))
_QUIET = 3.0  # s of rest before the motion, into which long periods spread.
_LEAST_LENGTH = 40.0


def synthetic_records(
    motion: xr.Dataset,
    sets: int = 1,
    *,
    seed: int = 0,
    components: Sequence[str] = COMPONENTS,
    time_step: float = 0.005,
    length: float | None = None,
) -> xr.DataArray:
    """Simulate records that have, on average, a motion's Fourier spectrum (Boore 2003).

    Gaussian noise is shaped in time by the window of Saragoni and Hart (1974), and in frequency by
    the spectrum. The 5-75% duration is about half the motion's duration.

    Parameters
    ----------
    motion : xarray.Dataset
        From `point_source_motion`, `inverse_rvt` or `rvt_motion`. Its other dimensions are kept,
        and share their noise. If it is lazy, so are the records, in chunks of one set.
    sets : int
        The number of sets.
    seed : int
        A record depends on this, its set and its component's name, and not on how many there are.
    components : sequence of str
        Their names. All have the same spectrum and independent noise.
    time_step : float
        In s. Nothing of the spectrum above the Nyquist frequency is kept.
    length : float, optional
        In s: at least 3 s more than twice the duration. The default is 40 s, or more for a long
        motion; a lazy motion must be given one.

    Returns
    -------
    xarray.DataArray
        Acceleration in g along ``set``, ``component`` and ``time``.
    """
    check_motion(motion)
    generator(seed)
    parameter("time_step", time_step)
    if not isinstance(sets, int | np.integer) or sets < 1:
        raise InputError(f"sets must be a whole number from 1; got {sets!r}")
    if isinstance(components, str) or not 0 < len(components) == len(set(components)):
        raise InputError("components must be a list of different names, such as ['h1', 'h2', 'v']")
    duration = motion["duration"]
    if length is None:
        if duration.chunks is not None:
            raise InputError("the motion's duration is lazy, so give the records' length in s")
        length = max(_LEAST_LENGTH, float(np.ceil(_QUIET + 3 * duration.max())))
    samples = round(float(parameter("length", length)) / time_step)
    if not 2 <= samples <= MAXIMUM_SAMPLES:
        raise InputError(
            f"a record needs from 2 to {MAXIMUM_SAMPLES:,} points, not {samples:,}; "
            "check its length and time step"
        )
    if duration.chunks is None:
        _check_length(duration.values, length, time_step)
    numbers = xr.DataArray(np.arange(sets), coords={"set": np.arange(sets)})
    records = xr.apply_ufunc(
        _simulate_block,
        whole(motion["fourier_amplitude"], "fourier_frequency"),
        duration,
        numbers.chunk(set=1) if motion.chunks else numbers,
        kwargs={
            "grid": motion["fourier_frequency"].values,
            "seed": seed,
            "components": tuple(map(str, components)),
            "samples": samples,
            "time_step": time_step,
        },
        input_core_dims=[["fourier_frequency"], [], []],
        output_core_dims=[["component", "time"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"component": len(components), "time": samples}},
    ).assign_coords(component=np.array(components, object), time=time_step * np.arange(samples))
    records = inherit(label(records, "acceleration", "g", "acceleration"), motion)
    return add_notes(
        add_methods(records, "Synthetic records by the stochastic method (Boore 2003)."),
        "The records are synthetic, with the phase of windowed noise and not of an earthquake.",
    )


def _check_length(duration: FloatArray, length: float, time_step: float) -> None:
    if length < (needed := _QUIET + _STRETCH * duration.max()) - time_step:
        raise InputError(
            f"a motion that lasts {duration.max():.3g} s does not fit in {length:g} s; give a "
            f"length of {np.ceil(needed):g} s or more"
        )
    if duration.min() < 4 * time_step:
        raise InputError(f"a motion that lasts {duration.min():.3g} s needs a shorter time step")


def _simulate_block(
    amplitude: FloatArray,
    duration: FloatArray,
    number: np.ndarray,
    *,
    grid: FloatArray,
    seed: int,
    components: tuple[str, ...],
    samples: int,
    time_step: float,
) -> FloatArray:
    _check_length(np.asarray(duration), samples * time_step, time_step)
    size = 2 * fft.next_fast_len(samples, real=True)
    wanted = np.zeros((*amplitude.shape[:-1], 1, size // 2 + 1))
    wanted[..., 0, 1:] = np.nan_to_num(
        interpolate(fft.rfftfreq(size, time_step)[1:], grid, amplitude)
    )
    noise = np.array(
        [
            [generator(seed, "record", int(n), name).normal(size=samples) for name in components]
            for n in number.flat
        ]
    ).reshape(*number.shape, len(components), samples)
    elapsed = np.maximum(time_step * np.arange(samples) - _QUIET, 0.0)
    rise = elapsed / (_PEAK * _STRETCH * np.asarray(duration)[..., None, None])
    spectrum = fft.rfft(noise * (rise * np.exp(1 - rise)) ** _EXPONENT, size)
    spectrum /= np.sqrt(np.mean(np.abs(spectrum) ** 2, axis=-1, keepdims=True))
    return fft.irfft(spectrum * wanted / time_step, size)[..., :samples]
