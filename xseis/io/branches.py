"""Logic-tree branches in a table: the columns ``branch`` and ``weight``, and one per node."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xseis.core.dimensions import COORDINATES, FloatArray
from xseis.core.errors import InputError
from xseis.io.table import Column, Table
from xseis.tree.branches import check_weights

BRANCH_COLUMNS = (
    Column("branch", None, ("branch id", "rlz", "rlz id", "realization"), False, False, text=True),
    Column("weight", None, ("branch weight", "wt", "weights"), False, False),
)


@dataclass(frozen=True)
class Branch:
    """A branch's name, and the value of each of its nodes."""

    name: str
    nodes: tuple[tuple[str, str | float], ...] = ()


def read_branches(table: Table, unused: Iterable[int]) -> list[Branch] | None:
    """Return each row's branch. The `unused` columns that are constant on a branch are nodes."""
    if "branch" not in table and "weight" not in table:
        return None
    nodes: dict[str, list[Any]] = {}
    for index in unused:
        name = re.sub(r"\W+", "_", table.headers[index]).strip("_")
        numeric = table.is_numeric(index)
        values = table.read(index, Column(name, required=False, text=not numeric), "")
        if name and name not in COORDINATES:
            nodes[name] = [None if value != value else value for value in values.tolist()]
    if "branch" in table:
        names = list(table["branch"])
        count = len(set(names))
        nodes = {k: v for k, v in nodes.items() if len(set(zip(names, v, strict=True))) == count}
    elif nodes:
        names = [", ".join(map(str, values)) for values in zip(*nodes.values(), strict=True)]
    else:
        raise table.error("there are weights but no branches; add a column 'branch' of names")
    branches: dict[str, Branch] = {}
    for position, name in enumerate(names):
        if name not in branches:
            stated = [(k, v[position]) for k, v in nodes.items() if v[position] is not None]
            branches[name] = Branch(name, tuple(stated))
    return [branches[name] for name in names]


def branch_coordinates(branches: Sequence[Branch], weights: FloatArray) -> dict[Hashable, Any]:
    """Make the coordinates along `branch`. `weights` is over (branch, frequency)."""
    weights = check_weights(weights, "the branch weights")
    coordinates: dict[Hashable, Any] = {"branch": np.arange(len(branches))}
    if np.allclose(weights, weights[:, :1], rtol=1e-9, atol=0.0):
        coordinates["weight"] = ("branch", weights[:, 0])
    else:
        coordinates["weight"] = (("branch", "frequency"), weights)
    nodes = [dict(branch.nodes) for branch in branches]
    for name in dict.fromkeys(name for values in nodes for name in values):
        if any(isinstance(values.get(name), str) for values in nodes):
            column = np.array([str(values.get(name, "")) for values in nodes], dtype=object)
        else:
            column = np.array([values.get(name, np.nan) for values in nodes])
        coordinates[name] = ("branch", column)
    names = [branch.name for branch in branches]
    if names != [str(number) for number in range(len(names))]:
        coordinates["branch_name"] = ("branch", np.array(names, dtype=object))
    return coordinates


def one_weight(table: Table, positions: Sequence[int]) -> float | None:
    """Return the weight that these rows share, or None if the table has no weights."""
    if "weight" not in table:
        return None
    weights = table["weight"][list(positions)]
    differing = np.flatnonzero(abs(weights - weights[0]) > 1e-6 * abs(weights[0]))
    if differing.size:
        raise table.error(
            f"the weight differs from {weights[0]:g} earlier on this branch; correct one",
            positions[differing[0]],
        )
    return float(weights[0])


def missing_weights(count: int) -> InputError:
    """Make the error for branches without weights."""
    return InputError(
        f"there are {count} branches but no weights; add a column 'weight', or give the option "
        "weights with one number for each branch"
    )


def group(keys: Iterable[Hashable]) -> dict[Any, list[int]]:
    """Collect the positions of each distinct key, in order of first appearance."""
    groups: dict[Any, list[int]] = {}
    for position, key in enumerate(keys):
        groups.setdefault(key, []).append(position)
    return groups
