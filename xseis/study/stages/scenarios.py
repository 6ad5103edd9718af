"""The [scenarios] stage: controlling earthquakes, their spectra, and the smooth rock UHS."""

import math
from typing import Annotated, Any, Literal, Self

import xarray as xr
from pydantic import Field, model_validator

from xseis.core.dimensions import label, pick
from xseis.core.errors import InputError, located
from xseis.core.notes import inherit
from xseis.design.conditional import conditional_mean_spectrum
from xseis.design.event_table import Event, tabulate_events
from xseis.design.events import Selection, controlling_events, with_durations
from xseis.design.scenario_models import ScenarioModel
from xseis.design.scenarios import Anchor, scenario_spectra
from xseis.design.shapes import Shape
from xseis.design.spectra import GMRS, urs
from xseis.hazard.uhs import invert_hazard
from xseis.io.events import read_events
from xseis.study.gmpe_input import GmpeInput, resolve_gmpes
from xseis.study.inputs import TableInput
from xseis.study.section import (
    Context,
    Fraction,
    Frequency,
    NotNegative,
    OneOrMore,
    Positive,
    Section,
    Size,
    Stage,
)

Frequencies = Annotated[list[Frequency], OneOrMore, Field(min_length=1)]


class Earthquake(Section):
    """One controlling earthquake at one exceedance frequency."""

    name: Literal["hf", "lf", "hf_lower", "hf_upper", "lf_lower", "lf_upper"]
    """Each `aef` needs `"hf"` and `"lf"`, the mean high- and low-frequency earthquakes."""
    aef: Positive
    """The annual exceedance frequency that it controls."""
    magnitude: Positive
    """Moment magnitude."""
    distance_km: Annotated[float, Field(ge=0)]
    """Its distance."""
    weight: Fraction | None = None
    """Its weight within its band, if that has lower and upper magnitudes."""
    duration: Positive | None = None
    """In s; by default from its magnitude and distance."""
    strain_ratio: Fraction | None = None
    """Effective over peak strain; by default from its magnitude."""

    @property
    def row(self) -> Event:
        """The earthquake as `tabulate_events` takes it."""
        optional = (self.weight, self.duration, self.strain_ratio)
        given = (math.nan if value is None else value for value in optional)
        return Event(self.name, self.aef, self.magnitude, self.distance_km, *given)


class Anchors(Section):
    """The frequencies at which the spectra meet the target."""

    hf: Frequencies
    """For the high-frequency earthquakes, in Hz or `"PGA"`."""
    lf: Frequencies
    """For the low-frequency earthquakes."""


class Scenarios(Stage):
    """Controlling earthquakes, and their spectra scaled to the rock UHS."""

    events: TableInput | None = None
    """A table of the earthquakes; see `read_events`. By default they come from [deaggregation]."""
    event: list[Earthquake] = []
    """Or the earthquakes themselves, each as `[[scenarios.event]]`."""
    method: Selection = "three_magnitudes"
    """How they are chosen from [deaggregation]. `"rg1.208"` is unconfirmed."""
    aef: list[Positive] | None = Field(default=None, min_length=1)
    """Keeps only these exceedance frequencies of the earthquakes."""
    shape: Shape | Literal["ceus"] | None = None
    """The NUREG/CR-6728 shape. `"ceus"` weights the single and double corners equally."""
    gmpes: list[GmpeInput] = []
    """In place of `shape`, weighted ground-motion models of rock. By default those of [rock]."""
    vs30: Positive | None = None
    """In m/s, for ground-motion models that read it. By default that of [rock]."""
    z1p0_km: NotNegative | None = None
    """The depth to a shear-wave velocity of 1 km/s, likewise. By default that of [rock]."""
    rake: float | None = None
    """In degrees, for ground-motion models that read it."""
    anchor: Anchor | Anchors = "single"
    """At 10 and 1 Hz; at every frequency of the band, as PSEG; RG 1.208's average; or a table."""
    frequency: list[Frequency] | None = Field(default=None, min_length=1)
    """In Hz, besides those of [rock]. By default, the model's share of 38 from 0.1 to 100."""
    long_period: Positive | None = None
    """Below the rock's frequencies, constant velocity up to this period in s; PSEG takes 6."""
    tolerance: Fraction = 0.1
    """How far the envelope of the two mean spectra may fall below the target unflagged."""
    urs: bool = False
    """Adds `urs_spectrum`: the spectra of the 1e-4 earthquakes, scaled to the rock URS."""
    conditional: bool = False
    """Adds conditional mean spectra at 10 and 1 Hz, or at each band's first listed anchor."""
    stress_drop_bar: Positive = 120.0
    """For the source's share of the durations."""
    source_vs_km_s: Positive = 3.5
    """The shear-wave velocity at the source, for the same purpose."""
    path_duration: Annotated[float, Field(ge=0)] = 0.05
    """The path's share of the durations, in s/km."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.shape is not None and {"gmpes", "vs30", "z1p0_km", "rake"} & self.model_fields_set:
            raise ValueError("give either shape, or gmpes with their vs30 and rake")
        if self.events is not None and self.event:
            raise ValueError("give either events, a file, or [[scenarios.event]]")
        if (self.events is not None or self.event) and "method" in self.model_fields_set:
            raise ValueError("method chooses events from [deaggregation]; leave it out, or them")
        if self.conditional and self.shape is not None:
            raise ValueError("conditional spectra need a sigma; give gmpes in place of shape")
        return self

    def build(self, context: Context) -> xr.Dataset:
        hazard = context.result("rock")["mean_hazard"]
        events = with_durations(
            self._events(context),
            stress_drop=self.stress_drop_bar,
            vs=self.source_vs_km_s,
            path_duration=self.path_duration,
        )
        model: ScenarioModel = self.shape or self._gmpes(context)
        site = {} if self.shape else self._parameters(context)
        options: dict[str, Any] = site | self.model_dump(
            include={"frequency", "anchor", "long_period", "tolerance"}
        )
        uhs = invert_hazard(hazard, events["aef"].values)
        result = scenario_spectra(events, uhs, model, **options)
        if self.urs:
            with located(place="urs"):
                chosen = pick(events, "aef", GMRS.hazard_frequency, "the set of events")
                target = urs(invert_hazard(hazard, GMRS.aef))
                result = _with_urs(result, scenario_spectra(chosen, target, model, **options))
        if self.conditional:
            first = None
            if isinstance(self.anchor, Anchors):
                first = {"hf": self.anchor.hf[0], "lf": self.anchor.lf[0]}
            with located(place="conditional"):
                conditional = conditional_mean_spectrum(
                    events, uhs, model, self.frequency, anchor=first, **site
                )
            result = inherit(result.assign(conditional.data_vars), conditional)
        return result.assign_attrs(summary="magnitude distance duration")

    def size(self, result: xr.Dataset) -> Size:
        return Size(super().size(result).counts | {"earthquakes": result["magnitude"].size})

    def _parameters(self, context: Context) -> dict[str, Any]:
        """What the ground-motion models read of the site, from here or else from [rock]."""
        found: dict[str, Any] = {}
        for section in (context.section("rock"), self):
            found |= section.model_dump(include={"vs30", "z1p0_km", "rake"}, exclude_none=True)
        return {name.removesuffix("_km"): value for name, value in found.items()}

    def _gmpes(self, context: Context) -> ScenarioModel:
        if self.gmpes:
            with located(place="gmpes"):
                return resolve_gmpes(self.gmpes, context)
        if not context.section("rock").sources:
            raise InputError('give shape, such as "ceus", or [[scenarios.gmpes]]')
        models: ScenarioModel = context.section("rock").suite(context)
        return models

    def _events(self, context: Context) -> xr.Dataset:
        if self.events is not None:
            with located(place="events"):
                events = read_events(context.path(self.events.file), **self.events.options)
        elif self.event:
            rows = enumerate(self.event, start=1)
            events = tabulate_events({f"event[{number}]": each.row for number, each in rows})
        elif context.has("deaggregation"):
            with located(place="method"):
                events = controlling_events(context.result("deaggregation"), method=self.method)
        else:
            raise InputError("give events, a table of earthquakes, or add a [deaggregation] table")
        with located(place="aef"):
            return (
                events if self.aef is None else pick(events, "aef", self.aef, "the set of events")
            )


def _with_urs(result: xr.Dataset, scaled: xr.Dataset) -> xr.Dataset:
    long_name = "spectrum of the controlling earthquake, scaled to the URS"
    covered = scaled["covered"]
    return result.assign(
        urs_spectrum=label(scaled["spectrum"], "urs_spectrum", "g", long_name),
        urs_envelope_ratio=scaled["envelope_ratio"],
        urs_covered=covered.assign_attrs(warning=covered.warning.replace("target", "URS")),
    )
