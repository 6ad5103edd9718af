"""The sources and nodes of a study file that name files or GMPEs, and so need the study."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self, TypeVar

import xarray as xr
from pydantic import Field, InstanceOf, PrivateAttr, model_validator

from xseis.core.errors import InputError, located
from xseis.hazard.nodes import Node, NodeOptions
from xseis.io.table import Column, read_table
from xseis.sources.distances import Ruptures, Sampling
from xseis.sources.faults import ClusterSource, FaultSource
from xseis.sources.geodesy import Site
from xseis.sources.grid import Cells, GridOptions, GridSource
from xseis.sources.part import exactly_one
from xseis.sources.source import Source
from xseis.sources.zones import AreaSource, PointSource
from xseis.study.catalogue_input import CatalogueGrid
from xseis.study.gmpe_input import GmpeInput, resolve_gmpes
from xseis.study.inputs import CatalogueInput, TableInput
from xseis.study.section import Context

Value = TypeVar("Value")

_GRID_COLUMNS = (
    Column("longitude", "angle", ("lon", "long", "lng")),
    Column("latitude", "angle", ("lat",)),
    Column("rate", "rate", ("annual_rate",), required=False),
    Column("a_value", required=False),
    Column("a0", required=False),
    Column("b_value", spellings=("b",), required=False),
    Column("m_max", spellings=("mmax",), required=False),
    Column("cell_size", "angle", required=False),
)


class GridInput(GridOptions):
    """Gridded seismicity, from a table of cells or from a catalogue."""

    cells: TableInput | None = None
    """A table of `longitude`, `latitude` and one of `rate` (a year, from the reference magnitude
    up), `a_value` (log₁₀ of the cumulative rate at magnitude 0) and `a0` (the USGS rate in a bin
    0.1 wide about magnitude 0); optionally `b_value`, `m_max` and `cell_size`."""
    catalogue: CatalogueGrid | None = None
    """In place of `cells`, a catalogue to count and smooth."""

    _files: "_Files" = PrivateAttr()

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        exactly_one(self, "cells", "catalogue")
        if self.catalogue is not None and self.cell_size is not None:
            raise InputError("the catalogue's spacing is the cell_size; leave that key out")
        return self

    def bound(self, context: Context) -> Self:
        """Return a copy that reads its files from the study, each once for all of its variants."""
        copy = self.model_copy()
        copy._files = _Files(context)
        return copy

    def changed(self, changes: Mapping[str, Any]) -> Self:
        copy = super().changed(changes)
        copy._files = self._files
        return copy

    def resolved(self) -> Source:
        keys = {name: getattr(self, name) for name in self.model_fields_set - {"catalogue"}}
        if self.catalogue is None:
            assert self.cells is not None
            return GridSource(**keys | {"cells": self._files.table(self.cells)})
        whole = self._files.smoothing(self.catalogue.model_copy(update={"resample": 0}))
        grid = GridSource(**keys | {"cells": whole.kept, "cell_size": self.catalogue.spacing})
        if not self.catalogue.resample:
            return grid
        draw = self._files.smoothing(self.catalogue)
        return _Resampled(
            grid=grid, draw=draw, **{name: getattr(grid, name) for name in Source.model_fields}
        )


@dataclass
class _Files:
    context: Context
    found: dict[str, Any] = field(default_factory=dict)

    def table(self, given: TableInput) -> Cells:
        def read() -> Cells:
            path = self.context.path(given.file)
            table = read_table(path, _GRID_COLUMNS, **given.options)
            with located(path):
                return Cells.of({c.name: table[c.name] for c in _GRID_COLUMNS if c.name in table})

        return self._once(given.model_dump_json(), read)

    def smoothing(self, grid: CatalogueGrid) -> "_Smoothing":
        file = grid.model_dump_json(include=set(CatalogueInput.model_fields))
        events = self._once(file, lambda: grid.read(self.context))
        return self._once(
            grid.model_dump_json(), lambda: _Smoothing(grid, events, self.context.seed)
        )

    def _once(self, key: str, make: Callable[[], Value]) -> Value:
        if key not in self.found:
            self.found[key] = make()
        return self.found[key]


@dataclass(frozen=True, eq=False)
class _Smoothing:
    grid: CatalogueGrid
    events: xr.Dataset
    seed: int

    @cached_property
    def kept(self) -> Cells:
        return _smooth(self)


@lru_cache(maxsize=32)
def _smooth(smoothing: _Smoothing) -> Cells:
    return Cells.of(smoothing.grid.smooth(smoothing.events, smoothing.seed))


class _Resampled(Source):
    """A grid from a resampled catalogue. There are many, so each is smoothed only in its task."""

    grid: GridSource  # From the catalogue as it is, which has checked the settings.
    draw: InstanceOf[_Smoothing]

    def rupture_sets(self, sampling: Sampling) -> Iterator[Ruptures]:
        return self.grid.changed({"cells": _smooth(self.draw)}).rupture_sets(sampling)

    def extremes(self) -> dict[str, list[float]]:
        return self.grid.extremes()

    def farthest(self, site: Site) -> float:
        return self.grid.farthest(site)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.grid.notes


SourceInput = Annotated[
    PointSource | AreaSource | GridInput | FaultSource | ClusterSource, Field(discriminator="type")
]


class NodeInput(NodeOptions):
    """A node of the logic tree: uncertain keys of sources, alternative sources, or GMPEs."""

    gmpes: Annotated[list[GmpeInput], Field(min_length=1)] | None = None
    """GMPEs and suites with their weights, which are then the branches."""

    def node(self, context: Context) -> Node:
        """Return the node with its GMPEs looked up."""
        keys = {name: getattr(self, name) for name in self.model_fields_set}
        if self.gmpes is not None:
            keys["gmpes"] = resolve_gmpes(self.gmpes, context)
        return Node(**keys)
