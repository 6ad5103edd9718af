"""The nodes of a rock hazard tree, and what each of their options does to the sources."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from xseis.core.dimensions import COORDINATES, FloatArray
from xseis.core.errors import InputError
from xseis.gmpe.bundled import gmpe_model
from xseis.gmpe.model import GroundMotionModel
from xseis.gmpe.suites import Suite, is_suite, suite
from xseis.sources.distributions import Distribution, Lognormal
from xseis.sources.part import RATE_KEYS, NotNegative, OneOrMore, Part
from xseis.tree.branches import check_weights
from xseis.tree.nodes import Choice, Paths, Tree

# Names that the results use for something else.
RESERVED = {*COORDINATES, "longitude", "latitude", "node", "bound", "samples", "hazard", "uhs"}
_KINDS = ("values", "distribution", "changes", "alternatives", "gmpes")

Edit = Mapping[str, Any] | Callable[[Any], Any]
Gmpes = str | GroundMotionModel | Mapping[Any, float] | Suite


@dataclass(frozen=True, eq=False)
class Effect:
    """A node, the sources that it applies to (None for all), and what each option does to them."""

    choice: Choice
    sources: frozenset[str] | None = None
    edits: Sequence[Edit] = ()
    models: Sequence[GroundMotionModel] = ()
    present: Sequence[frozenset[str]] = ()  # The sources that exist under each option.
    # A key in which hazard is linear: the source is computed once, and scaled for each option.
    rate_key: str | None = None
    distribution: Distribution | None = None
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The node's name."""
        return self.choice.name

    @property
    def given(self) -> Mapping[str, tuple[int, ...]]:
        """The options of earlier nodes under which it exists."""
        return self.choice.given

    @property
    def _power(self) -> int:
        return -1 if self.rate_key == "recurrence_interval" else 1

    def factors(self, paths: Paths) -> FloatArray:
        """Return what a rate node multiplies by on each path."""
        values = paths.values(self.choice).astype(float)
        return np.where(np.isnan(values), 1.0, values**self._power)

    def mean_factor(self, tree: Tree) -> FloatArray:
        """Return the mean of `factors` where the node is reached, by the weights in `tree`."""
        if self.distribution is not None:
            return np.array([self.distribution.moment(self._power)])
        return self.choice.values.astype(float) ** self._power @ tree[self.choice.name].weights


class NodeOptions(Part):
    """The keys of a node, other than its GMPEs."""

    name: str = Field(pattern=r"^\w[\w .+-]*$")
    """The name of its coordinate along `branch`."""
    sources: Annotated[tuple[str, ...], OneOrMore, Field(min_length=1)] | None = None
    """The sources that it applies to, all together; by default every source."""
    given: dict[str, Any] = Field(default_factory=dict)
    """Nests it: it exists only where earlier nodes have these labels, as `{cluster = "hybrid"}`."""
    key: str | None = None
    """The key of the sources that `values` or `distribution` sets, as `"magnitudes.m_max"`."""
    values: Annotated[tuple[Any, ...], Field(min_length=1)] | None = None
    """The value of `key` on each branch."""
    distribution: Distribution | None = None
    """In place of `values` and `weights`, a continuous distribution of `key`."""
    points: int = Field(default=15, ge=2, le=1000)
    """How many equally likely values stand for a `distribution` of anything but a rate."""
    changes: Annotated[tuple[dict[str, Any], ...], Field(min_length=1)] | None = None
    """In place of `key` and `values`, a table of several keys and their values for each branch."""
    alternatives: (
        Annotated[tuple[Annotated[tuple[str, ...], OneOrMore], ...], Field(min_length=1)] | None
    ) = None
    """For each branch, the source or sources that exist on it and on no branch that omits them."""
    weights: tuple[NotNegative, ...] | None = None
    """The weight of each branch. They sum to 1."""
    labels: tuple[str, ...] | None = None
    """A name for each branch. With only labels and weights, a node is there to nest others in."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.name in RESERVED:
            raise InputError(f"the results use {self.name!r} themselves; rename the node")
        kinds = [kind for kind in _KINDS if getattr(self, kind, None) is not None]
        if len(kinds) > 1 or not (kinds or self.labels):
            raise InputError(f"give one of {', '.join(_KINDS)}, or else only labels and weights")
        if (self.key is not None) != (kinds in (["values"], ["distribution"])):
            raise InputError("key goes with values or with distribution; give both or neither")
        if self.sources is not None and kinds in ([], ["alternatives"]):
            raise InputError("this node changes no key of a source; leave out sources")
        if "points" in self.model_fields_set and (self.distribution is None or self._is_rate):
            raise InputError("points is for a distribution of anything but a rate; leave it out")
        if kinds in (["distribution"], ["gmpes"]):
            if self.weights is not None or self.labels is not None:
                raise InputError(f"a node with {kinds[0]} takes no weights or labels of its own")
            return self
        count = len(getattr(self, kinds[0]) if kinds else self.labels or ())
        if len(self.weights or ()) != count or (self.labels and len(self.labels) != count):
            raise InputError(f"there are {count} branches; give as many weights, and labels if any")
        check_weights(self.weights or (), "the weights")
        if len(set(self._labels().tolist())) < count or "" in (self.labels or ()):
            raise InputError("each branch needs a value or label of its own; merge or rename them")
        return self

    @property
    def _is_rate(self) -> bool:
        return self.key in (*RATE_KEYS, "scale")

    def _labels(self) -> np.ndarray:
        if self.labels is not None:
            return np.array(self.labels, dtype=object)
        if self.alternatives is not None:
            return np.array([" + ".join(one) or "none" for one in self.alternatives], dtype=object)
        values = self.values or ()
        if values and all(isinstance(value, str) for value in values):
            return np.array(values, dtype=object)
        if values and all(isinstance(value, int | float | np.number) for value in values):
            return np.array(values)
        return np.arange(1, len(self.weights or ()) + 1)


class Node(NodeOptions):
    """A node of a rock hazard tree: uncertain keys of sources, alternative sources, or GMPEs."""

    gmpes: Any = None
    """A model, a suite's name, or a mapping of models and suites to weights."""

    def effect(self, earlier: Tree, frequency: FloatArray, is_parent: bool) -> Effect:
        """Work out what the node does. `is_parent` says that other nodes are nested in it."""
        given = {name: earlier[name].options(wanted) for name, wanted in self.given.items()}
        sources = None if self.sources is None else frozenset(self.sources)
        if self.gmpes is not None:
            return gmpe_effect(self.name, self.gmpes, frequency, sources, given)
        if self.distribution is not None:
            return self._continuous(self.distribution, sources, given)
        weights = check_weights(self.weights or ())[:, None]
        choice = Choice(self.name, self._labels(), weights, given)
        if self.alternatives is not None:
            present = [frozenset(names) for names in self.alternatives]
            return Effect(choice, frozenset().union(*present), present=present)
        if self.values is not None and self.key is not None:
            if self._is_rate and not is_parent and self.labels is None and _positive(self.values):
                return Effect(choice, sources, rate_key=self.key)
            return Effect(choice, sources, [{self.key: value} for value in self.values])
        if self.changes is not None:
            return Effect(choice, sources, [_dotted(changes) for changes in self.changes])
        return Effect(choice, frozenset())

    def _continuous(
        self,
        distribution: Distribution,
        sources: frozenset[str] | None,
        given: dict[str, tuple[int, ...]],
    ) -> Effect:
        if self._is_rate:
            if not isinstance(distribution, Lognormal) and not (distribution.lower or 0) > 0:
                raise InputError(f"{self.key} must stay positive; give a lower limit above 0")
            choice = Choice(self.name, np.zeros(1), np.ones((1, 1)), given, distribution.quantile)
            return Effect(choice, sources, rate_key=self.key, distribution=distribution)
        values = distribution.points(self.points)
        choice = Choice(self.name, values, np.full((self.points, 1), 1 / self.points), given)
        note = f"The distribution of node {self.name!r} is cut into {self.points} equal classes."
        edits = [{str(self.key): float(value)} for value in values]
        return Effect(choice, sources, edits, notes=(note,))


def gmpe_effect(
    name: str,
    gmpes: Gmpes,
    frequency: FloatArray,
    sources: frozenset[str] | None,
    given: Mapping[str, tuple[int, ...]],
) -> Effect:
    """Make the node whose branches are these models."""
    if isinstance(gmpes, list | tuple | set):
        raise InputError("give several GMPEs with their weights, as {model: weight, ...}")
    parts = gmpes if isinstance(gmpes, Mapping) else {gmpes: 1.0}
    shares = check_weights(list(parts.values()), "the weights of the GMPEs")
    suites = [_as_suite(part) for part in parts]
    models = [model for one in suites for model in one.models]
    labels = [model.name for model in models]
    if len(set(labels)) < len(labels):
        raise InputError("two GMPEs of one node have the same name; rename one with gmpe_model")
    tables = [one.weights(frequency).reshape(len(one.models), -1) for one in suites]
    columns = np.ones(max(table.shape[1] for table in tables))
    weights = np.concatenate([s * table * columns for s, table in zip(shares, tables, strict=True)])
    choice = Choice(name, np.array(labels, dtype=object), weights, given)
    notes = tuple(note for one in suites for note in one.notes)
    return Effect(choice, sources, models=models, notes=notes)


def _as_suite(part: Any) -> Suite:
    if isinstance(part, Suite):
        return part
    if isinstance(part, str) and is_suite(part):
        return suite(part)
    return Suite((gmpe_model(part),), np.ones(1))


def _positive(values: Sequence[Any]) -> bool:
    return all(
        isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < np.inf
        for value in values
    )


def _dotted(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Undo TOML's reading of ``a.b = 1`` as a table. A table with a `type` is a whole value."""
    flat = {}
    for key, value in changes.items():
        if isinstance(value, Mapping) and "type" not in value:
            flat.update({f"{key}.{inner}": one for inner, one in _dotted(value).items()})
        else:
            flat[key] = value
    return flat
