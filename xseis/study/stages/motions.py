"""The [motions] stage: sets of records matched to a design spectrum, and their acceptance."""

from typing import Annotated, Literal, Self, get_args

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from xseis.core.dimensions import label
from xseis.core.errors import InputError, located, suggest
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import add_notes, inherit
from xseis.design.acceptance import check_acceptance
from xseis.design.criteria import SiteCondition, Standard
from xseis.design.matching import FourierStart, match_spectrum
from xseis.design.power import PowerName
from xseis.design.rg160 import rg160_spectrum
from xseis.design.seeds import stack_records
from xseis.motion.measures import component_correlation, record_measures
from xseis.motion.rotation import rotd_spectrum
from xseis.motion.spectra import response_spectrum
from xseis.motion.targets import check_target
from xseis.study.inputs import SpectrumInput
from xseis.study.motion_seeds import (
    Event,
    NotNegative,
    SeedRecords,
    Synthetic,
    best_seeds,
    read_candidates,
)
from xseis.study.section import Context, Positive, Size, Stage

TargetName = Literal["gmrs", "urs", "drs", "rg160"]
_SUMMARY = "value lower_limit upper_limit passed accepted pga pgv pgd duration_5_75"
_DESIGN_AEF = 1e-4
_WORKING_BYTES_A_SAMPLE = 4000


class Motions(Stage):
    """Sets of records matched to a design spectrum, with their measures and acceptance checks."""

    target: TargetName | SpectrumInput = Field(default="gmrs", union_mode="left_to_right")
    """`"gmrs"`, `"urs"` or `"drs"` of [design]; `"rg160"`; or a file that holds a spectrum."""
    pga: Positive | None = None
    """In g, for `"rg160"`."""
    vertical: SpectrumInput | None = None
    """A file that holds the vertical target. By default it is that of [design] or of RG 1.60."""
    damping: Annotated[float, Field(ge=0.01, le=0.3)] = 0.05
    """The damping ratio of a target from a file or from RG 1.60."""
    max_frequency: Positive | None = None
    """Ends the target at this frequency in Hz, as seeds with a long time step may need."""
    components: list[Literal["h1", "h2", "v"]] = Field(default=["h1", "h2", "v"], min_length=1)
    """The components of a set; `"v"` is vertical."""
    sets: Annotated[int, Field(ge=1, le=1000)] = 1
    """How many sets. Of the `seeds`, the best are used, one for each set."""
    seeds: list[SeedRecords] = []
    """Recordings to choose from, each as `[[motions.seeds]]`. Without any, seeds are synthetic."""
    synthetic: Synthetic | None = None
    """Settings for synthetic seeds."""
    magnitude: Annotated[float, Field(gt=0, le=10)] | None = None
    """The controlling earthquake; by default the low-frequency one of [scenarios] nearest 1e-4."""
    distance_km: NotNegative | None = None
    """Its distance; it goes with `magnitude`."""
    site_condition: SiteCondition | None = None
    """Adds the NUREG's guidelines on duration and peak ratios, for that earthquake and ground."""
    time_step: Positive | None = None
    """In s. By default the seeds' shortest, or 0.005 for synthetic ones."""
    length: Positive | None = None
    """In s. Recorded seeds are filled with zeros to this; synthetic ones last 40 s or more."""
    standard: Standard = "srp_3.7.1"
    """The acceptance criteria; see `check_acceptance`. `"unbiased"` also makes the match so."""
    power: PowerName | None = None
    """The target power density. By default Appendix A's for RG 1.60's horizontals, else derived."""
    fourier_start: FourierStart = "seed"
    """Whether the Fourier amplitude starts with the seed's ripple, or smooth as in the NUREG."""
    refine: bool = True
    """Follows the Fourier method with time-domain wavelets."""
    max_iterations: Annotated[int, Field(ge=1, le=1000)] = 40
    """The most passes for each record."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not isinstance(self.target, str) and "." not in self.target.file:
            name = self.target.file
            raise ValueError(f"unknown target {name!r}; {suggest(name, get_args(TargetName))}")
        if (self.target == "rg160") != (self.pga is not None):
            raise ValueError('give pga with target = "rg160", and only then')
        if self.target in ("gmrs", "urs", "drs") and self.damping != 0.05:
            raise ValueError("the spectra of [design] are 5% damped; leave damping out")
        if (self.magnitude is None) != (self.distance_km is None):
            raise ValueError("give both magnitude and distance_km, or neither")
        if self.components != sorted(set(self.components)):
            raise ValueError('list components once each, in the order "h1", "h2", "v"')
        if self.vertical is not None and "v" not in self.components:
            raise ValueError('vertical is the target of the component "v"; list that, or drop it')
        if self.seeds and self.synthetic is not None:
            raise ValueError("give either [[motions.seeds]] or [motions.synthetic]")
        if self.seeds and len(self.seeds) < self.sets:
            raise ValueError(
                f"{self.sets} sets need as many seeds, not {len(self.seeds)}; add some"
            )
        return self

    def build(self, context: Context) -> xr.Dataset:
        target, event = self._target(context), self._event(context)
        result = self._seeds(context, target, event)
        power = self._power()
        matched = match_spectrum(
            result["seed"],
            target,
            damping=self.damping,
            goal="unbiased" if self.standard == "unbiased" else "envelope",
            fourier_start=self.fourier_start,
            refine=self.refine,
            power=power,
            max_iterations=self.max_iterations,
        ).transpose(..., "set", "component", "time")
        records = context.checkpoint(matched.to_dataset())["acceleration"]
        magnitude, distance = event if event and self.site_condition else (None, None)
        verdict = check_acceptance(
            records,
            target,
            self.standard,
            damping=self.damping,
            power=power,
            magnitude=magnitude,
            distance=distance,
            site_condition=self.site_condition,
        )
        frequency = verdict["frequency"].values
        seed_sa = response_spectrum(result["seed"], frequency, self.damping)
        result = result.assign(
            acceleration=records,
            seed_sa=label(seed_sa, "seed_sa", "g", "pseudo-spectral acceleration of the seed"),
        )
        result = result.assign(verdict.data_vars).assign(record_measures(records).data_vars)
        if len(self.components) > 1:
            result["correlation"] = component_correlation(records)
        if self.components[:2] == ["h1", "h2"]:
            first, second = (records.sel(component=name, drop=True) for name in ("h1", "h2"))
            result["rotd50"] = rotd_spectrum(first, second, frequency, self.damping)
        return inherit(result, verdict).assign_attrs(standard=self.standard, summary=_SUMMARY)

    def size(self, result: xr.Dataset) -> Size:
        samples = result.sizes["time"]
        counts = {"records": result["acceleration"].size // samples, "time steps": samples}
        return Size(counts, _WORKING_BYTES_A_SAMPLE * samples)

    def _target(self, context: Context) -> xr.DataArray:
        """Return each component's target, at the frequencies that all of them cover."""
        spectra = {}
        for name in self.components:
            with located(place="vertical" if name == "v" and self.vertical else "target"):
                spectra[name] = check_target(self._spectrum(context, name == "v"), self.damping)
        grids = [spectrum["frequency"].values for spectrum in spectra.values()]
        lowest = max(grid[0] for grid in grids)
        highest = min(self.max_frequency or np.inf, *(x[np.isfinite(x)][-1] for x in grids))
        if lowest >= highest:
            raise InputError("the targets share no range of frequency, up to max_frequency")
        given = np.unique(np.concatenate([*grids, [highest]]))
        with_pga = self.max_frequency is None and all(np.isinf(grid[-1]) for grid in grids)
        kept = ((given >= lowest) & (given <= highest)) | (np.isinf(given) & with_pga)
        rows = [interpolate_along(x, "frequency", given[kept]) for x in spectra.values()]
        target = xr.concat(xr.broadcast(*(x.reset_coords(drop=True) for x in rows)), "component")
        target = target.assign_coords(component=np.array(self.components, object))
        target = inherit(label(target, "target", "g", "target spectrum"), *spectra.values())
        if not kept.all():
            note = f"The records are matched only from {lowest:g} to {highest:g} Hz."
            target = add_notes(target, note)
        return target.chunk(component=-1)

    def _spectrum(self, context: Context, vertical: bool) -> xr.DataArray:
        if vertical and self.vertical is not None:
            return self.vertical.read(context)
        if self.pga is not None:
            component: Literal["horizontal", "vertical"] = "vertical" if vertical else "horizontal"
            return rg160_spectrum(self.pga, component=component, damping=self.damping)
        remedy = 'give vertical, a file, or set components = ["h1", "h2"]'
        if not isinstance(self.target, str):
            if vertical:
                raise InputError(f"there is no vertical target; {remedy}")
            return self.target.read(context)
        design = context.result("design")
        if self.target not in design:
            raise InputError("[design] has no drs; give it a category")
        name = f"vertical_{self.target}" if vertical else self.target
        if name not in design:
            raise InputError(
                f"[design] has no V/H ratio; give it vh_ratio or vh_model, or {remedy}"
            )
        return design[name]

    def _power(self) -> PowerName:
        if self.power is None and self.standard == "unbiased":
            return "none"
        return self.power or ("rg160" if self.target == "rg160" else "compatible")

    def _event(self, context: Context) -> Event | None:
        if self.magnitude is not None and self.distance_km is not None:
            return xr.DataArray(self.magnitude), xr.DataArray(self.distance_km)
        if context.has("scenarios"):
            events = context.result("scenarios")
            nearest = np.abs(np.log(events["aef"].values / _DESIGN_AEF)).argmin()
            low = events[["magnitude", "distance"]].sel(event="lf").isel(aef=nearest)
            return low["magnitude"].reset_coords(drop=True), low["distance"].reset_coords(drop=True)
        if self.site_condition or not self.seeds:
            needs = "site_condition needs" if self.seeds else "synthetic seeds need"
            raise InputError(
                f"{needs} an earthquake; give magnitude and distance_km, or [scenarios]"
            )
        return None

    def _seeds(self, context: Context, target: xr.DataArray, event: Event | None) -> xr.Dataset:
        if event is not None and not self.seeds:
            seeds = (self.synthetic or Synthetic()).simulate(
                event,
                self.sets,
                self.components,
                context.seed,
                self.time_step,
                self.length,
            )
            seeds = inherit(label(seeds, "seed", "g", "acceleration of the seed"), seeds)
            return seeds.to_dataset()
        candidates = read_candidates(self.seeds, context, self.components)
        stack = stack_records(candidates, "candidate", time_step=self.time_step, length=self.length)
        frequency, nyquist = target["frequency"].values, 0.5 / float(stack["time"][1])
        if (highest := frequency[np.isfinite(frequency)][-1]) > nyquist * (1 + 1e-6):
            raise InputError(
                f"the target reaches {highest:g} Hz, above the seeds' Nyquist frequency of "
                f"{nyquist:g} Hz; give max_frequency = {nyquist:g}, or "
                f"time_step = {0.5 / highest:g}"
            )
        first = target.isel(component=0, drop=True)
        return best_seeds(candidates, stack, self.sets, first, event, self.damping)
