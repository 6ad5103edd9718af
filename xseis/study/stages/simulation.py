"""The [simulation] stage: stochastic simulations, and the ground-motion model fitted to them."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from xseis.core.dimensions import label_coordinates
from xseis.core.errors import InputError, located
from xseis.core.interpolation import interpolate_along
from xseis.core.notes import inherit
from xseis.gmpe.custom import COLUMNS
from xseis.gmpe.prediction import ground_motion
from xseis.simulation.bias import model_bias
from xseis.simulation.parameters import StochasticModel
from xseis.simulation.regression import fit_gmpe
from xseis.simulation.scenario import finite_source_motion
from xseis.simulation.simulate import chunk_size, simulate_ground_motion
from xseis.site.layering import vs30
from xseis.study.gmpe_input import ROCK_PREFIX
from xseis.study.inputs import ProfileInput, SpectrumInput
from xseis.study.section import Context, Fraction, Frequency, Positive, Section, Size, Stage
from xseis.study.site_motions import StrainRatio
from xseis.study.site_profiles import Randomization

_WORKING_BYTES = 60 * 2**20
_BIAS_NAMES = {"sigma_model": "bias_sigma", "residual": "record_residual"}


class Recording(SpectrumInput):
    """The 5%-damped spectrum of a recorded motion, within the band of its filters."""

    magnitude: Annotated[float, Field(gt=0, le=10)]
    """The earthquake's moment magnitude."""
    distance_km: Annotated[float, Field(ge=0)]
    """The distance to the surface projection of its rupture."""


class FaultScenario(Section):
    """One earthquake on a finite fault, with spectra and time histories on rock."""

    magnitude: Annotated[float, Field(gt=0, le=9.5)]
    """Its moment magnitude."""
    along_km: float
    """The site's place along strike, from the middle of the fault's top edge."""
    across_km: float
    """Its place across strike, positive toward the dip."""
    length_km: Positive | None = None
    """The fault's length; by default from log A = M - 4."""
    width_km: Positive | None = None
    """Its width down dip; by default from the same."""
    nucleation: Annotated[list[Fraction], Field(min_length=2, max_length=2)] | None = None
    """Where rupture starts, as fractions of the length and the width; by default random."""
    slip: list[list[float]] | None = None
    """Relative slip in equal cells, a row for each step along strike; by default random."""
    realizations: Annotated[int, Field(ge=1, le=10_000)] = 30
    """The number of random ruptures, which the store has along `rupture`."""
    time_step: Positive = 0.005
    """That of the time histories, in s."""


class Simulation(Stage, StochasticModel):
    """Stochastic simulations, and the ground-motion model that is fitted to them."""

    frequency: list[Frequency] | None = None
    """In Hz, or `"PGA"`. By default those of the report's table."""
    realizations: Annotated[int, Field(ge=1)] = 30
    """Simulations at each magnitude and distance."""
    sigma_model: Annotated[float, Field(ge=0, lt=3)] | Literal["silva2004"] = 0.0
    """The model sigma to add: a number, or `"silva2004"` for the South Carolina study's."""
    borrow_sigma: bool = True
    """Whether a two-corner model takes the one-corner model's parametric sigma, as published."""
    profile: ProfileInput | None = None
    """A soil column. The model `"simulation"` is its surface, and `"simulation_rock"` the rock."""
    randomization: Randomization | None = None
    """Draws one random profile for each of the simulation's `realizations`."""
    method: Literal["equivalent_linear", "linear"] = "equivalent_linear"
    """The column's response."""
    strain_ratio: StrainRatio = 0.65
    """Effective strain over peak strain in the column."""
    sublayer_frequency: Positive = 50.0
    """Sublayers are no thicker than a quarter of the wavelength at this frequency, in Hz."""
    max_iterations: Annotated[int, Field(ge=1)] = 200
    """An analysis of the column that needs more is flagged."""
    recordings: list[Recording] = Field(default_factory=list)
    """Recorded spectra, against which the fitted model's bias and variability are estimated."""
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The level of the confidence limits on that bias."""
    scenario: FaultScenario | None = None
    """Also simulates one finite fault, into variables that start with `scenario_`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.randomization is not None:
            if self.profile is None:
                raise ValueError("`randomization` varies a soil column; give `profile`")
            own = self.randomization.model_dump(exclude_unset=True)
            if own.get("realizations", self.realizations) != self.realizations:
                raise ValueError("set `realizations` in [simulation]; each has its own profile")
        return self

    def build(self, context: Context) -> xr.Dataset:
        model = StochasticModel(**self.model_dump(include=set(StochasticModel.model_fields)))
        options: dict[str, Any] = {"realizations": self.realizations, "seed": context.seed}
        if self.profile is not None:
            options |= self.model_dump(
                include={"method", "strain_ratio", "sublayer_frequency", "max_iterations"}
            )
            options["profile"] = self._profile(self.profile, model, context)
        simulations = simulate_ground_motion(model, self.frequency, **options)
        costly = simulations
        borrows = self.borrow_sigma and self.source.startswith("double_corner")
        if borrows:
            single = model.model_copy(update={"source": "single_corner", "source_duration": None})
            other = simulate_ground_motion(single, self.frequency, **options)
            flags = [name for name in other.data_vars if "warning" in other[name].attrs]
            kept = [name for name in ("sa", "pgv", "rock_sa", *flags) if name in other]
            costly = costly.assign(_prefixed(other[kept], "single_corner_"))
        result = inherit(context.checkpoint(costly), simulations)

        def fit(**names: str) -> xr.Dataset:
            def motions(prefix: str) -> xr.Dataset:
                chosen = {key: result[prefix + name] for key, name in names.items()}
                return xr.Dataset(chosen, attrs=result.attrs)

            lender = fit_gmpe(motions("single_corner_")) if borrows else None
            return fit_gmpe(motions(""), sigma_model=self.sigma_model, sigma_from=lender)

        fitted = fit(sa="sa", pgv="pgv")
        result = result.assign(fitted.data_vars).assign_attrs(fitted.attrs)
        if self.profile is not None:
            result = result.assign(_prefixed(fit(sa="rock_sa"), ROCK_PREFIX))
        if self.recordings:
            result = self._with_bias(result, fitted, context)
        if self.scenario is not None:
            with located(place="scenario"):
                result = self._with_scenario(result, self.scenario, model, context.seed)
        summary = [*COLUMNS, *(["bias", "bias_sigma"] if self.recordings else [])]
        return label_coordinates(result).assign_attrs(summary=" ".join(summary))

    def size(self, result: xr.Dataset) -> Size:
        count = result["pgv"].size * (2 if "single_corner_sa" in result else 1)
        return Size(super().size(result).counts | {"simulations": count}, _WORKING_BYTES)

    def _profile(self, table: ProfileInput, model: StochasticModel, context: Context) -> xr.Dataset:
        with located(place="profile"):
            profile = table.read(context)
        if self.randomization is None:
            return profile
        chunks = chunk_size(model, self.realizations, costly=True)
        randomization = self.randomization.model_copy(update={"realizations": self.realizations})
        with located(place="randomization"):
            site = float(vs30(profile))
            return randomization.apply(profile, context.seed, spid=False, vs30=site, chunks=chunks)

    def _with_bias(self, result: xr.Dataset, fitted: xr.Dataset, context: Context) -> xr.Dataset:
        spectra = []
        for number, recording in enumerate(self.recordings, 1):
            with located(place=f"recordings[{number}]"):
                spectrum = interpolate_along(
                    recording.read(context), "frequency", result["frequency"]
                )
                if spectrum.ndim != 1:
                    raise InputError("holds several spectra; choose one with `column`")
            spectra.append(spectrum.reset_coords(drop=True))
        magnitude, rjb = (
            xr.DataArray([getattr(one, key) for one in self.recordings], dims="record")
            for key in ("magnitude", "distance_km")
        )
        predicted = ground_motion(fitted, magnitude=magnitude, rjb=rjb)
        bias = model_bias(
            xr.concat(spectra, "record"),
            inherit(predicted["median_sa"], predicted),
            confidence=self.confidence,
        )
        bias = bias.rename(_BIAS_NAMES).assign_coords(record=np.arange(len(spectra)))
        return inherit(result.assign(bias.data_vars), bias)

    def _with_scenario(
        self, result: xr.Dataset, scenario: FaultScenario, model: StochasticModel, seed: int
    ) -> xr.Dataset:
        motion = finite_source_motion(
            model, result["frequency"], seed=seed, **scenario.model_dump()
        )
        return inherit(
            result.assign(_prefixed(motion.rename(realization="rupture"), "scenario_")), motion
        )


def _prefixed(data: xr.Dataset, prefix: str) -> dict[str, xr.DataArray]:
    return {f"{prefix}{name}": array for name, array in data.data_vars.items()}
