"""The [rock] stage: rock hazard, computed from sources or read from a table."""

from typing import Annotated, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from xseis.core.dimensions import pick
from xseis.core.errors import InputError, located
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import add_notes
from xseis.gmpe.suites import Suite
from xseis.hazard.model import HazardModel, HazardOptions
from xseis.hazard.rock import DEFAULT_AMPLITUDE, Curves, rock_hazard
from xseis.study.gmpe_input import GmpeInput, resolve_gmpes
from xseis.study.hazard_outputs import HazardOutputs, with_branch
from xseis.study.inputs import HazardInput
from xseis.study.rock_inputs import GridInput, NodeInput, SourceInput
from xseis.study.rock_statistics import (
    compact,
    fractile_curves,
    rock_outputs,
    rock_size,
    with_sampling_error,
    with_sensitivity,
)
from xseis.study.section import Context, Frequency, Positive, Size
from xseis.tree.branches import combine
from xseis.tree.statistics import mean

_TABLE_KEYS = {"hazard", "sensitivity", *HazardOutputs.model_fields}


class Rock(HazardOptions, HazardOutputs):
    """Hazard on rock: from `sources` and `gmpes`, from a `hazard` table, or from both by weight."""

    sources: list[SourceInput] = Field(default_factory=list)
    """The earthquake sources, each with its `type`."""
    gmpes: list[GmpeInput] = Field(default_factory=list)
    """The branches of the node `gmpe`, for each source that no other node gives a GMPE."""
    nodes: list[NodeInput] = Field(default_factory=list)
    """The rest of the logic tree. A nested node comes after those that it is nested in."""
    frequency: Annotated[list[Frequency], Field(min_length=1)] | None = None
    """In Hz, or `"PGA"`. Needed with `sources`."""
    amplitude: Annotated[list[Positive], Field(min_length=2)] | None = None
    """The levels of the curves, in g. By default twenty a decade, from 0.0001 to 32 g."""
    sensitivity: bool = True
    """Whether to give each node's tornado values and share of the variance."""
    hazard: HazardInput | None = None
    """Hazard curves to start from."""
    hazard_weight: Annotated[float, Field(gt=0, lt=1)] | None = None
    """With both `hazard` and `sources`, the weight of the former; the sources take the rest."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if not self.sources:
            if self.hazard is None:
                raise InputError("give sources, or hazard, a table of curves to start from")
            if unused := sorted(self.model_fields_set - _TABLE_KEYS):
                raise InputError(f"{unused[0]} has no effect on a hazard table; leave it out")
        elif self.frequency is None:
            raise InputError('give frequency, such as [1, 10, "PGA"]')
        elif (self.hazard is None) != (self.hazard_weight is None):
            raise InputError(
                "to combine sources with a hazard table, give hazard and hazard_weight"
            )
        return self

    def build(self, context: Context) -> xr.Dataset:
        if self.hazard is None:
            curves = Curves.of(self.model(context), self.amplitude)
            found = curves.dataset()
            columns = curves.columns(found["hazard"])
        else:
            with located(place="hazard"):
                table = with_branch(self.hazard.read(context))
            columns = table.copy(data=table.variable.chunk().data)
            if not self.sources:
                result = self.outputs(columns)
                return with_sensitivity(result, columns) if self.sensitivity else result
            found = self._combined(columns, context)
            columns = found["hazard"]
        fractile = fractile_curves(columns, self.fractiles, self.fractile_method)
        result = rock_outputs(self, found, fractile)
        if found.attrs["sampled"] and self.hazard is None:
            result = with_sampling_error(result, columns, self.fractile_method)
        # Nothing is checkpointed: all variables come from the same tasks, in one pass.
        return compact(with_sensitivity(result, columns) if self.sensitivity else result)

    def size(self, result: xr.Dataset) -> Size:
        return rock_size(result, super().size(result))

    def model(self, context: Context) -> HazardModel:
        """Return the sources, GMPEs and tree, checked."""
        if self.frequency is None:
            raise InputError("this needs sources and GMPEs in [rock], which has only a table")
        nodes = []
        for position, node in enumerate(self.nodes, 1):
            with located(place=f"nodes[{position}]"):
                nodes.append(node.node(context))
        with located(place="gmpes"):
            gmpes = resolve_gmpes(self.gmpes, context) if self.gmpes else None
        options = self.model_fields_set & HazardOptions.model_fields.keys()
        return HazardModel(
            [one.bound(context) if isinstance(one, GridInput) else one for one in self.sources],
            gmpes,
            frequency=self.frequency,
            nodes=nodes,
            seed=context.seed,
            **{name: getattr(self, name) for name in options},
        )

    def curves(self, context: Context) -> xr.Dataset:
        """Return `rock_hazard` of the sources, without the statistics."""
        return rock_hazard(self.model(context), self.amplitude)

    def suite(self, context: Context) -> Suite:
        """Return the GMPEs as one suite, if every source has the same ones."""
        model = self.model(context)
        factors = model.factors
        rows = factors.row_weights(model.tree)
        shares = np.zeros((len(model.sources), len(factors.models), rows.shape[1]))
        np.add.at(shares, (factors.row_source, factors.row_model), rows)
        shares = shares[(shares.sum(axis=1) > 0).all(axis=-1)]
        shares /= shares.sum(axis=1, keepdims=True)
        weights = shares[0]
        if not np.allclose(shares, weights):
            raise InputError(
                "the sources of [rock] differ in their GMPEs, so say which give the spectra: "
                "add shape, or [[scenarios.gmpes]]"
            )
        if rows.shape[1] == 1:
            return Suite(tuple(factors.models), weights[:, 0])
        return Suite(tuple(factors.models), weights, model.frequency.values)

    def with_gmpes(self, gmpes: list[GmpeInput], vs30: float | None = None) -> Self:
        """Return the same sources and their nodes with these GMPEs for all, as in Approach 4."""
        if not self.sources or self.hazard is not None:
            raise InputError("this needs all of the hazard in [rock] to come from its sources")
        nodes: list[NodeInput] = []
        for node in reversed(self.nodes):
            only_nests = not (node.key or node.changes or node.alternatives)
            if node.gmpes is None and (not only_nests or any(node.name in n.given for n in nodes)):
                nodes.insert(0, node)
        site = {} if vs30 is None else {"vs30": vs30}
        return self.model_copy(update={"gmpes": gmpes, "nodes": nodes, **site})

    def _combined(self, table: xr.DataArray, context: Context) -> xr.Dataset:
        """Join a table and the sources as the two branches of the node `origin`."""
        model, weight = self.model(context), self.hazard_weight or 0.0
        if len(model.samplings) > 1 or "site" in table.dims:
            raise InputError("a hazard table combines with sources at one site only; choose one")
        table = pick(table, "frequency", model.frequency.values, "the hazard table")
        table = table.drop_vars(["longitude", "latitude"], errors="ignore")
        tabulated = table["amplitude"].values
        own = np.array(self.amplitude or DEFAULT_AMPLITUDE)
        levels = np.union1d(tabulated, own[(own > tabulated[0]) & (own < tabulated[-1])])
        table = interpolate_along(table, "amplitude", levels)
        curves = rock_hazard(model, levels)
        hazard = combine(
            {"sources": curves["hazard"], "table": table}, [1 - weight, weight], node="origin"
        )
        combined = xr.Dataset(
            {
                "hazard": hazard,
                "mean_hazard": curves["mean_hazard"].copy(
                    data=((1 - weight) * curves["mean_hazard"] + weight * mean(table)).data
                ),
                "source_hazard": curves["source_hazard"].copy(
                    data=(1 - weight) * curves["source_hazard"].data
                ),
            },
            attrs=curves.attrs,
        )
        return add_notes(combined, "The hazard table's part of the mean is in no source's curve.")
