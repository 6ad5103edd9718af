"""How a study file names a table, and says what the table itself does not."""

from typing import Annotated, Any, Literal, Self

import xarray as xr
from pydantic import Field, model_validator

from xseis.core.errors import InputError
from xseis.core.units import FOOT
from xseis.io.amplification import read_amplification
from xseis.io.catalogue import read_catalogue
from xseis.io.curves import read_curves
from xseis.io.hazard import distinct_names, read_hazard
from xseis.io.hazard_curve import Across, Quantity
from xseis.io.profile import read_profile
from xseis.io.spectrum import read_spectrum, read_vh_ratio
from xseis.io.table import TableOptions
from xseis.study.section import Context, Fraction, Frequency, OneOrMore, Positive, Section
from xseis.tree.branches import combine


class _Options(Section):
    """What can be said about any table."""

    sheet: str | int | None = None
    """A workbook's sheet, by name or by number from 1. Needed if several could be meant."""
    units: dict[str, str] | None = None
    """Units that the headers do not state, such as `{vs = "ft/s"}`."""
    columns: dict[str, str] | None = None
    """Headers that are not recognised, such as `{vs = "Best estimate"}`."""
    where: dict[str, str | float] | None = None
    """Keeps only the rows that have these values, such as `{case = "lower"}`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only if no number in the file shows it."""
    encoding: str | None = None
    """The text encoding, such as `"cp1250"`. Needed only if names come out garbled."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @property
    def options(self) -> TableOptions:
        """The keywords that every table reader takes."""
        return TableOptions(
            sheet=self.sheet,
            units=self.units,
            columns=self.columns,
            where=self.where,
            decimal=self.decimal,
            encoding=self.encoding,
        )


class TableInput(_Options):
    """A table: its file's name, or an inline table of `file` and options."""

    file: str
    """A CSV, TSV, whitespace or xlsx file, relative to the study file."""


class AmplificationInput(TableInput):
    """A table of site amplification."""

    def read(self, context: Context) -> xr.Dataset:
        """Read it with `read_amplification`."""
        return read_amplification(context.path(self.file), **self.options)


class SpectrumInput(TableInput):
    """A table that holds a response spectrum."""

    column: str | None = None
    """The header of the column to read, where there are several."""
    site: str | int | None = None
    """Keeps one site of several, by name or by position from 0."""

    def read(self, context: Context) -> xr.DataArray:
        """Read it with `read_spectrum`."""
        path = context.path(self.file)
        return read_spectrum(path, column=self.column, site=self.site, **self.options)


class VHRatioInput(TableInput):
    """A table of V/H ratios."""

    column: str | None = None
    """The header of the column to read, where there are several."""

    def read(self, context: Context) -> xr.DataArray:
        """Read it with `read_vh_ratio`."""
        return read_vh_ratio(context.path(self.file), column=self.column, **self.options)


class HazardFiles(_Options):
    """Hazard curves in one file or several."""

    file: Annotated[list[str], OneOrMore] = Field(default_factory=list)
    """One file or a list of them, relative to the study file. A name may hold `*`."""
    statistic: Literal["mean"] | Annotated[float, Field(gt=0, lt=1)] | None = None
    """`"mean"`, the default, or a fractile such as `0.84`."""
    weights: list[Fraction] | str | None = None
    """Makes branches: a weight for each realization or else each file, or `"realizations.csv"`."""
    site: str | int | None = None
    """Keeps one site of several, by name or by position from 0."""
    frequency: Annotated[list[Frequency], OneOrMore] | None = None
    """In Hz or `"PGA"`, for a file that does not state it; a list has one for each file."""
    quantity: Quantity | None = None
    """What the values are, for a file that does not say."""
    time_span: Positive | None = None
    """The years that probabilities refer to, for a file that does not say."""
    across: Across | None = None
    """What headers or sheet names that are bare numbers stand for."""

    def read(self, context: Context) -> xr.DataArray:
        """Read them with `read_hazard`."""
        frequency = self.frequency
        return read_hazard(
            [context.path(name) for name in self.file],
            statistic=self.statistic,
            weights=context.path(self.weights) if isinstance(self.weights, str) else self.weights,
            site=self.site,
            frequency=frequency[0] if frequency and len(frequency) == 1 else frequency,
            quantity=self.quantity,
            time_span=self.time_span,
            across=self.across,
            **self.options,
        )


class HazardModel(HazardFiles):
    """One of several weighted hazard studies."""

    file: Annotated[list[str], OneOrMore]
    """One file or a list of them, relative to the study file. A name may hold `*`."""
    weight: Fraction
    """Its weight. The weights sum to 1."""
    name: str | None = None
    """Its value of the node `model`. By default, the name of its first file."""


class HazardInput(HazardFiles):
    """Hazard curves: a file, a list of files, an inline table, or a list of weighted tables."""

    models: list[HazardModel] = Field(default_factory=list)
    """Weighted alternatives, each with its own `file` and options, instead of `file`."""

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return {"models" if any(isinstance(item, dict) for item in value) else "file": value}

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if not self.file and not self.models:
            raise ValueError("give file, the name of a table of hazard curves")
        shared = self.model_dump(exclude_defaults=True).keys() - {"models"}
        if self.models and shared:
            raise ValueError(f"give {', '.join(sorted(shared))} inside each of the models")
        return self

    def read(self, context: Context) -> xr.DataArray:
        """Read them with `read_hazard`, and join the models with `combine`."""
        if not self.models:
            return super().read(context)
        stems = distinct_names([model.file[0] if model.file else "" for model in self.models])
        names = [model.name or stem for model, stem in zip(self.models, stems, strict=True)]
        if len(set(names)) < len(names):
            raise InputError("two of the models have the same name; rename one")
        curves = {name: model.read(context) for name, model in zip(names, self.models, strict=True)}
        return combine(curves, [model.weight for model in self.models])


class CurvesInput(TableInput):
    """A table of one soil's modulus-reduction and damping curves."""

    def read(self, context: Context) -> xr.Dataset:
        """Read it with `read_curves`."""
        return read_curves(context.path(self.file), **self.options)


class ProfileInput(TableInput):
    """A table of a soil profile, and what it lacks."""

    curve: str | dict[str, str] | None = None
    """The curves of layers that name none; or, for each name in the table, what it stands for."""
    damping_pct: Annotated[float, Field(ge=0)] | None = None
    """The damping of linear layers that give none, in percent."""
    plasticity_index: Annotated[float, Field(ge=0)] | None = None
    """In percent, for layers that give none."""
    ocr: Positive | None = None
    """The overconsolidation ratio of layers that give none."""
    half_space: dict[str, float] | None = None
    """A last row for a table that lacks one, such as `{vs_ft_s = 9200, damping_pct = 1}`."""
    water_table_m: Annotated[float, Field(ge=0)] | None = None
    """The depth of the water table, which gives the stresses for Darendeli's and Menq's curves."""
    water_table_ft: Annotated[float, Field(ge=0)] | None = None
    """The same in feet."""
    k0: Positive = 0.5
    """The ratio of horizontal to vertical effective stress, for the same purpose."""

    @model_validator(mode="after")
    def _has_one_water_table(self) -> Self:
        if self.water_table_m is not None and self.water_table_ft is not None:
            raise ValueError("give water_table_m or water_table_ft, not both")
        return self

    def read(self, context: Context) -> xr.Dataset:
        """Read it with `read_profile`."""
        feet = self.water_table_ft
        return read_profile(
            context.path(self.file),
            curve=self.curve,
            damping=None if self.damping_pct is None else self.damping_pct / 100,
            plasticity_index=self.plasticity_index,
            ocr=self.ocr,
            half_space=self.half_space,
            water_table=self.water_table_m if feet is None else feet * FOOT,
            k0=self.k0,
            **self.options,
        )


class CatalogueInput(TableInput):
    """A table of earthquakes."""

    def read(self, context: Context) -> xr.Dataset:
        """Read it with `read_catalogue`."""
        return read_catalogue(context.path(self.file), **self.options)
