"""A rock hazard model: sources, GMPEs, a logic tree and sites, checked but not yet computed."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from xseis.core.dimensions import PGA, axis, label_coordinates
from xseis.core.errors import InputError, located, suggest
from xseis.core.notes import add_methods, add_notes
from xseis.gmpe.cav import METHOD as CAV_METHOD
from xseis.gmpe.cav import Region, pga_correlation
from xseis.hazard.exceedance import Scatter
from xseis.hazard.factors import Factors
from xseis.hazard.nodes import Effect, Gmpes, Node, gmpe_effect
from xseis.sources.distances import METRICS, Sampling
from xseis.sources.geodesy import polar
from xseis.sources.part import NotNegative, Number, Part, Positive
from xseis.sources.source import Source
from xseis.tree.nodes import Paths, Tree

MOST_NODE_VALUES = 50_000_000  # Branches times nodes.
_METHOD = "Rock hazard sums the exceedance rates of Poisson sources (NUREG/CR-6769 section 3)."
# Without scatter a curve is a step in distance, which needs a finer scale to place it.
_MEDIAN_ONLY_REFINEMENT = 8


def _site_list(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray) and len(value) and np.isscalar(value[0]):
        return [value]
    return value


_Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


class HazardOptions(Part):
    """The settings of a hazard model, which are also keys of a study's ``[rock]``."""

    sites: Annotated[list[_Pair] | dict[str, _Pair] | None, BeforeValidator(_site_list)] = None
    """A longitude and latitude, a list of such pairs, or a table of them by name."""
    vs30: Annotated[Number, Field(ge=10, le=5000)] | None = None
    """Of every site, in m/s, for the GMPEs that read it and for the CAV filter."""
    z1p0_km: Annotated[NotNegative, Field(le=10)] | None = None
    """The depth to a shear-wave velocity of 1 km/s, for the GMPEs that read it."""
    truncation: NotNegative | None = None
    """Cuts the scatter off at this many standard deviations; 0 leaves the median alone."""
    truncation_tails: Literal["both", "upper"] = "both"
    """Whether both tails are cut, as in OpenQuake, or the upper one, as by the USGS."""
    cav: Region | None = None
    """Counts only motions whose CAV exceeds 0.16 g·s, with this region's Sa-PGA correlation."""
    maximum_distance_km: Positive | None = None
    """Leaves out ruptures whose Rrup is greater. By default all count."""
    distance_step: Annotated[Number, Field(ge=0.002, le=0.2)] = 0.02
    """The step of every sum over position, as a share of the distance plus 5 km."""
    enumeration_limit: int = Field(default=65_536, ge=0)
    """A tree with more branches than this, or with a continuous node, is sampled."""
    samples: Annotated[int, Field(ge=1, le=2**24)] | None = None
    """How many branches a sample has; best a power of two. By default about 8,192 for each node,
    up to 131,072, and fewer again beyond 32 nodes to save memory."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        pairs = self.sites.values() if isinstance(self.sites, dict) else self.sites
        if pairs is not None and not pairs:
            raise InputError("sites is empty; give a longitude and a latitude")
        for longitude, latitude in pairs or ():
            if not (-180 <= longitude <= 360 and -90 <= latitude <= 90):
                raise InputError(
                    f"no site lies at {longitude:g}, {latitude:g}; give longitude, then latitude"
                )
        if self.cav is not None and self.vs30 is None:
            raise InputError("the CAV filter needs vs30; give it")
        if self.truncation is None and "truncation_tails" in self.model_fields_set:
            raise InputError("truncation_tails has no effect without truncation; give both")
        return self


class HazardModel:
    """Everything that `rock_hazard` and `deaggregate` need. Making one checks it, and is cheap.

    Parameters
    ----------
    sources : sequence
        Of `PointSource`, `AreaSource`, `GridSource`, `FaultSource` and `ClusterSource`.
    gmpes : str, GroundMotionModel or mapping, optional
        A model, a suite's name, or a mapping of them to weights. They are the branches of the node
        ``gmpe``, which applies to each source that no other node gives a GMPE.
    frequency : array_like
        In Hz; `PGA` for peak acceleration.
    nodes : sequence of Node
        The rest of the logic tree. A nested node comes after those that it is nested in.
    seed : int
        Of the sample, if the tree is sampled.
    **options
        ``sites``, ``vs30``, ``z1p0_km``, ``truncation``, ``truncation_tails``, ``cav``,
        ``maximum_distance_km``, ``distance_step``, ``enumeration_limit`` and ``samples``, as in a
        study's ``[rock]`` table.

    Attributes
    ----------
    path_count : int
        How many paths the whole tree has. A continuous node counts once.
    sampled : bool
        Whether the branches are a sample of those paths.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        gmpes: Gmpes | None = None,
        *,
        frequency: ArrayLike,
        nodes: Sequence[Node | Effect] = (),
        seed: int = 0,
        **options: Any,
    ) -> None:
        self.options = HazardOptions(**options)
        self.frequency, self.seed = axis("frequency", frequency), seed
        self.sources = _checked(sources, Source, "sources")
        if not self.sources:
            raise InputError("there are no sources; give at least one")
        effects = self._effects(gmpes, _checked(nodes, Node | Effect, "nodes"))
        self.tree = Tree(effect.choice for effect in effects)
        self.path_count = self.tree.count()
        self.sampled = self.tree.is_continuous or self.path_count > self.options.enumeration_limit
        samples = self.options.samples or _default_samples(len(effects))
        self.branch_count = samples if self.sampled else self.path_count
        if self.branch_count * len(effects) > MOST_NODE_VALUES:
            raise InputError(
                f"{self.branch_count:,} branches of {len(effects):,} nodes are too many to list; "
                f"lower {'samples' if self.sampled else 'enumeration_limit'}"
            )
        self.factors = Factors(self.sources, effects, self.tree)
        self.notes = [note for effect in effects for note in effect.notes] + self._caveats()

    def __repr__(self) -> str:
        return (
            f"<HazardModel: {len(self.sources)} sources, {len(self.factors.models)} GMPEs, "
            f"{self.path_count:,} paths{', sampled' if self.sampled else ''}>"
        )

    @cached_property
    def paths(self) -> Paths:
        """The branches: every path, or the sample."""
        if self.sampled:
            return self.tree.sample(self.branch_count, self.seed)
        return self.tree.enumerate()

    @cached_property
    def samplings(self) -> list[Sampling]:
        """How distances are measured from each site."""
        sites = self.options.sites or [[0.0, 0.0]]
        limit = self.options.maximum_distance_km or np.inf
        pairs = sites.values() if isinstance(sites, dict) else sites
        step, staggered = self.options.distance_step, self.options.truncation == 0
        return [Sampling((lon, lat), step, limit, staggered) for lon, lat in pairs]

    @property
    def scale_step(self) -> float:
        """The step of the scale of distances at which the GMPEs are evaluated."""
        refinement = _MEDIAN_ONLY_REFINEMENT if self.options.truncation == 0 else 1
        return self.options.distance_step / refinement

    @property
    def scatter(self) -> Scatter:
        """The treatment of the GMPEs' scatter."""
        options = self.options
        site = {"vs30": options.vs30, "z1p0": options.z1p0_km}
        return Scatter(
            np.inf if options.truncation is None else options.truncation,
            options.truncation_tails == "both",
            options.cav,
            {name: value for name, value in site.items() if value is not None},
        )

    def coordinates(self) -> dict[str, Any]:
        """Return the coordinates along `site`, `source` and `frequency`."""
        sites = self.options.sites
        names = np.array(list(sites), object) if isinstance(sites, dict) else None
        found: dict[str, Any] = {
            "site": np.arange(len(self.samplings)) if names is None else names,
            "source": np.array([source.name for source in self.sources], dtype=object),
            "frequency": self.frequency,
        }
        if sites is not None:
            longitude, latitude = np.array([one.site for one in self.samplings]).T
            found["longitude"] = ("site", longitude, {"units": "degrees_east"})
            found["latitude"] = ("site", latitude, {"units": "degrees_north"})
        return found

    def branch_coordinates(self) -> dict[str, Any]:
        """Return the coordinates along `branch`."""
        weights = self.paths.weights
        nodes = {
            name: ("branch", self.paths.values(one)) for name, one in self.tree.choices.items()
        }
        varies = weights.shape[1] > 1
        weight = (("branch", "frequency"), weights) if varies else ("branch", weights[:, 0])
        return {"branch": np.arange(len(weights)), "weight": weight, **nodes}

    def finished(self, result: xr.Dataset) -> xr.Dataset:
        """Drop `site` if there is only one, label the coordinates, and record the caveats."""
        if len(self.samplings) == 1:
            result = result.isel(site=0).drop_vars("site")
        citations = (f"Ground motion from {m.citation}." for m in self.factors.models if m.citation)
        methods = [_METHOD, *citations, *([CAV_METHOD] if self.options.cav else [])]
        return add_methods(add_notes(label_coordinates(result), *self.notes), *methods)

    def _effects(self, gmpes: Gmpes | None, nodes: Sequence[Node | Effect]) -> list[Effect]:
        frequency = self.frequency.values
        parents = {name for node in nodes for name in node.given}
        effects: dict[str, Effect] = {}
        for node in nodes:
            with located(place=f"node {node.name!r}"):
                if isinstance(node, Effect):
                    effects[node.name] = node
                    continue
                for name in node.given.keys() - effects.keys():
                    remedy = suggest(name, effects)
                    raise InputError(
                        f"given names {name!r}, which is not an earlier node; {remedy}"
                    )
                earlier = Tree(effects[name].choice for name in node.given)
                effects[node.name] = node.effect(earlier, frequency, node.name in parents)
        bare = {source.name for source in self.sources}
        for effect in effects.values():
            if effect.models:
                bare -= set(bare if effect.sources is None else effect.sources)
        if gmpes is None:
            if bare:
                raise InputError(f"source {min(bare)!r} has no GMPE; give gmpes")
            return list(effects.values())
        if not bare:
            raise InputError("nodes give every source its GMPEs; leave out gmpes, which is unused")
        if "gmpe" in effects:
            raise InputError("gmpes makes the node 'gmpe'; give the other node another name")
        return [*effects.values(), gmpe_effect("gmpe", gmpes, frequency, frozenset(bare), {})]

    def _caveats(self) -> list[str]:
        """Refuse what a GMPE cannot serve, and list the notes on what it can."""
        factors, options = self.factors, self.options
        for variant in factors.variants:
            if variant.needs_site and options.sites is None:
                raise InputError(f"source {variant.name!r} lies on the map, so give sites")
            if not variant.needs_site and len(self.samplings) > 1:
                raise InputError(
                    f"source {variant.name!r} is placed in km from the site, but there are several "
                    "sites; place it by longitude and latitude"
                )
        first = self.samplings[0].site
        spread = polar(first, [one.site for one in self.samplings])[0].max()
        extremes = []
        for variant in factors.variants:
            limit = min(self.samplings[0].limit, variant.maximum_distance_km or np.inf)
            reach = min(variant.farthest(first) + spread, limit)
            extremes.append(variant.extremes() | {name: [0.0, reach] for name in METRICS})
        frequency = self.frequency.values
        notes = pga_correlation(frequency, options.cav)[1] if options.cav else []
        notes += {note: None for variant in factors.variants for note in variant.notes}
        for index, model in enumerate(factors.models):
            values: dict[str, list[float]] = {}
            for variant in factors.row_variant[factors.row_model == index].tolist():
                if "mblg" in model.parameters and "mblg" not in extremes[variant]:
                    raise InputError(
                        f"{model.name} reads mbLg, but source {factors.variants[variant].name!r} "
                        "is in moment magnitude; give the source another GMPE, or mblg_conversion"
                    )
                for name, pair in extremes[variant].items():
                    values.setdefault(name, []).extend(pair)
            if not values:
                continue
            wanted = np.union1d(frequency, PGA) if options.cav else frequency
            notes += model.caveats(wanted, **values, **self.scatter.site)
            # A model's own checks of the site run only when it is evaluated.
            if not model.is_lazy:
                largest = {name: np.array([max(found)]) for name, found in values.items()}
                model.evaluate(wanted[:1], **largest, **self.scatter.site)
        if self.sampled:
            whole = "a continuous tree" if self.tree.is_continuous else f"{self.path_count:,} paths"
            notes.append(
                f"The branches are a sample of {self.branch_count:,} from {whole}. The mean is "
                "exact; fractiles carry a sampling error."
            )
        return notes


def _default_samples(nodes: int) -> int:
    doublings = (nodes - 1).bit_length()
    return 2 ** max(min(13 + doublings, 17, 22 - doublings), 10)


def _checked(items: Any, kind: Any, what: str) -> list[Any]:
    listed = [items] if isinstance(items, kind) else list(items)
    for item in listed:
        if not isinstance(item, kind):
            raise InputError(f"{what} cannot hold a {type(item).__name__}; see xseis.HazardModel")
    for name, count in Counter(item.name for item in listed).items():
        if count > 1:
            raise InputError(f"two {what} are called {name!r}; rename one")
    return listed
