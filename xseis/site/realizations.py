"""Random profiles on plain arrays: depths, layering, velocities and curves."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from xseis.core.datasets import read_dataset
from xseis.core.dimensions import FloatArray
from xseis.core.random import generator
from xseis.site.profile import Columns, layer_tops

# The strain at which the scatter of G/Gmax is stated (SPID B-4.2).
_ANCHOR = 3e-4
# A curve that has hardly fallen at the anchor cannot scatter as much as asked and keep its shape.
_LARGEST_SHIFT = 1.0
_HIGHEST_DAMPING = 0.49


@dataclass(frozen=True)
class Variation:
    """The options of `randomize_profile`, the profile's variables, and the layers to return."""

    seed: int
    sigma_ln_vs: float | str | None
    correlation: float | tuple[float, ...]
    layering: bool
    bedrock_variation: float
    sigma_ln_modulus: float
    sigma_ln_damping: float
    curve_correlation: float
    sigma_ln_linear_damping: float
    bound: float | None
    max_vs: float | None
    max_damping: float | None
    hypercube: int | None  # The number of realizations, if they are a Latin hypercube.
    names: tuple[str, ...]
    strain: FloatArray
    size: int

    def run(self, realization: np.ndarray, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
        """Vary a block of profiles, whose variables broadcast with the labels `realization`."""
        splits = [
            array.ndim - (2 if name.endswith("_curve") else 1)
            for name, array in zip(self.names, arrays, strict=True)
        ]
        pairs = list(zip(arrays, splits, strict=True))
        shape = np.broadcast_shapes(np.shape(realization), *(a.shape[:n] for a, n in pairs))
        views = [np.broadcast_to(a, shape + a.shape[n:]) for a, n in pairs]
        results = [np.empty((*shape, self.size, *a.shape[n + 1 :]), a.dtype) for a, n in pairs]
        labels = np.broadcast_to(realization, shape)
        for index in np.ndindex(shape):
            base = {name: view[index] for name, view in zip(self.names, views, strict=True)}
            varied = self._realize(base, int(labels[index]))
            for name, result in zip(self.names, results, strict=True):
                result[index] = varied[name]
        return tuple(results)

    def _realize(self, base: Columns, label: int) -> Columns:
        # Copies of the half-space that fill a short profile must not gain a thickness.
        filling = (base["stratum"] == base["stratum"][-1]) & ~(base["thickness"] > 0)
        base = {name: values[: filling.argmax() + 1] for name, values in base.items()}
        tops = self._tops(base, label)
        source, group = np.arange(tops.size), np.diff(base["stratum"], prepend=-1) != 0
        if self.layering:
            inner = interfaces(self.seed, label, self.size)
            edges = np.concatenate([[0.0], inner[inner < tops[-1]], tops[-1:]])
            middle = np.append((edges[:-1] + edges[1:]) / 2, np.inf)
            source = np.searchsorted(tops, middle, side="right") - 1
            tops, group = edges, np.ones(edges.size, bool)
        spare = self.size - tops.size
        source = np.append(source, np.repeat(source[-1], spare))
        layers = {name: values[source] for name, values in base.items()}
        layers["thickness"] = np.concatenate([np.diff(tops), np.zeros(spare), [np.nan]])
        if self.layering:
            layers["stratum"] = np.arange(self.size)
        self._vary_velocity(layers, tops, group[:-1], label)
        self._vary_curves(layers, label)
        return layers

    def _tops(self, base: Columns, label: int) -> FloatArray:
        """Move the interfaces that have a distribution. They push the others ahead of them."""
        tops = layer_tops(base["thickness"])
        blank = np.full(tops.size, np.nan)
        sigma, least, most = (base.get(name, blank) for name in ("top_sigma", "top_min", "top_max"))
        if self.bedrock_variation and not (sigma[-1] > 0 or least[-1] >= 0):
            least = np.append(least[:-1], tops[-1] * (1 - self.bedrock_variation))
            most = np.append(most[:-1], tops[-1] * (1 + self.bedrock_variation))
        moves = (sigma > 0) | (least >= 0)
        if not moves.any():
            return tops
        # By stratum, so that splitting a layer does not change the draws of the others.
        draws = self._normal(("depths",), label, base["stratum"].max() + 1)
        draws = draws[base["stratum"]]
        moved = np.where(
            sigma > 0, tops + sigma * self._bounded(draws), least + (most - least) * ndtr(draws)
        )
        floor = np.maximum.accumulate(np.where(moves, moved, 0.0).clip(min=0.0))
        ceiling = np.minimum.accumulate(np.where(moves, floor, np.inf)[::-1])[::-1]
        return np.clip(tops, floor, ceiling)

    def _vary_velocity(
        self, layers: Columns, tops: FloatArray, starts: np.ndarray, label: int
    ) -> None:
        """Scale Vs above the half-space by one draw for each run of layers that `starts` marks."""
        edges = np.append(tops[:-1][starts], tops[-1])
        middle = (edges[:-1] + edges[1:]) / 2
        draws = self._normal(("velocity",), label, middle.size).tolist()
        for index, rho in enumerate(self._correlations(middle).tolist()):
            draws[index + 1] = rho * draws[index] + (1 - rho**2) ** 0.5 * draws[index + 1]
        group, count = np.cumsum(starts) - 1, starts.size
        sigma = np.interp(middle[group], [0.0, 15.0], [0.25, 0.15])  # SPID B-4.1.
        if self.sigma_ln_vs is None and "sigma_ln_vs" in layers:
            given = layers["sigma_ln_vs"][:count]
            sigma = np.where(np.isnan(given), sigma, given)
        elif isinstance(self.sigma_ln_vs, float):
            sigma[:] = self.sigma_ln_vs
        vs = layers["vs"][:count]
        factor = np.exp(sigma * self._bounded(np.array(draws))[group])
        factor = np.minimum(factor, np.maximum((self.max_vs or np.inf) / vs, 1.0))
        for name in {"vs", "vp"} & set(layers):  # Poisson's ratio stays as it is.
            layers[name][:count] *= factor

    def _correlations(self, middle: FloatArray) -> FloatArray:
        spacing = np.diff(middle)
        if not isinstance(self.correlation, tuple):
            return np.full(spacing.size, self.correlation)
        rho_0, delta, rho_200, offset, power = self.correlation
        depth = np.minimum(middle[:-1] + spacing / 2, 200.0)
        by_depth = rho_200 * ((depth + offset) / (200 + offset)) ** power
        return by_depth + (1 - by_depth) * rho_0 * np.exp(-spacing / delta)

    def _vary_curves(self, layers: Columns, label: int) -> None:
        modulus, damping = layers["modulus_curve"], layers["damping_curve"]
        linear = np.isnan(modulus[:, 0])
        kinds = layers["curve"]
        if "soil_type" in layers:
            kinds = np.where(layers["soil_type"] == "", kinds, layers["soil_type"])
        draws = np.zeros((kinds.size, 2))
        for kind in set(kinds if self.sigma_ln_linear_damping else kinds[~linear]):
            draws[kinds == kind] = self._normal(("curves", kind), label, 2)
        rho = self.curve_correlation
        of_modulus = self._bounded(draws[:, 0])
        of_damping = self._bounded(rho * draws[:, 0] + (1 - rho**2) ** 0.5 * draws[:, 1])
        if self.sigma_ln_modulus:
            position = np.interp(np.log(_ANCHOR), np.log(self.strain), np.arange(self.strain.size))
            anchor = modulus @ np.maximum(1 - abs(np.arange(self.strain.size) - position), 0)
            shift = np.interp(anchor, *_logit_shifts(self.sigma_ln_modulus, self.bound))
            odds = np.exp(shift * of_modulus)[:, None]
            modulus[:] = np.where(modulus < 1, _shifted(modulus, odds), modulus)
        highest = self.max_damping or _HIGHEST_DAMPING
        damping *= np.exp(self.sigma_ln_damping * of_damping)[:, None]
        np.minimum(damping, highest, out=damping)
        varied = layers["damping"] * np.exp(self.sigma_ln_linear_damping * of_damping)
        layers["damping"] = np.minimum(varied, np.maximum(layers["damping"], highest))

    def _normal(self, stream: tuple[str, ...], label: int, count: int) -> FloatArray:
        draws = generator(self.seed, *stream, label).standard_normal(count)
        if self.hypercube is None:
            return draws
        ranks = [_ranks(self.seed, stream, index, self.hypercube)[label] for index in range(count)]
        return ndtri((np.array(ranks) + ndtr(draws)) / self.hypercube)

    def _bounded(self, draws: FloatArray) -> FloatArray:
        return _bounded(draws, self.bound)


@lru_cache(maxsize=512)
def _ranks(seed: int, stream: tuple[str, ...], variate: int, realizations: int) -> np.ndarray:
    """Deal out one variate's equally likely intervals among the realizations."""
    return generator(seed, "hypercube", *stream, variate).permutation(realizations)


def interfaces(seed: int, label: int, count: int) -> FloatArray:
    """Draw the depths in m of the first `count` interfaces of Toro's (1995) Poisson process."""
    offset, power, rate = _layering()
    sums = generator(seed, "layering", label).standard_exponential(count).cumsum()
    return ((1 - power) * sums / rate + offset ** (1 - power)) ** (1 / (1 - power)) - offset


@cache
def _layering() -> tuple[float, ...]:
    return tuple(read_dataset("site/toro95_layering.csv")[["c1_m", "c2", "c3"]].iloc[0])


def _bounded(draws: FloatArray, bound: float | None) -> FloatArray:
    return draws if bound is None else np.clip(_widening(bound) * draws, -bound, bound)


@cache
def _widening(bound: float) -> float:
    """The factor on a normal variate that leaves it a variance of 1 once it is clipped."""

    def excess(factor: float) -> float:
        edge = bound / factor
        tails, density = 2 * ndtr(-edge), np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi)
        return factor**2 * (1 - tails - 2 * edge * density) + bound**2 * tails - 1

    return brentq(excess, 0.99, 10.0)


def _shifted(modulus: FloatArray, odds: FloatArray) -> FloatArray:
    return modulus * odds / (1 - modulus + modulus * odds)


@cache
def _logit_shifts(sigma: float, bound: float | None) -> tuple[FloatArray, FloatArray]:
    """Tabulate, against G/Gmax, the scatter of its logit that scatters its logarithm by `sigma`."""
    draws = _bounded(ndtri((np.arange(400) + 0.5) / 400), bound)
    modulus, shifts = np.linspace(0.01, 0.99, 99), np.linspace(0.0, _LARGEST_SHIFT, 21)
    scatter = np.log(_shifted(modulus[:, None, None], np.exp(shifts[:, None] * draws))).std(axis=-1)
    return modulus, np.array([np.interp(sigma, row, shifts) for row in scatter])
