"""Response spectra of records and of RVT motions."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, axis, label
from xseis.core.errors import InputError
from xseis.core.lazy import whole
from xseis.core.notes import add_notes, inherit
from xseis.motion.fourier import check_motion, event_of, resolve
from xseis.motion.oscillator import record_spectra
from xseis.motion.records import check_record
from xseis.motion.rvt import rvt_spectra

# The widest step in ln frequency, over the damping ratio, that sums a resonance to 0.1%.
RESOLUTION = 0.85


def response_spectrum(
    motion: xr.DataArray | xr.Dataset, frequency: ArrayLike, damping: float = 0.05
) -> xr.DataArray:
    """Compute the pseudo-acceleration response spectrum of a record or of an RVT motion.

    Parameters
    ----------
    motion : xarray.DataArray or xarray.Dataset
        Accelerations in g along ``time``, or a motion from `rvt_motion`. Other dimensions are kept.
    frequency : array_like
        Oscillator frequencies in Hz. `PGA` (infinity) gives the peak acceleration.
    damping : float
        Damping ratio of the oscillators: 0.05 is 5%.

    Returns
    -------
    xarray.DataArray
        Pseudo-spectral acceleration in g along ``frequency``, ascending.

    Notes
    -----
    A record is read as the band-limited signal through its samples, so the spectrum holds up to
    the Nyquist frequency; its PGA is its largest sample. Free vibration after the record's end
    counts. An RVT motion is evaluated by the method in its attributes.
    """
    frequencies = axis("frequency", frequency)
    options: dict[str, object] = {"frequency": frequencies.values, "damping": damping}
    if isinstance(motion, xr.Dataset):
        check_damping(damping)
        method = check_motion(motion)
        fine = whole(resolve(motion, RESOLUTION * damping), "fourier_frequency")
        fourier_frequency = fine["fourier_frequency"].values
        arguments = [fine["fourier_amplitude"], fine["duration"], *event_of(fine)]
        options |= {"fourier_frequency": fourier_frequency, "method": method}
        core, notes = "fourier_frequency", coverage_notes(fourier_frequency, frequencies.values)
    else:
        check_damping(damping, zero=True)
        options["time_step"] = check_record(motion)
        core, arguments, notes = "time", [whole(motion, "time")], []
    spectrum = xr.apply_ufunc(
        record_spectra if core == "time" else rvt_spectra,
        *arguments,
        kwargs=options,
        input_core_dims=[[core]] + [[]] * (len(arguments) - 1),
        output_core_dims=[["frequency"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"frequency": frequencies.size}},
    )
    spectrum = spectrum.assign_coords(frequency=frequencies)
    spectrum = label(spectrum, "sa", "g", "pseudo-spectral acceleration")
    return add_notes(inherit(spectrum.assign_attrs(damping=float(damping)), motion), *notes)


def check_damping(damping: float, *, zero: bool = False) -> None:
    """Refuse an oscillator damping that is not a ratio. RVT has no answer for zero damping."""
    least = 0.0 if zero else 0.001
    if not isinstance(damping, int | float | np.floating) or not least <= damping < 1:
        raise InputError(
            f"damping must be a ratio from {least:g} to below 1, such as 0.05 for 5%; "
            f"got {damping!r}"
        )


def coverage_notes(fourier_frequency: FloatArray, frequency: FloatArray) -> list[str]:
    """Say so if an oscillator resonates where a Fourier spectrum is not given."""
    lowest, highest = fourier_frequency[[0, -1]]
    finite = frequency[np.isfinite(frequency)]
    if ((finite >= lowest) & (finite <= highest)).all():
        return []
    return [
        f"The Fourier spectrum is taken as zero outside {lowest:g} to {highest:g} Hz, so the "
        "response of oscillators outside that range may be too low."
    ]
