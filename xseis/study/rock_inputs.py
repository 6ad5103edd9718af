"""The sources and nodes of a study file that name files or GMPEs, and so need the study."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr

from xseis.core.errors import located
from xseis.hazard.nodes import Node, NodeOptions
from xseis.io.table import Column, read_table
from xseis.sources.faults import ClusterSource, FaultSource
from xseis.sources.grid import Cells, GridOptions, GridSource
from xseis.sources.zones import AreaSource, PointSource
from xseis.study.gmpe_input import GmpeInput, resolve_gmpes
from xseis.study.inputs import TableInput
from xseis.study.section import Context

_GRID_COLUMNS = (
    Column("longitude", "angle", ("lon", "long", "lng")),
    Column("latitude", "angle", ("lat",)),
    Column("rate", "rate", ("annual_rate",), required=False),
    Column("a_value", required=False),
    Column("a0", required=False),
    Column("b_value", spellings=("b",), required=False),
    Column("m_max", spellings=("mmax",), required=False),
)


class GridInput(GridOptions):
    """Gridded seismicity, from a table of cells."""

    cells: TableInput
    """A table of `longitude`, `latitude` and one of `rate` (a year, from the reference magnitude
    up), `a_value` (log₁₀ of the cumulative rate at magnitude 0) and `a0` (the USGS rate in a bin
    0.1 wide about magnitude 0); optionally `b_value` and `m_max`."""

    _read: Callable[[str], Cells] = PrivateAttr()

    def bound(self, context: Context) -> Self:
        """Return a copy that reads its files from the study, each once for all of its variants."""

        @cache
        def read(settings: str) -> Cells:
            given = TableInput.model_validate_json(settings)
            path = context.path(given.file)
            table = read_table(path, _GRID_COLUMNS, **given.options)
            with located(path):
                return Cells.of({c.name: table[c.name] for c in _GRID_COLUMNS if c.name in table})

        copy = self.model_copy()
        copy._read = read
        return copy

    def changed(self, changes: Mapping[str, Any]) -> Self:
        copy = super().changed(changes)
        copy._read = self._read
        return copy

    def resolved(self) -> GridSource:
        keys = {name: getattr(self, name) for name in self.model_fields_set}
        return GridSource(**keys | {"cells": self._read(self.cells.model_dump_json())})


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
