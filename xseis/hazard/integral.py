"""The hazard integral of a batch of sources: rates at points, times exceedance at those points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xseis.core.dimensions import FloatArray
from xseis.gmpe.model import GroundMotionModel
from xseis.hazard.collapse import Collapsed, Index, Metrics, Piece
from xseis.hazard.exceedance import Motion, Scatter
from xseis.sources.distances import METRICS

_TABLE_VALUES = 2_000_000


def metrics_of(model: GroundMotionModel) -> Metrics:
    """Return the distances that a model reads."""
    return tuple(name for name in METRICS if name in model.reads)


@dataclass(frozen=True)
class Use:
    """A piece under one GMPE."""

    piece: Piece
    points: Index  # Among those at which the GMPE is evaluated.
    rows: Index  # Of each variant of the piece in the batch's rows; -1 if it lacks this GMPE.


@dataclass(frozen=True)
class Batch:
    """Consecutive rows: the variant of each, counted from the batch's first, and its GMPE."""

    row_variant: Index
    row_model: Index
    scatter: Scatter

    def motions(
        self,
        collapsed: dict[Metrics, Collapsed],
        models: Sequence[GroundMotionModel],
        frequency: FloatArray,
    ) -> Iterator[tuple[list[Use], dict[str, FloatArray], int, Motion]]:
        """For each GMPE and frequency, yield the pieces that use it, its points and its motion."""
        for index in np.unique(self.row_model):
            table = collapsed[metrics_of(models[index])]
            rows = np.full(self.row_variant[-1] + 1, -1)
            rows[self.row_variant[self.row_model == index]] = np.flatnonzero(
                self.row_model == index
            )
            own = [(one, rows[one.variants.start : one.variants.stop]) for one in table.pieces]
            own = [(piece, rows) for piece, rows in own if piece.points.size and rows.max() >= 0]
            if not own:
                continue
            needed = np.zeros(table.columns["magnitude"].size, dtype=bool)
            for piece, _ in own:
                needed[piece.points] = True
            renumbered = needed.cumsum() - 1
            uses = [Use(piece, renumbered[piece.points], rows) for piece, rows in own]
            points = {name: column[needed] for name, column in table.columns.items()}
            # The CAV filter holds a table for each frequency, so they are taken a few at a time.
            stride = frequency.size if self.scatter.cav is None else 4
            for first in range(0, frequency.size, stride):
                found = self.scatter.motion(
                    models[index], frequency[first : first + stride], points
                )
                for position, motion in enumerate(found, first):
                    yield uses, points, position, motion


def integrate(
    batch: Batch,
    collapsed: dict[Metrics, Collapsed],
    models: Sequence[GroundMotionModel],
    frequency: FloatArray,
    amplitude: FloatArray,
    sites: int,
) -> FloatArray:
    """Return the curves (row, site, frequency, amplitude); levels may vary with frequency."""
    levels = np.log(amplitude).reshape(-1, amplitude.shape[-1]) + np.zeros((frequency.size, 1))
    curves = np.zeros((batch.row_model.size, sites, *levels.shape))
    for uses, _, position, motion in batch.motions(collapsed, models, frequency):
        stride = max(1, _TABLE_VALUES // motion.sigma.size)
        for first in range(0, levels.shape[1], stride):
            part = slice(first, first + stride)
            exceedance = motion.exceedance(levels[position, part])
            for use in uses:
                terms = use.piece.rates[0] @ take(exceedance, use.points)
                kept = use.rows >= 0
                curves[use.rows[kept], use.piece.site, position, part] = _join(use.piece, terms)[
                    kept
                ]
    return curves


def take(table: FloatArray, points: Index) -> FloatArray:
    """Take rows of a table, without a copy if they follow each other."""
    if points[-1] - points[0] + 1 == points.size and (np.diff(points) == 1).all():
        return table[points[0] : points[-1] + 1]
    return table.take(points, axis=0)


def cluster_shares(chances: FloatArray, rates: FloatArray) -> FloatArray:
    """Turn each term's chance of exceedance into its part of the cluster's rate of exceedance.

    A sequence counts once however many of its sections exceed; they share it by their chances.
    """
    by_section = np.minimum(chances, 1.0).reshape(rates.size, -1, chances.shape[-1])
    with np.errstate(divide="ignore"):
        any_exceeds = -np.expm1(np.log1p(-by_section).sum(axis=1, keepdims=True))
    total = by_section.sum(axis=1, keepdims=True)
    shares = by_section / np.where(total > 0, total, 1.0)
    return (rates[:, None, None] * any_exceeds * shares).reshape(chances.shape)


def _join(piece: Piece, terms: FloatArray) -> FloatArray:
    if not piece.sequences:
        return terms
    for position, rates in piece.sequences.items():
        own = slice(*piece.first_terms[position : position + 2])
        terms[own] = cluster_shares(terms[own], rates)
    return np.add.reduceat(terms, piece.first_terms[:-1])
