"""A logic tree factorised into the few curves that all of its branches are sums of.

A *variant* is a source with one choice of its own nodes, and a *row* is a variant under one GMPE.
Sources that depend on the same nodes form a *group*, and a *leaf* is a path through just those
nodes. A branch takes one leaf of each group, so the cost follows the rows, not the branches.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, located, suggest
from xseis.gmpe.model import GroundMotionModel
from xseis.hazard.collapse import Index, distinct_rows
from xseis.hazard.nodes import Edit, Effect
from xseis.sources.part import RATE_KEYS
from xseis.sources.source import Source
from xseis.tree.nodes import INACTIVE, Paths, Tree

MOST_LEAVES = 1_000_000  # Of one source.
MOST_VARIANTS = 200_000  # Of all sources.


@dataclass(frozen=True)
class Group:
    """Sources that depend on the same nodes."""

    sources: list[int]
    effects: list[Effect]
    leaves: Paths
    first_leaf: int

    @property
    def rates(self) -> list[Effect]:
        """The nodes that only scale its sources."""
        return [effect for effect in self.effects if effect.rate_key]

    @property
    def span(self) -> slice:
        """Where its leaves are among all."""
        return slice(self.first_leaf, self.first_leaf + len(self.leaves))


class Factors:
    """The variants, rows and leaves of sources under a tree."""

    def __init__(self, sources: Sequence[Source], effects: Sequence[Effect], tree: Tree) -> None:
        self.tree, self.source_count = tree, len(sources)
        self.groups = _groups(sources, effects, tree)
        self.models: list[GroundMotionModel] = list(
            dict.fromkeys(model for effect in effects for model in effect.models)
        )
        self.variants: list[Source] = []
        origin: list[int] = []
        rows, entries, row_count = [], [], 0
        plans = [(group, *_choices(group)) for group in self.groups]
        _refuse_too_many(sources, plans)
        for group, edits, edit_of_leaf in plans:
            with located(place=f"source {sources[group.sources[0]].name!r}"):
                model_of_leaf = self._models(group)
            for position in group.sources:
                source = sources[position]
                leaf = np.flatnonzero(_present(group, source.name))
                if (model_of_leaf[leaf] < 0).any():
                    raise InputError(
                        "has no GMPE on some branches; give it one under every option of the "
                        "nodes that its GMPEs are nested in",
                        place=f"source {source.name!r}",
                    )
                used, variant = np.unique(edit_of_leaf[leaf], return_inverse=True)
                made = [_variant(source, edits[index]) for index in used]
                pairs, row = np.unique(
                    (variant + len(self.variants)) * len(self.models) + model_of_leaf[leaf],
                    return_inverse=True,
                )
                scale = np.array([factor for _, factor in made])[variant]
                entries.append((scale, leaf + group.first_leaf, row + row_count))
                rows.append(pairs)
                row_count += pairs.size
                self.variants += [one for one, _ in made]
                origin += [position] * len(made)
        self.variant_source = np.array(origin, dtype=np.intp)
        self.row_variant, self.row_model = np.divmod(np.concatenate(rows), len(self.models))
        self.row_source = self.variant_source[self.row_variant]
        scale, leaf, row = map(np.concatenate, zip(*entries, strict=True))
        shape = (self.groups[-1].span.stop, row_count)
        self.leaf_rows = scipy.sparse.csr_array((scale, (leaf, row)), shape)

    def row_weights(self, tree: Tree) -> FloatArray:
        """Return each row's exact weight in the mean of `tree`: (row, 1) or (row, frequency)."""
        parts = []
        for group in self.groups:
            leaves = group.leaves
            weights = (
                leaves if tree is self.tree else tree.part(leaves.options).enumerate()
            ).weights
            for effect in group.rates:
                reached = leaves.active(effect.choice)[:, None]
                weights = weights * np.where(reached, effect.mean_factor(tree), 1.0)
            parts.append(weights)
        columns = np.ones(max(part.shape[1] for part in parts))
        return self.leaf_rows.T @ np.concatenate([part * columns for part in parts])

    def branch_leaves(self, paths: Paths) -> scipy.sparse.csr_array:
        """Return the matrix that sums leaves into these paths through the whole tree."""
        leaf = np.empty((len(paths), len(self.groups)), dtype=np.int32)
        factor = np.ones(leaf.shape)
        for column, group in enumerate(self.groups):
            leaf[:, column] = group.first_leaf + group.leaves.find(paths)
            for effect in group.rates:
                factor[:, column] *= effect.factors(paths)
        starts = np.arange(0, leaf.size + 1, len(self.groups))
        shape = (len(paths), self.leaf_rows.shape[0])
        return scipy.sparse.csr_array((factor.ravel(), leaf.ravel(), starts), shape)

    def _models(self, group: Group) -> Index:
        """The GMPE of each leaf; -1 for none."""
        found = np.full(len(group.leaves), -1)
        for effect in group.effects:
            if effect.models:
                option = group.leaves.options[effect.name]
                if (found[option != INACTIVE] >= 0).any():
                    raise InputError(
                        f"node {effect.name!r} gives it a second GMPE on some branches; "
                        "keep the GMPE nodes apart with sources or given"
                    )
                index = np.array([self.models.index(model) for model in effect.models])
                found = np.where(option == INACTIVE, found, index[option])
        return found


def _groups(sources: Sequence[Source], effects: Sequence[Effect], tree: Tree) -> list[Group]:
    applied: dict[str, list[Effect]] = {source.name: [] for source in sources}
    for effect in effects:
        for name in applied if effect.sources is None else sorted(effect.sources):
            if name not in applied:
                problem = f"there is no source {name!r}; {suggest(name, applied)}"
                raise InputError(problem, place=f"node {effect.name!r}")
            applied[name].append(effect)
    members: dict[tuple[Effect, ...], list[int]] = {}
    for position, own in enumerate(applied.values()):
        members.setdefault(tuple(own), []).append(position)
    groups: list[Group] = []
    for shared, positions in members.items():
        names = [n for e in shared for n in (e.given if e.rate_key else [e.name])]
        part = tree.part(names)
        if part.count() > MOST_LEAVES:
            raise InputError(
                f"its own nodes make {part.count():,} models, over the limit of {MOST_LEAVES:,}; "
                "give those nodes fewer values or points, or state rates as nodes on annual_rate "
                "or scale, which cost nothing",
                place=f"source {sources[positions[0]].name!r}",
            )
        first_leaf = groups[-1].span.stop if groups else 0
        groups.append(Group(positions, list(shared), part.enumerate(), first_leaf))
    return groups


def _choices(group: Group) -> tuple[list[list[tuple[Effect, int]]], Index]:
    """The distinct sets of options that alter a group's sources, and the set of each leaf."""
    leaves = group.leaves
    altering = [e for e in group.effects if e.edits or e.rate_key in RATE_KEYS]
    columns = [
        np.where(leaves.active(effect.choice), 0, INACTIVE)
        if effect.rate_key
        else leaves.options[effect.name]
        for effect in altering
    ]
    first, inverse = distinct_rows([np.zeros(len(leaves)), *columns])
    table = np.array(columns).reshape(len(columns), len(leaves))[:, first].T.tolist()
    return [
        [pair for pair in zip(altering, options, strict=True) if pair[1] != INACTIVE]
        for options in table
    ], inverse


def _refuse_too_many(sources: Sequence[Source], plans: Sequence[tuple[Group, Any, Any]]) -> None:
    counts = [len(group.sources) * len(edits) for group, edits, _ in plans]
    if sum(counts) > MOST_VARIANTS:
        worst = sources[plans[int(np.argmax(counts))][0].sources[0]]
        raise InputError(
            f"the nodes make {sum(counts):,} distinct sources, over the limit of "
            f"{MOST_VARIANTS:,}; give the nodes of {worst.name!r} fewer values or points, or join "
            "point sources into a grid"
        )


def _present(group: Group, name: str) -> NDArray[np.bool_]:
    """Whether a source exists on each leaf. One that nodes choose exists only if one chose it."""
    chosen = np.zeros(len(group.leaves), dtype=bool)
    omitted = chosen.copy()
    choosing = [effect for effect in group.effects if effect.present]
    for effect in choosing:
        option = group.leaves.options[effect.name]
        listed = np.array([name in names for names in effect.present])[option]
        chosen |= listed & (option != INACTIVE)
        omitted |= ~listed & (option != INACTIVE)
    return chosen & ~omitted if choosing else ~omitted


def _variant(source: Source, options: Sequence[tuple[Effect, int]]) -> tuple[Source, float]:
    """Apply options to a source; return it, and the factor on its rate."""
    changes: dict[str, Any] = {}
    setters: dict[str, str] = {}
    scale = 1.0
    taken = [
        e.name if e.rate_key else f"{e.name} = {e.choice.values[option]}" for e, option in options
    ]
    with located(place=", ".join([f"source {source.name!r}", *taken])):
        for effect, option in options:
            edit: Edit = {effect.rate_key: 1.0} if effect.rate_key else effect.edits[option]
            if not isinstance(edit, Mapping):
                source = edit(source)
                continue
            for key, value in edit.items():
                if key == "scale":
                    scale *= source.changed({key: value}).scale
                    continue
                subject = "the rate" if key in RATE_KEYS else key
                if setters.setdefault(subject, effect.name) != effect.name:
                    raise InputError(
                        f"nodes {setters[subject]!r} and {effect.name!r} both set {subject} "
                        "on one branch; merge them, or keep them apart with sources or given"
                    )
                changes[key] = value
        # A part is replaced as a whole before any of its own keys is set.
        later = {k: v for k, v in changes.items() if "." in k and k.partition(".")[0] in changes}
        for step in ({k: v for k, v in changes.items() if k not in later}, later):
            source = source.changed(step) if step else source
        return source.resolved(), scale * source.scale
