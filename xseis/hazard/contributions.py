"""The arithmetic of deaggregation: the terms of the hazard integral, summed by bin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from xseis.core.dimensions import FloatArray
from xseis.gmpe.model import GroundMotionModel
from xseis.hazard.collapse import Collapsed, Index, Metrics
from xseis.hazard.integral import Batch, Use, cluster_shares
from xseis.tree.statistics import weighted_fractiles

# Each is summed times the rate of exceedance, after the bins of epsilon.
MOMENTS = ("magnitude", "distance", "threshold epsilon", "epsilon given exceedance")


@dataclass(frozen=True)
class Bins:
    """The edges of a deaggregation, and how its sums are packed into one row."""

    magnitude: FloatArray
    distance: FloatArray
    epsilon: FloatArray
    by_threshold: bool
    sources: int
    by_source: bool

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Of the sums by bin: source (or 1), magnitude, distance, and epsilon with `MOMENTS`."""
        sizes = self.magnitude.size - 1, self.distance.size - 1
        return self.sources if self.by_source else 1, *sizes, self.epsilon.size - 1 + len(MOMENTS)

    @property
    def size(self) -> int:
        """Of a packed row: the sums by bin, then each source's rate and `MOMENTS`."""
        return math.prod(self.shape) + self.sources * (1 + len(MOMENTS))


def contributions(
    batch: Batch,
    collapsed: dict[Metrics, Collapsed],
    models: Sequence[GroundMotionModel],
    frequency: FloatArray,
    amplitude: FloatArray,
    weights: FloatArray,
    rows: slice,
    row_source: Index,
    bins: Bins,
) -> FloatArray:
    """Sum a batch at `amplitude` (1, frequency, target), by `weights` (frequency, target, row)."""
    levels = np.log(amplitude[0])
    weights = np.broadcast_to(weights, (*levels.shape, weights.shape[-1]))[..., rows]
    by_bin = np.zeros((*levels.shape, math.prod(bins.shape[:3]), bins.shape[3]))
    by_source = np.zeros((*levels.shape, bins.sources, 1 + len(MOMENTS)))
    for uses, points, position, motion in batch.motions(collapsed, models, frequency):
        exceedance = motion.exceedance(levels[position])
        rate, distance = np.concatenate(
            [_rates(use, exceedance, weights[position]) for use in uses], axis=-1
        )
        point = np.concatenate([use.points for use in uses])
        source = np.repeat(
            [row_source[rows][use.rows.max()] for use in uses], [use.points.size for use in uses]
        )
        magnitude = points["magnitude"][point]
        cell = np.searchsorted(bins.magnitude, magnitude + 1e-9, side="right") - 1
        cell = (source * bins.by_source * bins.shape[1] + cell) * bins.shape[2]
        cell += points["bin"][point].astype(np.intp)
        threshold = motion.threshold(levels[position])
        moment = motion.epsilon_moment(threshold)
        beyond = None if bins.by_threshold else motion.beyond(bins.epsilon)[point]
        for target in np.flatnonzero(rate.any(axis=1) & np.isfinite(levels[position])):
            chance, epsilon = exceedance[point, target], threshold[point, target]
            exceeding = rate[target] * chance
            terms = (
                exceeding,
                exceeding * magnitude,
                distance[target] * chance,
                exceeding * np.where(chance > 0, epsilon, 0.0),
                rate[target] * moment[point, target],
            )
            sums = by_bin[position, target]
            count = bins.epsilon.size - 1
            for index, term in enumerate(terms):
                by_source[position, target, :, index] += np.bincount(source, term, bins.sources)
                if index:
                    sums[:, count + index - 1] += np.bincount(cell, term, len(sums))
            if beyond is None:
                which = np.searchsorted(bins.epsilon[1:-1], epsilon, side="right")
                found = np.bincount(cell * count + which, exceeding, len(sums) * count)
                sums[:, :count] += found.reshape(-1, count)
            else:
                within = np.maximum(-np.diff(np.minimum(beyond, chance[:, None]), axis=1), 0)
                for index in range(count):
                    sums[:, index] += np.bincount(cell, rate[target] * within[:, index], len(sums))
    packed = np.concatenate([part.reshape(*levels.shape, -1) for part in (by_bin, by_source)], -1)
    packed[np.isnan(levels)] = np.nan
    return packed[None]


def _rates(use: Use, exceedance: FloatArray, weights: FloatArray) -> FloatArray:
    """A piece's weighted rates, and rates times distance: (2, target, point)."""
    piece = use.piece
    by_term = np.repeat(weights[:, use.rows] * (use.rows >= 0), np.diff(piece.first_terms), axis=1)
    for position, rates in piece.sequences.items():
        own = slice(*piece.first_terms[position : position + 2])
        chances = piece.rates[0, own] @ exceedance[use.points]
        by_term[:, own] *= (cluster_shares(chances, rates) / np.where(chances > 0, chances, 1.0)).T
    return by_term @ piece.rates


def fractile_weights(
    rows: FloatArray,
    branch_leaves: scipy.sparse.csr_array,
    leaf_rows: scipy.sparse.csr_array,
    branch_weights: FloatArray,
    fractile: FloatArray,
    window: float,
) -> FloatArray:
    """Weight the rows (row, 1, frequency, target) so that they sum to each target's fractile.

    Branches count by how much of their weight lies within `window` of the fractile.
    """
    weights = np.zeros((*rows.shape[2:], len(rows)))
    for position, target in np.ndindex(weights.shape[:2]):
        hazard = branch_leaves @ (leaf_rows @ rows[:, 0, position, target])
        weight, level = branch_weights[:, position], fractile[target]
        value = weighted_fractiles(hazard, weight, np.array([level]))[0]
        # Equal branches take equal parts, so that their order cannot matter.
        distinct, which = np.unique(hazard, return_inverse=True)
        total = np.bincount(which, weight)
        inside = np.diff(np.clip(np.r_[0, total.cumsum()], level - window, level + window))
        if window == 0:
            inside = total * (distinct == value)
        share = weight * (inside / np.where(total > 0, total, 1.0))[which]
        if value > 0:
            share *= value / (share @ hazard)
            weights[position, target] = leaf_rows.T @ (branch_leaves.T @ share)
    return weights
