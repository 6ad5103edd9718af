"""Rock hazard of a tree of 6e10 paths, and its cost as sources and sites multiply. One core.

    python benchmarks/rock_scaling.py

The tree's fractiles are held against its exact distribution. Given the GMPE, a path's hazard is
the sum of two halves of 3^10 paths each, so the weight below any value can be counted.
"""

import itertools
import resource
import tempfile
import time
from pathlib import Path

import dask
import numpy as np
from threadpoolctl import threadpool_limits

import xseis

FREQUENCY = [0.5, 1, 5, 10, xseis.PGA]
OPTIONS = {(2.0, 6.5): 0.2, (2.3, 7.0): 0.6, (2.6, 7.5): 0.2}  # The a-value and Mmax.
FRACTILES = [0.05, 0.16, 0.5, 0.84, 0.95]


def outline(index: int) -> list[list[float]]:
    distance, azimuth = 30 + 15 * (index % 20), 2.4 * index
    centre = [-85 + distance * np.sin(azimuth) / 90, 36 + distance * np.cos(azimuth) / 111]
    return (centre + 0.25 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])).tolist()


def zone(index: int, a_value: float = 2.3, m_max: float = 7.0) -> xseis.AreaSource:
    magnitudes = xseis.ExponentialMagnitudes(m_min=5, m_max=m_max, b_value=1, a_value=a_value)
    name = f"{index} {a_value}"
    return xseis.AreaSource(name=name, polygon=outline(index), depth_km=8, magnitudes=magnitudes)


def study() -> str:
    changes = ", ".join(f"{{magnitudes = {{a_value = {a}, m_max = {m}}}}}" for a, m in OPTIONS)
    head = '[rock]\nsites = [-85, 36]\nfrequency = [0.5, 1, 5, 10, "PGA"]\n'
    return f'{head}gmpes = [{{model = "NGAEast_epri"}}]\n' + "".join(
        f"""[[rock.sources]]
        name = "zone {index}"
        type = "area"
        polygon = {outline(index)}
        depth_km = 8
        magnitudes = {{type = "exponential", m_min = 5, m_max = 7, b_value = 1, a_value = 2}}
        [[rock.nodes]]
        name = "recurrence {index}"
        sources = "zone {index}"
        changes = [{changes}]
        weights = {list(OPTIONS.values())}
        """
        for index in range(20)
    )


def exact_fractiles(curves: np.ndarray, gmpe_weights: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Find the fractiles within 5% of `near`, from the curves (source, option, GMPE) at a level."""
    paths = np.array(list(itertools.product(range(3), repeat=10)))
    weight = np.array(list(OPTIONS.values()))[paths].prod(axis=1)
    halves = []
    for gmpe in range(gmpe_weights.size):
        left, right = (curves[np.arange(10) + half, paths, gmpe].sum(axis=1) for half in (0, 10))
        down, up = np.argsort(-left), np.argsort(right)
        halves.append((left[down], weight[down], right[up], np.r_[0, weight[up].cumsum()]))

    def below(value: float) -> float:
        return gmpe_weights @ [
            share @ cumulative[np.searchsorted(right, value - left, "right")]
            for left, share, right, cumulative in halves
        ]

    found = []
    for fractile, value in zip(FRACTILES, near, strict=True):
        low, high = 0.95 * value, 1.05 * value
        for _ in range(8):
            middle = (low + high) / 2
            low, high = (middle, high) if below(middle) < fractile else (low, middle)
        found.append((low + high) / 2)
    return np.array(found)


def large_tree() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(study())
        start = time.process_time()
        rock = xseis.run_study(path, Path(folder, "x.zarr"))["rock"].to_dataset()
        seconds = time.process_time() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        rock = rock[["mean_hazard", "fractile_hazard", "uhs"]].compute()
    print(f"{int(rock.attrs['paths']):.1e} paths into a store: {seconds:.1f} CPU s, {peak:.2f} GB")
    plain = [zone(index, *option) for index in range(20) for option in OPTIONS]
    each = [
        xseis.rock_hazard(
            xseis.HazardModel([source], "NGAEast_epri", frequency=FREQUENCY, sites=(-85, 36))
        )["hazard"].compute()
        for source in plain
    ]
    curves = np.reshape(each, (20, 3, *each[0].shape))
    weights = each[0]["weight"].values
    mean = np.einsum("sogfa,o,gf->fa", curves, list(OPTIONS.values()), weights)
    print(f"  mean: within {abs(rock['mean_hazard'].values / mean - 1).max():.0e} of the exact one")
    errors = []
    for frequency, levels in enumerate(rock["uhs"].values):
        for level in np.searchsorted(rock["amplitude"].values, levels):
            sampled = rock["fractile_hazard"].values[:, frequency, level]
            exact = exact_fractiles(curves[..., frequency, level], weights[:, frequency], sampled)
            errors.extend(abs(sampled / exact - 1))
    print(f"  fractiles at the 1e-4 to 1e-6 UHS: within {max(errors):.2%} of the exact ones")


def scaling() -> None:
    def seconds(sources: int, sites: int) -> float:
        places = [(-85 + 0.002 * step, 36.0) for step in range(sites)]
        start = time.process_time()
        model = xseis.HazardModel(
            [zone(index) for index in range(sources)],
            "USGS2002_characteristic",
            frequency=FREQUENCY,
            sites=places,
        )
        xseis.rock_hazard(model).compute()
        return time.process_time() - start

    for name, small, large in (("sources", (200, 1), (2000, 1)), ("sites", (4, 40), (4, 400))):
        before, after = seconds(*small), seconds(*large)
        print(
            f"Ten times the {name}: {before:.1f} to {after:.1f} CPU s, {after / before:.1f} times"
        )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    with dask.config.set(scheduler="synchronous"), threadpool_limits(1):
        large_tree()
        scaling()
