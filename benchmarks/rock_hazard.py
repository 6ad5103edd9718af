"""Rock hazard against OpenQuake, on one core, on the 8,748-branch job in ``large_tree/``.

    python benchmarks/rock_hazard.py OPENQUAKE_VENV [--quick]

``--quick`` leaves out OpenQuake's plain run, which takes minutes, and keeps the run with
point-source collapsing. To make the environment: install ``openquake.engine==3.26.2`` with
``--no-deps``, then its requirements other than GDAL. In its ``baselib/parallel.py`` change the
receiver's address from 0.0.0.0 to 127.0.0.1; this script refuses a copy that lacks that change.
"""

import argparse
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
JOB = Path(__file__).with_name("large_tree")
COLLAPSED = "ps_grid_spacing = 20\npointsource_distance = 30\n"


def require_loopback(environment: Path) -> None:
    found = list(environment.glob("lib/*/site-packages/openquake/baselib/parallel.py"))
    if not found:
        sys.exit(f"{environment} has no OpenQuake")
    if "tcp://0.0.0.0" in found[0].read_text():
        sys.exit(f"{found[0]} binds every interface; change 0.0.0.0 there to 127.0.0.1")


def run_openquake(environment: Path, folder: Path, job: str) -> float:
    """Run a job's text in a new `folder`, export its curves there, and return the CPU seconds."""
    shutil.copytree(JOB, folder)
    (folder / "job.ini").write_text(job + f"export_dir = {folder}\n")
    settings = {"CI": "1", "OQ_DISTRIBUTE": "no", "OQ_DATADIR": str(folder / "data")}
    (folder / "data").mkdir()
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [environment / "bin" / "oq", "run", "job.ini", "--exports", "csv"],
        cwd=folder,
        env=os.environ | ONE_THREAD | settings | {"HOME": str(folder)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"OpenQuake failed:\n{done.stderr[-3000:]}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def start_up_job() -> str:
    """The job with one sampled branch and next to no ruptures: what is left is start-up."""
    job = (JOB / "job.ini").read_text().replace("tree_samples = 0", "tree_samples = 1")
    return job.replace("discretization = 5", "discretization = 50").replace(
        "distance = 500", "distance = 60"
    )


def time_xseis(folder: Path):
    """Return the job's results, and the least CPU seconds in memory and into a store."""
    os.environ.update(ONE_THREAD)  # Before NumPy and SciPy load.
    import dask

    import xseis

    def seconds(work) -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    job = JOB / "job.ini"
    with dask.config.set(scheduler="synchronous"):
        rock = xseis.run_study(job, folder / "x.zarr")["rock"].to_dataset().compute()  # Start-up.
        memory = min(seconds(lambda: xseis.run_study(job).compute()) for _ in range(3))
        store = min(
            seconds(lambda: xseis.run_study(job, folder / "x.zarr", overwrite=True))
            for _ in range(3)
        )
    return rock, memory, store


def misfit(rock, folder: Path) -> float:
    """The largest relative difference of the mean and the quantiles, above a chance of 1e-5."""
    import numpy as np
    import pandas as pd

    differences = []
    for path in folder.glob("*_curve-*.csv"):
        header = path.read_text().partition("\n")[0]
        kind, imt = (re.search(f"{key}='(.*?)'", header)[1] for key in ("kind", "imt"))
        curves = rock.sel(frequency=np.inf if imt == "PGA" else 1 / float(imt[3:-1]))
        rate = curves["mean_hazard"]
        if kind != "mean":
            rate = curves["fractile_hazard"].sel(fractile=float(kind.removeprefix("quantile-")))
        theirs = pd.read_csv(path, skiprows=1).filter(like="poe-").to_numpy()[0]
        kept = theirs > 1e-5
        differences.append(abs(-np.expm1(-rate.values[kept]) / theirs[kept] - 1).max())
    return max(differences)


def main() -> None:
    parser = argparse.ArgumentParser(description="Rock hazard against OpenQuake.")
    parser.add_argument("environment", type=Path, help="the virtual environment of OpenQuake")
    parser.add_argument("--quick", action="store_true", help="only the collapsed baseline")
    arguments = parser.parse_args()
    environment = arguments.environment.absolute()
    require_loopback(environment)
    job = (JOB / "job.ini").read_text()
    baselines = {"collapsed": job + COLLAPSED} | ({} if arguments.quick else {"plain": job})
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rock, memory, store = time_xseis(folder)
        print(f"xseis: {memory:.2f} CPU s in memory, {store:.2f} s into a Zarr store", flush=True)
        # The first run may compile OpenQuake's kernels.
        start_up = [run_openquake(environment, folder / name, start_up_job()) for name in "ab"][1]
        for name, text in baselines.items():
            seconds = run_openquake(environment, folder / name, text) - start_up
            print(
                f"OpenQuake, {name}: {seconds:.0f} CPU s after {start_up:.0f} s of start-up; xseis "
                f"is {seconds / memory:.0f} times as fast in memory and {seconds / store:.0f} "
                f"times into a store, and differs by {misfit(rock, folder / name):.1%} at most",
                flush=True,
            )


if __name__ == "__main__":
    main()
