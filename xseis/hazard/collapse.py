"""Collapsing ruptures to rates at a few points in the parameters that a GMPE reads.

Each position's rate is shared between the two nearest distances of a fixed scale, which keeps its
mean distance. The scale is the same for every source and site, so they share the GMPE's values.
"""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import scipy.sparse
from numpy.typing import NDArray

from xseis.core.dimensions import FloatArray
from xseis.sources.distances import Distances, Ruptures, Sampling, from_steps, to_steps
from xseis.sources.faults import ClusterSource
from xseis.sources.source import Source

Index = NDArray[np.intp]
Metrics = tuple[str, ...]
EVENT = ("magnitude", "mblg", "rake")
_KEPT_EXACT = 8  # A rupture with no more positions than this keeps their own distances.
_COUNTABLE = 1_000_000


@dataclass(frozen=True)
class DistanceBins:
    """The bins of a deaggregation, across which rates are never shared."""

    metric: str
    edges: FloatArray


@dataclass(frozen=True)
class Piece:
    """The rates of consecutive variants of one source at one site."""

    site: int
    variants: range
    first_terms: Index  # Of each variant, and one beyond. Only a cluster has more than one term.
    sequences: dict[int, FloatArray]  # For a cluster, by its position: rates of its sequences.
    points: Index
    # (1, term, point); for a deaggregation, followed by rate times distance.
    rates: FloatArray


@dataclass(frozen=True)
class Collapsed:
    """Points in the parameters of the GMPEs that read the same distances, and rates at them."""

    columns: dict[str, FloatArray]
    pieces: list[Piece]


def distinct_rows(columns: Sequence[np.ndarray]) -> tuple[Index, Index]:
    """Return where each distinct row first occurs, and which of them each row is."""
    inverse = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        if len(values) > 1:
            inverse = pd.factorize(inverse * len(values) + codes)[0]
    return np.flatnonzero(np.diff(np.maximum.accumulate(inverse), prepend=-1)), inverse


def collapse(
    variants: Sequence[Source],
    origins: Sequence[int],
    needs: Sequence[frozenset[Metrics]],
    samplings: Sequence[Sampling],
    step: float,
    bins: DistanceBins | None = None,
) -> dict[Metrics, Collapsed]:
    """Collapse variants, each of the source in `origins`, for the distances that each `needs`."""
    found: dict[Metrics, list[tuple[FloatArray, Piece]]] = {}
    kinds = [
        (origin, one.maximum_distance_km) for origin, one in zip(origins, variants, strict=True)
    ]
    for site, general in enumerate(samplings):
        for (_, limit), run in itertools.groupby(range(len(variants)), kinds.__getitem__):
            sampling = replace(general, limit=min(general.limit, limit or np.inf))
            members = list(run)
            wanted = frozenset().union(*(needs[member] for member in members))
            collector = _Collector(sampling, step, bins, sorted(wanted))
            for member in members:
                collector.add(variants[member])
            for metrics in wanted:
                span = range(members[0], members[-1] + 1)
                found.setdefault(metrics, []).append(collector.piece(metrics, site, span))
    collapsed = {}
    for metrics, parts in found.items():
        table = np.concatenate([columns for columns, _ in parts], axis=1)
        first, inverse = distinct_rows(list(table))
        for _, piece in parts:
            piece.points[:], inverse = np.split(inverse, [piece.points.size])
        names = (*EVENT, *metrics, *(["bin"] if bins else []))
        columns = dict(zip(names, table[:, first], strict=True))
        collapsed[metrics] = Collapsed(columns, [piece for _, piece in parts])
    return collapsed


@dataclass(frozen=True)
class _Deposit:
    """Where the rate of each place goes: `shares` are (place, point), as for `Piece.rates`."""

    columns: FloatArray
    shares: list[FloatArray | scipy.sparse.csr_array]


@dataclass
class _Collector:
    """Gathers the variants of one source, measuring each distinct geometry once."""

    sampling: Sampling
    step: float
    bins: DistanceBins | None
    wanted: list[Metrics]
    deposits: dict[Hashable, dict[Metrics, _Deposit]] = field(default_factory=dict)
    # Ruptures that differ only in their rates, by magnitudes of one size, and each one's term.
    blocks: dict[Hashable, list[tuple[Index, dict[Metrics, _Deposit]]]] = field(
        default_factory=dict
    )
    members: dict[Hashable, list[tuple[int, Ruptures]]] = field(default_factory=dict)
    first_terms: list[int] = field(default_factory=lambda: [0])
    sequences: dict[int, FloatArray] = field(default_factory=dict)

    def add(self, source: Source) -> None:
        terms = 1
        for ruptures in source.rupture_sets(self.sampling):
            sizes = ruptures.magnitude.tobytes(), ruptures.mblg.tobytes()
            key = ruptures.geometry, ruptures.rake, sizes
            if key not in self.blocks:
                self.blocks[key] = self._measure(ruptures)
            self.members.setdefault(key, []).append(
                (self.first_terms[-1] + ruptures.term, ruptures)
            )
            terms = max(terms, ruptures.term + 1)
        if isinstance(source, ClusterSource):
            self.sequences[len(self.first_terms) - 1] = source.sequence_rates()
        self.first_terms.append(self.first_terms[-1] + terms)

    def piece(self, metrics: Metrics, site: int, variants: range) -> tuple[FloatArray, Piece]:
        tables, values = [], []
        for key, block in self.blocks.items():
            terms, sets = zip(*self.members[key], strict=True)
            rate = np.stack([ruptures.rate for ruptures in sets])
            events = np.stack(np.broadcast_arrays(sets[0].magnitude, sets[0].mblg, sets[0].rake))
            for index, deposits in block:
                deposit = deposits[metrics]
                count = deposit.columns.shape[1]
                tables.append(
                    np.r_[
                        events[:, index].repeat(count, axis=1), np.tile(deposit.columns, index.size)
                    ]
                )
                flat = rate[:, index].reshape(-1, rate.shape[-1])
                values.append((terms, [flat @ shares for shares in deposit.shares]))
        table = np.concatenate(tables, axis=1)
        first, inverse = distinct_rows(list(table))
        rates = np.zeros((2 if self.bins else 1, self.first_terms[-1], first.size))
        for (terms, layers), part in zip(values, tables, strict=True):
            point, inverse = np.split(inverse, [part.shape[1]])
            flat_index = (np.array(terms)[:, None] * first.size + point).ravel()
            for into, layer in zip(rates, layers, strict=True):
                np.add.at(into.reshape(-1), flat_index, layer.ravel())
        used = rates[0].any(axis=0)
        points = np.zeros(used.sum(), dtype=np.intp)
        piece = Piece(
            site, variants, np.array(self.first_terms), self.sequences, points, rates[..., used]
        )
        return table[:, first[used]], piece

    def _measure(self, ruptures: Ruptures) -> list[tuple[Index, dict[Metrics, _Deposit]]]:
        by_size: dict[Hashable, list[int]] = {}
        for position, magnitude in enumerate(ruptures.magnitude.tolist()):
            by_size.setdefault(ruptures.geometry.size(magnitude), []).append(position)
        block = []
        for size, positions in by_size.items():
            key = ruptures.geometry, size
            if key not in self.deposits:
                found = ruptures.geometry.distances(ruptures.magnitude[positions[0]], self.sampling)
                places = ruptures.rate.shape[1]
                self.deposits[key] = {one: self._deposit(found, one, places) for one in self.wanted}
            block.append((np.array(positions), self.deposits[key]))
        return block

    def _deposit(self, found: Distances, metrics: Metrics, places: int) -> _Deposit:
        near = found.rrup <= self.sampling.limit
        if not near.all():
            found = Distances(*(column[near] for column in vars(found).values()))
        distances = [getattr(found, name) for name in metrics]
        shares = found.weight[None]
        which = np.zeros(shares.size, dtype=np.intp)
        if self.bins is not None:
            binned = getattr(found, self.bins.metric)
            which = np.searchsorted(self.bins.edges, binned + 1e-9, side="right") - 1
        if shares.size <= _KEPT_EXACT:
            point, columns = np.arange(shares.size)[None], [*distances, which]
        else:
            point, columns, shares = _share_out(distances, which, shares, self.step)
        layers = [shares] if self.bins is None else [shares, shares * binned]
        table = np.array(columns if self.bins else columns[:-1], dtype=float)
        table = table.reshape(len(metrics) + bool(self.bins), columns[-1].size)
        count, index = table.shape[1], point.ravel()
        if places == 1:
            return _Deposit(table, [np.bincount(index, one.ravel(), count)[None] for one in layers])
        where = np.broadcast_to(found.place, point.shape).ravel(), index
        return _Deposit(
            table, [scipy.sparse.csr_array((one.ravel(), where), (places, count)) for one in layers]
        )


def _share_out(
    distances: list[FloatArray], which: Index, shares: FloatArray, step: float
) -> tuple[Index, list[np.ndarray], FloatArray]:
    """Share positions among the corners of their cells; return (corner, position) arrays."""
    code, shape = which[None], [int(which.max()) + 1]
    for distance in distances:
        position = to_steps(distance, step)
        below = position.astype(np.intp)
        above = shares * (position - below)
        shape.append(int(below.max()) + 2)
        code = code * shape[-1] + below
        code, shares = np.r_[code, code + 1], np.r_[shares - above, above]
    if np.prod(shape) <= _COUNTABLE:
        occupied = np.bincount(code.ravel()) > 0
        codes, point = np.flatnonzero(occupied), (occupied.cumsum() - 1)[code]
    else:
        codes, point = np.unique(code, return_inverse=True)
    bins, *steps = np.unravel_index(codes, shape)
    return point.reshape(code.shape), [*(from_steps(one, step) for one in steps), bins], shares
