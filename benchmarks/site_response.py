"""Equivalent-linear site response against pyStrata, on the same random profiles.

    python benchmarks/site_response.py PEER_VENV

The environment needs ``pip install pystrata==0.5.4 pandas``. Both programs get the same sublayers,
curves, input, oscillators and tolerance, on one core. pyStrata runs the first few realizations.
"""

import argparse
import os
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))

import numpy as np
import xarray as xr

import xseis
from xseis.core.errors import XseisWarning
from xseis.motion.records import make_record

FREQUENCY = np.geomspace(0.1, 100.0, 100)
TOLERANCE = 0.001


def profiles(count: int) -> xr.Dataset:
    """Fifty layers with Darendeli's curves, 100 m deep, on rock."""
    depth = 2.0 * np.arange(50) + 1
    base = xseis.soil_profile(
        np.full(50, 2.0),
        [*(220 + 45 * depth**0.5), 1500],
        [19] * 50 + [22],
        ["darendeli"] * 50 + ["linear"],
        [None] * 50 + [0.01],
        plasticity_index=15,
        ocr=1,
        water_table=5,
    )
    return xseis.randomize_profile(base, count, seed=1)


def spectra() -> xr.Dataset:
    """Three of the SPID's control motions: 0.05, 0.2 and 0.5 g."""
    grid = np.geomspace(0.05, 100.0, 1024)
    return xseis.control_motions(fourier_frequency=grid).isel(level=[1, 3, 6])


def record(motion: xr.Dataset) -> xr.DataArray:
    """Twenty seconds of shaped noise at 0.25 g, which both programs pad to 8,192 points."""
    seconds = 0.005 * np.arange(4096)
    noise = np.random.default_rng(0).standard_normal(4096) * seconds**2 * np.exp(-0.6 * seconds)
    shape = motion["fourier_amplitude"].isel(level=1)
    shape = np.interp(np.fft.rfftfreq(4096, 0.005), shape["fourier_frequency"], shape, left=0)
    signal = np.fft.irfft(np.fft.rfft(noise) * shape)
    return make_record(0.25 * signal / abs(signal).max(), 0.005)


def respond(profile: xr.Dataset, motion: xr.Dataset | xr.DataArray) -> xr.Dataset:
    return xseis.site_response(
        profile, motion, FREQUENCY, tolerance=TOLERANCE, sublayer_frequency=None
    )


def timed(profile: xr.Dataset, motion: xr.Dataset | xr.DataArray) -> tuple[xr.Dataset, float]:
    """Return the result and the CPU seconds for one analysis, after compiling."""
    respond(profile.isel(realization=[0]), motion)
    start = time.process_time()
    result = respond(profile, motion)
    return result, (time.process_time() - start) / result["converged"].size


def peer(environment: Path, profile: xr.Dataset, **motion: np.ndarray) -> tuple[np.ndarray, float]:
    names = (
        "thickness",
        "vs",
        "unit_weight",
        "damping",
        "modulus_curve",
        "damping_curve",
        "strain",
    )
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "exchange.npz")
        arrays = {name: profile[name].values for name in names}
        np.savez(file, frequency=FREQUENCY, tolerance=TOLERANCE, **arrays, **motion)
        script = Path(__file__).with_name("site_response_peer.py")
        subprocess.run([environment / "bin" / "python", script, file], check=True)
        with np.load(file) as answer:
            return answer["results"], float(answer["seconds"])


def compare(
    title: str, result: xr.Dataset, seconds: float, theirs: tuple[np.ndarray, float]
) -> None:
    expected, their_seconds = theirs
    # pyStrata's oscillators wrap around and peak only at samples, so records are compared as such.
    name = "surface_acceleration" if "time" in result.dims else "surface_sa"
    ours = result[name].transpose("realization", ...).values[: len(expected)]
    expected = expected.reshape(ours.shape)
    scale = abs(expected).max(axis=-1, keepdims=True) if "time" in result.dims else expected
    print(
        f"{title}: xseis {1000 * seconds:.2f} ms, pyStrata {1000 * their_seconds:.0f} ms an "
        f"analysis; {their_seconds / seconds:.0f} times faster; {name} within "
        f"{abs((ours - expected) / scale).max():.2%}; {result['iterations'].mean():.1f} iterations"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("environment", type=Path, help="a virtual environment with pyStrata")
    environment = parser.parse_args().environment
    warnings.simplefilter("ignore", XseisWarning)
    motion, many = spectra(), profiles(1280)

    # Both time the same analyses; xseis repeats them, to be long enough to time.
    few = many.isel(realization=slice(12))
    repeated = few.drop_vars("realization").isel(realization=np.tile(np.arange(12), 32))
    theirs = peer(
        environment,
        few,
        fourier_frequency=motion["fourier_frequency"].values,
        fourier_amplitude=motion["fourier_amplitude"].values,
        duration=motion["duration"].values,
    )
    compare("RVT", *timed(repeated, motion), theirs)
    shaking = record(motion)
    theirs = peer(environment, few, record=shaking.values, time_step=np.array(0.005))
    compare("Time series", *timed(repeated.isel(realization=slice(48)), shaking), theirs)

    lazy = respond(many.chunk(realization=160), motion)["surface_sa"]
    best = {1: np.inf, 2: np.inf}
    for threads in [1, 2] * 3:
        start = time.perf_counter()
        lazy.compute(scheduler="threads", num_workers=threads)
        best[threads] = min(best[threads], time.perf_counter() - start)
    print(f"Two threads: {best[1] / best[2]:.2f} times one ({best[1]:.1f} s, {best[2]:.1f} s)")


if __name__ == "__main__":
    main()
