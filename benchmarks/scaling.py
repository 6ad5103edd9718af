"""How time and memory grow with ten times the branches, realizations, sources or sites.

    python benchmarks/scaling.py

Each size runs in a process of its own, from the study file to a finished store, after a small run
that loads the libraries and the compiled kernels. It needs 3 GB of temporary disk.
"""

import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import zarr.storage

import xseis

FREQUENCY = "frequency = [0.5, 1, 2.5, 5, 10, 25, 100]\n"


def branches(scale):
    """The large example, with 3,000 sampled rock branches for each unit of scale."""
    study = xseis.example_path("large_tree.toml").read_text()
    sample = f"[rock]\nenumeration_limit = 0\nsamples = {round(3000 * scale)}\n"
    return study.replace("[rock]\n", sample).replace("realizations = 30", "realizations = 3")


def realizations(scale):
    return (
        f"[site]\n{FREQUENCY}template = {{ vs30 = 500, hard_rock_depth_m = 60 }}\nspid = {{}}\n"
        f"randomization = {{ realizations = {max(2, round(30 * scale))} }}\n"
    )


def rock(source_count, site_count):
    random = np.random.default_rng(0)
    sites = (np.array([-81.0, 33.0]) + random.uniform(-0.5, 0.5, (site_count, 2))).tolist()
    study = f'[rock]\n{FREQUENCY}sites = {sites}\ngmpes = [{{ model = "SouthCarolina" }}]\n'
    for number in range(source_count):
        corners = np.array([[-81, 33], [-80, 33], [-80, 34], [-81, 34]]) + random.uniform(-2, 1, 2)
        study += (
            f'[[rock.sources]]\nname = "zone {number}"\ntype = "area"\n'
            f"polygon = {corners.tolist()}\ndepth_km = 8\nannual_rate = 1e-3\n"
            'magnitudes = { type = "exponential", m_min = 4.5, m_max = 7.0, b_value = 0.9 }\n'
        )
    return study


def sources(scale):
    return rock(round(100 * scale), 1)


def sites(scale):
    return rock(5, round(20 * scale))


def measure(make, scale, folder):
    """Return the wall and CPU seconds and the peak megabytes of one run."""
    warnings.simplefilter("ignore", xseis.XseisWarning)
    study, store = Path(folder, "study.toml"), Path(folder, f"{make.__name__}.zarr")
    for size in (0.1, scale):
        study.write_text(make(size))
        wall, processor = time.perf_counter(), time.process_time()
        xseis.run_study(study, store, overwrite=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    return time.perf_counter() - wall, time.process_time() - processor, peak


def share_read(store, **selection):
    """Return the share of a store's bytes that opening it and reading a selection takes."""
    counted, original = [], zarr.storage.LocalStore.get

    async def get(self, *arguments, **options):
        content = await original(self, *arguments, **options)
        counted.append(len(content or b""))
        return content

    zarr.storage.LocalStore.get = get
    try:
        xseis.open_study(store)["soil"]["hazard"].sel(selection).compute()
    finally:
        zarr.storage.LocalStore.get = original
    return sum(counted) / sum(path.stat().st_size for path in store.rglob("*") if path.is_file())


def main():
    print("ten times the   wall s          ratio   CPU s           ratio   peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for make in (branches, realizations, sources, sites):
            runs = []
            for scale in (1, 10):
                with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                    runs.append(pool.submit(measure, make, scale, folder).result())
            wall, processor, peak = zip(*runs, strict=True)
            times = (f"{a:5.1f} > {b:5.1f}   {b / a:5.1f}" for a, b in (wall, processor))
            print(
                f"{make.__name__:14}",
                *times,
                f"{peak[0]:4.0f} > {peak[1]:4.0f}",
                sep="   ",
                flush=True,
            )
        store = Path(folder, "branches.zarr")
        print(f"one branch of 1,080,000 reads {share_read(store, branch=500_000):.1%} of the store")
        print(f"one frequency of 7 reads {share_read(store, frequency=10):.1%}")


if __name__ == "__main__":
    main()
