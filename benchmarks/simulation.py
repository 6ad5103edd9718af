"""Stochastic rock simulations beside pyRVT, on one thread.

    python -m venv peers && peers/bin/pip install pyrvt
    python benchmarks/simulation.py peers

xseis is timed for the whole of examples/simulate_gmpe.toml: draws, random crusts, wave propagation,
Fourier spectra, peaks and the regression. pyRVT is handed the finished Fourier spectra of a sample
of those simulations and is timed for their peaks alone, by the same method on the same frequencies.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))

import numpy as np

PRESET = "NUREG6769_ceus_rock_single_corner"
REALIZATIONS, PEER_REALIZATIONS, REPEATS = 500, 10, 3


def fastest(job):
    """Return the least CPU time of a job after a first run that compiles it, and its result."""
    job()
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        result = job()
        times.append(time.process_time() - start)
    return min(times), result


def run_peer(folder):
    import pyrvt

    given = dict(np.load(folder / "spectra.npz"))
    calculator = pyrvt.peak_calculators.BooreJoyner1984()

    def job():
        spectra = []
        for amplitude, duration in zip(given["amplitude"], given["duration"], strict=True):
            motion = pyrvt.motions.RvtMotion(given["grid"], amplitude, duration, calculator)
            spectra.append([*motion.calc_osc_accels(given["frequency"], 0.05), motion.calc_peak()])
        return spectra

    seconds, spectra = fastest(job)
    np.savez(folder / "peer.npz", seconds=seconds, sa=spectra, version=pyrvt.__version__)


def compare(peer_python):
    import dask

    import xseis
    from xseis.simulation import crust
    from xseis.simulation.batch import Batch
    from xseis.simulation.simulate import fourier_frequencies

    dask.config.set(scheduler="synchronous")

    def job():
        simulations = xseis.simulate_ground_motion(PRESET, realizations=REALIZATIONS)
        return xseis.fit_gmpe(simulations).assign(sa=simulations["sa"]).compute()["sa"]

    seconds, sa = fastest(job)
    model, frequency = xseis.stochastic_model(PRESET), sa["frequency"].values
    grid = fourier_frequencies(0.05)
    shallow = crust.shallow_crust(model, PEER_REALIZATIONS, 0, PEER_REALIZATIONS)
    amplitude, duration, *_ = Batch(model, 0, grid, frequency, 0.05).spectra(
        np.arange(PEER_REALIZATIONS), *(shallow[name].values for name in crust.SHALLOW_VARIABLES)
    )
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            Path(folder) / "spectra.npz",
            grid=grid,
            amplitude=amplitude.reshape(-1, grid.size),
            duration=duration.ravel(),
            frequency=frequency[:-1],
        )
        subprocess.run([peer_python, __file__, "--as-peer", folder], check=True)
        peer = dict(np.load(Path(folder) / "peer.npz"))

    sample = sa.transpose("realization", ...)[:PEER_REALIZATIONS].values.reshape(peer["sa"].shape)
    count = sa.size // frequency.size
    ours, theirs = seconds / count, peer["seconds"] / duration.size
    print(
        f"{count:,} simulations, {frequency.size} spectral values, {grid.size} Fourier frequencies"
    )
    print(f"xseis        {ours * 1e6:8.0f} µs each, {seconds:.2f} s in all")
    print(f"pyRVT {peer['version']}  {theirs * 1e6:8.0f} µs each, from {duration.size} of them")
    print(f"ratio        {theirs / ours:8.0f}")
    print(f"largest difference in Sa: {abs(sample / peer['sa'] - 1).max():.3%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("peer", type=Path, help="a virtual environment that has pyRVT")
    parser.add_argument("--as-peer", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_peer:
        run_peer(arguments.peer)
    else:
        compare(arguments.peer / "bin" / "python")
