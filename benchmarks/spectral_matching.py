"""Spectral matching against REQPY, on the same seeds and the RG 1.60 spectrum, on one core.

    python benchmarks/spectral_matching.py PEER_VENV [RECORD ...]

The environment needs ``pip install reqpy-M==0.4.1``. Without records, the AT2 files of
``../shared/cases/records`` are used, or else a synthetic seed. Each program runs with its defaults,
after a first run that compiles it. pyrotd judges both, on the records padded with zeros.
"""

import argparse
import os
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"))
os.environ["NUMBA_NUM_THREADS"] = "1"

import numpy as np
import xarray as xr

import xseis
from xseis.design.matching import longest_run
from xseis.motion.fourier import log_spaced

with warnings.catch_warnings(action="ignore"):
    import pyrotd

RECORDS = Path(__file__).resolve().parents[2] / "shared" / "cases" / "records"
# REQPY's default range of matching, and the SRP's, in Hz.
RANGES = ((0.2, 50.0), (0.1, 50.0))
PEER = """
import sys, time
import numpy as np
from reqpy_M import generate_single_component_compatible_record as match
job = np.load(sys.argv[1])
seed, rate, period, target = (job[name] for name in ("seed", "rate", "period", "target"))
options = {"T1PSA": float(job["shortest"]), "T2PSA": float(job["longest"])}
match(seed[:2048], float(rate), period, target, nit=2, NS=30, **options)
start = time.process_time()
result = match(seed, float(rate), period, target, **options)
np.savez(sys.argv[1], matched=result["sc"], seconds=time.process_time() - start)
"""


def run_peer(environment: Path, seed: xr.DataArray, span: tuple[float, float]) -> tuple:
    target = xseis.rg160_spectrum(0.3, log_spaced(0.05, 100, 100))[::-1]
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder) / "job.npz"
        np.savez(
            job,
            seed=seed,
            rate=1 / float(seed["time"][1]),
            period=1 / target["frequency"],
            target=target,
            shortest=1 / span[1],
            longest=1 / span[0],
        )
        command = [environment / "bin" / "python", "-c", PEER, job]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(done.stderr)
        with np.load(job) as result:
            return result["matched"], float(result["seconds"])


def run_xseis(seed: xr.DataArray, target: xr.DataArray) -> tuple:
    xseis.match_spectrum(seed, target)
    start = time.process_time()
    matched = xseis.match_spectrum(seed, target)
    return matched.values, time.process_time() - start


def verdict(matched: np.ndarray, step: float, target: xr.DataArray) -> str:
    padded = np.pad(matched, (0, 2 ** int(np.log2(matched.size) + 2.5) - matched.size))
    ratio = pyrotd.calc_spec_accels(step, padded, target["frequency"].values).spec_accel
    ratio = ratio / target.values
    run = longest_run(ratio < 1)
    word = "pass" if ratio.min() >= 0.9 and ratio.max() <= 1.3 and run <= 9 else "FAIL"
    return f"ratio {ratio.min():.2f} to {ratio.max():.2f}, {run:3d} adjacent below: {word}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("environment", type=Path)
    parser.add_argument("records", type=Path, nargs="*", default=sorted(RECORDS.glob("*.AT2")))
    arguments = parser.parse_args()
    pyrotd.processes = 1
    seeds = {path.name: xseis.read_record(path) for path in arguments.records} or {
        "synthetic": xseis.synthetic_records(xseis.point_source_motion(7.0, 30.0))[0, 0]
    }
    for name, seed in seeds.items():
        step = float(seed["time"][1])
        for span in RANGES:
            target = xseis.rg160_spectrum(0.3, log_spaced(*span, 100))
            ours, theirs = run_xseis(seed, target), run_peer(arguments.environment, seed, span)
            print(f"{name}, {span[0]:g} to {span[1]:g} Hz: {theirs[1] / ours[1]:.0f} times faster")
            for program, (matched, seconds) in (("xseis", ours), ("REQPY", theirs)):
                print(f"  {program} {seconds:6.2f} s  {verdict(matched, step, target)}")


if __name__ == "__main__":
    main()
