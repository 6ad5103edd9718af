"""Logic trees of any size, with nested and continuous nodes: counting, listing and sampling."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, suggest
from xseis.core.random import generator
from xseis.tree.branches import matches_value

INACTIVE = -1
Options = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Choice:
    """One node. A nested node exists only on the paths that take certain options of others."""

    name: str
    values: np.ndarray  # One label per option; a continuous node has one option.
    weights: FloatArray  # (option, 1), or (option, frequency) if they vary with it.
    given: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    quantile: Callable[[FloatArray], FloatArray] | None = None  # Makes it continuous.

    def options(self, wanted: object) -> tuple[int, ...]:
        """Find the options that have a value, or any of a list of values."""
        if self.quantile is not None:
            raise InputError(f"node {self.name!r} is continuous, so it has no branch to name")
        listed = wanted if isinstance(wanted, list | tuple | np.ndarray) else [wanted]
        found = np.any([matches_value(self.name, self.values, one) for one in listed], axis=0)
        return tuple(np.flatnonzero(found).tolist())


@dataclass(frozen=True)
class Paths:
    """Paths through a tree: each node's option, or `INACTIVE`, and each continuous node's value."""

    options: Mapping[str, Options]
    weights: FloatArray  # (path, 1) or (path, frequency)
    draws: Mapping[str, FloatArray] = field(default_factory=dict)
    # Of a full list: for each node, where the options of each path up to that node start.
    starts: Mapping[str, NDArray[np.intp]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, index: slice | NDArray[np.intp]) -> "Paths":
        """Keep some of the paths, with their weights as they are."""
        return Paths(
            {name: values[index] for name, values in self.options.items()},
            self.weights[index],
            {name: values[index] for name, values in self.draws.items()},
        )

    def find(self, others: "Paths") -> NDArray[np.intp]:
        """Find in this full list the part of each of `others` that goes through its nodes."""
        index = np.zeros(len(others), dtype=np.intp)
        for name, start in self.starts.items():
            index = start[index] + np.maximum(others.options[name], 0)
        return index

    def active(self, choice: Choice) -> NDArray[np.bool_]:
        """Which paths reach a node, going by the nodes that it is nested in."""
        reached = np.ones(len(self), dtype=bool)
        for parent, allowed in choice.given.items():
            reached &= np.isin(self.options[parent], allowed)
        return reached

    def values(self, choice: Choice) -> np.ndarray:
        """The node's label or value on each path; NaN or empty text where it is not reached."""
        option = self.options[choice.name]
        values = self.draws[choice.name] if choice.quantile else choice.values[option]
        if (option == INACTIVE).any():
            return np.where(option == INACTIVE, "" if values.dtype == object else np.nan, values)
        return values


class Tree:
    """Nodes in order, each after those that it is nested in."""

    def __init__(self, choices: Iterable[Choice]) -> None:
        self.choices = {choice.name: choice for choice in choices}
        self._positions = {name: position for position, name in enumerate(self.choices)}

    def __getitem__(self, name: str) -> Choice:
        if name not in self.choices:
            raise InputError(f"there is no node {name!r}; {suggest(name, self.choices)}")
        return self.choices[name]

    @property
    def is_continuous(self) -> bool:
        """Whether any node is."""
        return any(choice.quantile for choice in self.choices.values())

    def part(self, names: Iterable[str]) -> "Tree":
        """Keep these nodes, and those that they are nested in."""
        kept = list(names)
        for name in kept:  # Grows as it goes.
            kept.extend(parent for parent in self[name].given if parent not in kept)
        return Tree(self[name] for name in sorted(set(kept), key=self._positions.__getitem__))

    def count(self) -> int:
        """Count the paths exactly, without listing them. A continuous node counts once."""
        return _count(list(self.choices.values()), {})

    def enumerate(self) -> Paths:
        """List every path; the last node varies fastest."""
        paths, starts = Paths({}, np.ones((1, 1))), {}
        for name, choice in self.choices.items():
            active = paths.active(choice)
            repeats = np.where(active, len(choice.values), 1)
            parent = np.repeat(np.arange(len(paths)), repeats)
            starts[name] = repeats.cumsum() - repeats
            option = np.arange(parent.size) - starts[name][parent]
            paths, active = paths.take(parent), active[parent]
            paths = Paths(
                {**paths.options, name: np.where(active, option, INACTIVE).astype(np.int32)},
                paths.weights * np.where(active[:, None], choice.weights[option], 1.0),
            )
        return replace(paths, starts=starts)

    def sample(self, count: int, seed: int) -> Paths:
        """Draw paths from a scrambled Sobol sequence, which covers every node evenly.

        The draws follow the names of nodes and options, not their order. Where weights vary with
        frequency, paths are drawn by the mean weights and then weighted for each frequency.
        """
        from scipy.stats import qmc  # Slow to import.

        # The first dimensions of the sequence are the most even, so the widest nodes take them.
        order = sorted(self.choices, key=lambda name: (-len(self[name].values), name))
        engine = qmc.Sobol(max(len(order), 1), seed=generator(seed, "logic tree"))
        uniform = engine.random_base2(math.ceil(math.log2(count)))[:count] + 2.0**-31
        columns = dict(zip(order, uniform.T, strict=False))
        options: dict[str, Options] = {}
        draws, weights = {}, np.ones((count, 1))
        for name, choice in self.choices.items():
            column = columns[name]
            active = Paths(options, weights).active(choice)
            chance = choice.weights.mean(axis=1)
            ranked = np.argsort(choice.values)
            cumulative = chance[ranked].cumsum()
            option = ranked[np.searchsorted(cumulative / cumulative[-1], column)]
            options[name] = np.where(active, option, INACTIVE).astype(np.int32)
            if choice.quantile is not None:
                draws[name] = choice.quantile(column)
            if choice.weights.shape[1] > 1:
                ratio = choice.weights[option] / chance[option, None]
                weights = weights * np.where(active[:, None], ratio, 1.0)
        return Paths(options, weights / weights.sum(axis=0), draws)

    def restricted(self, wanted: Mapping[str, object]) -> "Tree":
        """Reweight the tree for the paths on which nodes have these values."""
        allowed = {name: set(self[name].options(value)) for name, value in wanted.items()}
        choices = dict(self.choices)
        for name, choice in reversed(self.choices.items()):
            if name in allowed:
                for parent, options in choice.given.items():
                    allowed[parent] = allowed.get(parent, set(options)) & set(options)
                kept = np.isin(np.arange(len(choice.values)), list(allowed[name]))
                weights = choice.weights * kept[:, None]
                if not weights.sum(axis=0).all():
                    raise InputError(f"no branch of positive weight has {dict(wanted)}")
                choices[name] = replace(choice, weights=weights / weights.sum(axis=0))
        return Tree(choices.values())


def _count(choices: Sequence[Choice], taken: Mapping[str, int]) -> int:
    """Multiply the counts of the sets of nodes that do not depend on each other."""
    families: dict[str, list[Choice]] = {}
    for choice in choices:
        joined = {id(families[name]): families[name] for name in choice.given if name in families}
        family = [member for members in joined.values() for member in members] + [choice]
        families.update({member.name: family for member in family})
    total = 1
    for first, *rest in {id(family): family for family in families.values()}.values():
        reached = all(taken[parent] in allowed for parent, allowed in first.given.items())
        options = range(len(first.values)) if reached else [INACTIVE]
        total *= sum(_count(rest, {**taken, first.name: one}) if rest else 1 for one in options)
    return total
