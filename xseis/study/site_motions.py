"""The [site.motions] table: which rock motions go into the site response."""

from dataclasses import dataclass
from fractions import Fraction as Ratio
from typing import Annotated, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from xseis.core.dimensions import PGA, describe, label, label_coordinates
from xseis.core.errors import InputError, located
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import inherit
from xseis.design.approaches import scenario_amplification
from xseis.design.input_motions import (
    refer_to_scenarios,
    remove_rock_response,
    scenario_motions,
)
from xseis.io.records import read_record
from xseis.io.table import Column, read_table
from xseis.motion.fourier import log_spaced, rvt_motion
from xseis.motion.inverse_rvt import inverse_rvt
from xseis.motion.peak_factors import PeakFactor
from xseis.motion.point_source import control_motions
from xseis.motion.records import check_moving, check_record, make_record
from xseis.motion.rms_duration import Region
from xseis.motion.rvt import DurationCorrection
from xseis.motion.spectra import response_spectrum
from xseis.site.amplification import site_amplification
from xseis.study.inputs import ProfileInput, SpectrumInput, TableInput
from xseis.study.section import Context, Fraction, Frequency, Positive, Section
from xseis.tree.branches import combine

StrainRatio = Annotated[float, Field(gt=0, le=1)]
ControlSource = Literal["single_corner", "double_corner"]

# A step just under 0.01 in ln frequency, which `site_response` then has no need to refine.
PER_DECADE = 231
FOURIER_FREQUENCY = log_spaced(0.03, 200.0, PER_DECADE)
_FOURIER_COLUMNS = (
    Column("frequency", "frequency", ("fourier frequency", "freq", "f")),
    Column("fas_g_s", None, ("fourier_amplitude_g_s",)),
)


@dataclass(frozen=True)
class InputMotions:
    """The rock motions of a site response, lazy or not.

    `motion` is an RVT motion over ``level``, which may also have a weighted ``branch``; or records
    over ``(level, record, time)``. Its coordinates along ``level`` reach the store, as do its other
    variables, such as flags. With ``min_frequency`` and ``max_frequency`` among those coordinates,
    each level counts toward the amplification only within its band; see `site_amplification`.
    """

    motion: xr.Dataset | xr.DataArray
    strain_ratio: xr.DataArray | None = None  # By level; NaN leaves it to the stage.

    def factors(self, response: xr.Dataset) -> xr.Dataset:
        """Return `response` with the ``factor`` and ``rock_sa`` that the store is to hold."""
        return response

    def amplification(self, analyses: xr.Dataset, floor: float | None) -> xr.Dataset:
        """Reduce ``factor`` and ``rock_sa`` to the variables of `site_amplification`."""
        return site_amplification(analyses, floor=floor)


@dataclass(frozen=True)
class DerivedMotions(InputMotions):
    """Motions that come from `scenarios`, or were corrected from those at the rock's `surface`."""

    scenarios: xr.Dataset | None = None
    surface: xr.Dataset | None = None

    def factors(self, response: xr.Dataset) -> xr.Dataset:
        """Refer the factors to the rock's surface, where the hazard is defined."""
        if self.surface is not None:
            rock = response_spectrum(self.surface, response["frequency"].values)
            rock = rock.assign_attrs(response["rock_sa"].attrs)
            factor = (response["surface_sa"] / rock).assign_attrs(response["factor"].attrs)
            response = response.assign(rock_sa=rock, factor=factor)
        return response if self.scenarios is None else refer_to_scenarios(response, self.scenarios)

    def amplification(self, analyses: xr.Dataset, floor: float | None) -> xr.Dataset:
        """Let each band's earthquakes serve its frequencies, by weight."""
        result = super().amplification(analyses, floor)
        if self.scenarios is not None:
            pooled = scenario_amplification(result, self.scenarios)
            result = inherit(result.assign(pooled.data_vars), pooled)
        if self.surface is not None:
            base = response_spectrum(self.motion, analyses["frequency"].values)
            result["base_sa"] = label(
                base, "base_sa", "g", "outcrop motion at the base of the soil"
            )
        return result


class _Event(Section):
    """What a spectrum needs beside its ordinates."""

    duration: Positive
    """Of the ground motion, in s."""
    magnitude: Positive | None = None
    """Moment magnitude, for the fitted duration corrections and for vertical response."""
    distance_km: Positive | None = None
    """Distance to the source, for the fitted duration corrections."""
    strain_ratio: StrainRatio | None = None
    """Effective over peak strain for this motion; by default that of [site]."""
    min_frequency: Annotated[float, Field(ge=0)] = 0.0
    """The motion counts toward the amplification from this frequency up, in Hz."""
    max_frequency: Frequency = PGA
    """It counts below this frequency in Hz; by default at all of them, and for PGA."""


class SpectrumMotion(SpectrumInput, _Event):
    """A 5%-damped response spectrum of rock outcrop, which inverse RVT turns into a motion."""


class FourierMotion(TableInput, _Event):
    """A Fourier spectrum of rock outcrop, with the columns `frequency_hz` and `fas_g_s`."""


class RecordMotion(Section):
    """An accelerogram: its file's name, or an inline table of `file` and options."""

    file: str
    """An AT2, SMC or text file."""
    units: str | None = None
    """The unit of acceleration, for a file that does not state it."""
    time_step: Positive | None = None
    """In s, for a file that has no times."""
    column: str | None = None
    """The header of the column to read, where there are several."""
    scale: Positive = 1.0
    """A factor on the record."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: object) -> object:
        return {"file": value} if isinstance(value, str) else value

    def read(self, context: Context) -> xr.DataArray:
        """Read it with `read_record`, and scale it."""
        path = context.path(self.file)
        record = read_record(path, units=self.units, time_step=self.time_step, column=self.column)
        with located(path):
            check_moving(record.values)
        return record.copy(data=self.scale * record.values)


class SiteMotions(Section):
    """The rock motions, of one kind. With [site.spid], the default is its control motions."""

    control: ControlSource | dict[ControlSource, Fraction] | None = None
    """The SPID's 11 levels, for one source or as branches: `{single_corner = 0.5, ...}`."""
    scenarios: bool = False
    """The spectra of [scenarios], and its whole UHS, with their durations and strain ratios."""
    spectra: list[SpectrumMotion] = []
    """Response spectra, each a level."""
    fourier: list[FourierMotion] = []
    """Fourier spectra, each a level."""
    records: list[RecordMotion] = []
    """A suite of records for one level. The realizations take them in turn."""
    pga: list[Positive] = []
    """Scales each spectrum, or each record, to each of these PGAs in g, making more levels."""
    rock_profile: ProfileInput | None = None
    """The hazard's rock, down to the soil's base. Its response is removed from the spectra."""
    peak_factor: PeakFactor | None = None
    """For RVT; by default Vanmarcke's, or the one that `duration_correction` was made for."""
    duration_correction: DurationCorrection = "none"
    """For RVT: how an oscillator's rms duration differs from that of the ground."""
    region: Region | None = None
    """The table of the fitted duration corrections."""

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        kinds = (self.control, self.scenarios, self.spectra, self.fourier, self.records)
        if sum(map(bool, kinds)) > 1:
            raise ValueError("give only one of control, scenarios, spectra, fourier and records")
        if self.rock_profile and not (self.scenarios or self.spectra or self.fourier):
            raise ValueError("rock_profile corrects scenarios, spectra or fourier; give one")
        if self.pga and not (self.spectra or self.fourier or self.records):
            raise ValueError("pga scales spectra or records; other motions have their own levels")
        if self.records and (self.peak_factor or self.duration_correction != "none"):
            raise ValueError("peak_factor and duration_correction are for RVT, not for records")
        return self

    def choose(self, context: Context, *, spid: bool) -> InputMotions:
        """Read or make the motions. `spid` says whether the study follows that recipe."""
        if self.records:
            return InputMotions(self._records(context))
        if self.scenarios:
            return self._at_base(self._scenarios(context), context)
        if self.spectra or self.fourier:
            return self._at_base(self._spectra(context), context)
        if self.control is None and not spid:
            raise InputError(
                "give the rock motions as control, spectra, fourier or records, or scenarios = true"
            )
        return InputMotions(self._control())

    def _scenarios(self, context: Context) -> DerivedMotions:
        scenarios = context.result("scenarios").drop_attrs(deep=False)
        if scenarios.sizes.get("site", 1) > 1:
            raise InputError("[rock] has several sites, and a profile is for one; keep that site")
        scenarios = scenarios.isel(site=0, drop=True, missing_dims="ignore")
        if context.section("site").model_fields_set & {"strain_ratio"}:
            scenarios["strain_ratio"] = scenarios["strain_ratio"].copy(
                data=np.full(scenarios["strain_ratio"].shape, context.section("site").strain_ratio)
            )
        frequency = scenarios["frequency"].values
        if lacking := sorted(set(context.frequencies("rock")) - set(frequency)):
            raise InputError(
                f"the scenarios' model lacks {describe('frequency', lacking[0])}, at which [rock] "
                "needs an amplification; give [scenarios] a shape, or a model that has it"
            )
        motion = scenario_motions(
            scenarios,
            fourier_frequency=log_spaced(
                frequency[0] / 2, 2 * frequency[frequency < PGA][-1], PER_DECADE
            ),
            **self.model_dump(include={"region", "peak_factor", "duration_correction"}),
        )
        return DerivedMotions(motion, motion["strain_ratio"].reset_coords(drop=True), scenarios)

    def _at_base(self, inputs: InputMotions, context: Context) -> InputMotions:
        if self.rock_profile is None:
            return inputs
        assert isinstance(inputs.motion, xr.Dataset)
        with located(place="rock_profile"):
            base = remove_rock_response(inputs.motion, self.rock_profile.read(context))
        scenarios = inputs.scenarios if isinstance(inputs, DerivedMotions) else None
        return DerivedMotions(base, inputs.strain_ratio, scenarios, inputs.motion)

    def _control(self) -> xr.Dataset:
        if self.region not in (None, "ceus"):
            raise InputError("the SPID's control motions are eastern; leave out region")
        control = self.control or {"single_corner": 0.5, "double_corner": 0.5}
        weights = {control: 1.0} if isinstance(control, str) else control
        motions = {
            str(source): control_motions(
                source,
                fourier_frequency=FOURIER_FREQUENCY,
                peak_factor=self.peak_factor,
                duration_correction=self.duration_correction,
            )
            for source in weights
        }
        return combine(motions, list(weights.values()), node="source_model")

    def _spectra(self, context: Context) -> InputMotions:
        entries: list[SpectrumMotion | FourierMotion] = [*self.spectra, *self.fourier]
        motions = []
        for number, entry in enumerate(entries, start=1):
            with located(place=f"{'spectra' if self.spectra else 'fourier'}[{number}]"):
                motions.append(self._spectrum(entry, context))
        # A spectrum has no energy beyond its own frequencies.
        ends = np.array([motion["fourier_frequency"].values[[0, -1]] for motion in motions])
        grid = log_spaced(ends.min(), ends.max(), PER_DECADE)
        levels, origins = [], []
        for entry, motion in zip(entries, motions, strict=True):
            amplitude = interpolate_along(motion["fourier_amplitude"], "fourier_frequency", grid)
            motion = motion.drop_dims("fourier_frequency")
            peak = response_spectrum(motion.assign(fourier_amplitude=amplitude.fillna(0.0)), PGA)
            for factor in [pga / peak.item() for pga in self.pga] or [1.0]:
                scaled = amplitude.copy(data=factor * amplitude.fillna(0.0).values)
                levels.append(motion.assign(fourier_amplitude=scaled))
                origins.append(entry)
        joined = inherit(xr.concat(levels, "level", data_vars="all"), *motions)
        joined = joined.assign_coords(
            level=np.arange(len(levels)),
            input_file=("level", np.array([entry.file for entry in origins], dtype=object)),
            min_frequency=("level", [entry.min_frequency for entry in origins], {"units": "Hz"}),
            max_frequency=("level", [entry.max_frequency for entry in origins], {"units": "Hz"}),
        )
        ratios = xr.DataArray([entry.strain_ratio or np.nan for entry in origins], dims="level")
        return InputMotions(label_coordinates(joined), ratios)

    def _spectrum(self, entry: SpectrumMotion | FourierMotion, context: Context) -> xr.Dataset:
        options = {
            "magnitude": entry.magnitude,
            "distance": entry.distance_km,
            **self.model_dump(include={"region", "peak_factor", "duration_correction"}),
        }
        if isinstance(entry, SpectrumMotion):
            target = entry.read(context)
            if target.ndim > 1:
                raise InputError("the table holds several spectra; choose one with column")
            return inverse_rvt(target.reset_coords(drop=True), entry.duration, **options)
        table = read_table(context.path(entry.file), _FOURIER_COLUMNS, **entry.options)
        with located(table.file):
            return rvt_motion(table["frequency"], table["fas_g_s"], entry.duration, **options)

    def _records(self, context: Context) -> xr.DataArray:
        records = [entry.read(context) for entry in self.records]
        step = min(map(check_record, records))
        signals = [_resampled(record, step) for record in records]
        size = max(signal.size for signal in signals)
        padded = [make_record(np.pad(signal, (0, size - signal.size)), step) for signal in signals]
        suite = xr.concat(padded, "record")
        names = np.array([entry.file for entry in self.records], dtype=object)
        if self.pga:
            pga = xr.DataArray(self.pga, dims="level")
            nominal = label(pga, "nominal_pga", "g", "peak acceleration that records are scaled to")
            suite = (suite / abs(suite).max("time") * pga).assign_coords(nominal_pga=nominal)
        else:
            suite = suite.expand_dims("level")
        suite = suite.assign_coords(
            level=np.arange(suite.sizes["level"]), input_file=("record", names)
        )
        suite = label(
            suite.transpose("level", "record", "time"), "acceleration", "g", "acceleration"
        )
        return inherit(suite, *records)


def _resampled(record: xr.DataArray, step: float) -> np.ndarray:
    ratio = Ratio(check_record(record) / step).limit_denominator(1000)
    if ratio == 1:
        return record.values
    from scipy.signal import resample_poly  # It is slow to import, and seldom needed.

    return resample_poly(record.values, ratio.numerator, ratio.denominator, window=("kaiser", 8.0))
