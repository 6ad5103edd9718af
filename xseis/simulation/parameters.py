"""The parameters of the stochastic model: source, path, crust and their scatter."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from xseis.core.dimensions import FloatArray
from xseis.core.errors import InputError, suggest
from xseis.motion.peak_factors import PeakFactor
from xseis.motion.rvt import RvtMethod, rvt_method
from xseis.motion.source_spectrum import geometric_spreading
from xseis.simulation.presets import preset
from xseis.site.randomization import ToroClass

Positive = Annotated[float, Field(gt=0)]
Sigma = Annotated[float, Field(ge=0, le=2)]
Magnitude = Annotated[float, Field(ge=2, le=9.5)]
ByMagnitude = Positive | list[Positive]

_BY_MAGNITUDE = ("stress_drop_bar", "depth_km", "depth_min_km", "depth_max_km")


class StochasticModel(BaseModel):
    """The parameters of the stochastic ground-motion model. Make one with `stochastic_model`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    preset: str | None = None
    """A bundled set of parameters, named as the GMPE made from it. Other keys override it."""
    magnitude: list[Magnitude] = [4.5, 5.5, 6.5, 7.5]
    """The moment magnitudes to simulate."""
    distance_km: list[Annotated[float, Field(ge=0, le=2000)]] = Field(
        default=[1.0, 5.0, 10.0, 20.0, 50.0, 75.0, 100.0, 200.0, 400.0]
    )
    """The distances to simulate: epicentral for a point source, Rjb for a finite one."""
    source: Literal["single_corner", "double_corner", "double_corner_wna", "finite"] = (
        "single_corner"
    )
    """Brune's spectrum, Atkinson's (1993), Atkinson and Silva's (2000), or a finite fault."""
    parameter_magnitude: list[Magnitude] = []
    """The magnitudes at which lists of stress drops and depths are given. Ends are held."""
    stress_drop_bar: ByMagnitude
    """The median stress drop of a one-corner or finite source: constant, or a list."""
    sigma_ln_stress_drop: Sigma = 0.0
    """Its lognormal scatter."""
    depth_km: ByMagnitude
    """The median depth of a point source: constant, or a list."""
    depth_min_km: ByMagnitude = 1.0
    """Where the distribution of depth is truncated above."""
    depth_max_km: ByMagnitude = 30.0
    """Where it is truncated below."""
    sigma_ln_depth: Sigma = 0.0
    """The lognormal scatter of depth, before truncation."""
    saturation: bool = False
    """Whether, from M 6.5 up, distances are measured from exp(-1.25 + 0.227 M) times the depth."""
    q0: Positive
    """The median quality factor of the path at 1 Hz."""
    q_exponent: Annotated[float, Field(ge=0, le=2)]
    """The power of frequency in the quality factor."""
    sigma_ln_q0: Sigma = 0.0
    """The lognormal scatter of `q0`."""
    kappa: Annotated[float, Field(ge=0, le=0.3)]
    """The median damping of the shallow crust, in s. A soil profile's own damping is added."""
    sigma_ln_kappa: Sigma = 0.0
    """The lognormal scatter of `kappa`."""
    spreading: Positive = 1.0
    """The exponent of geometric spreading at M 6.5. It halves beyond `crossover_km`."""
    spreading_slope: Annotated[float, Field(ge=-0.2, le=0.2)] = 0.0
    """The change in that exponent for each unit of magnitude."""
    crossover_km: Positive
    """The hypocentral distance at which the exponent halves."""
    path_duration: Annotated[float, Field(ge=0, le=1)] = 0.05
    """Seconds of duration for each km of hypocentral distance."""
    crust: list[list[Annotated[float, Field(ge=0)]]]
    """Rows of thickness (km), Vs (km/s) and density (g/cm³). The last has a thickness of 0."""
    source_duration: Positive | None = None
    """In periods of the lower corner; by default as published: 1 for one corner, 0.5 for two."""
    crust_amplification: Literal["propagator", "quarter_wavelength"] = "propagator"
    """Vertical shear waves through the layers, with their resonances, or the smooth estimate."""
    random_crust_m: Annotated[float, Field(ge=0)] = 0.0
    """The depth to which the crust's layers and velocities are randomised."""
    random_crust_class: ToroClass = "usgs_a"
    """Toro's site class for that randomisation."""
    peak_factor: PeakFactor | None = None
    """The RVT peak factor; by default the one that suits `duration_correction`."""
    duration_correction: Literal["none", "transient", "boore_joyner"] = "boore_joyner"
    """How an oscillator's rms duration differs from that of the ground."""
    subevent_magnitude: Magnitude = 5.0
    """Finite source: the magnitude of the point sources that are summed."""
    subevent_stress_drop_bar: Positive | None = None
    """Finite source: Silva's is 30. By default their sum has the spectrum of `stress_drop_bar`."""
    sigma_ln_rise_time: Sigma = 0.8
    """Finite source: the lognormal scatter of the interval between subevents."""
    sigma_ln_slip: Sigma = 0.6
    """Finite source: the lognormal scatter of slip over the fault."""
    rupture_velocity_ratio: Annotated[float, Field(gt=0.1, le=1)] = 0.8
    """Finite source: the rupture velocity over the shear-wave velocity."""
    dip: Annotated[float, Field(gt=0, le=90)] = 90.0
    """Finite source: the dip, in degrees."""
    top_km: Annotated[float, Field(ge=0)] = 2.0
    """Finite source: the depth of the top edge."""
    bottom_km: Positive = 20.0
    """Finite source: the depth below which a rupture grows only in length."""

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("preset"), str):
            return preset(given["preset"]) | given
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in ("magnitude", "distance_km", "parameter_magnitude"):
            values = getattr(self, name)
            if not (np.diff(values) > 0).all() or not (values or name == "parameter_magnitude"):
                raise ValueError(f"`{name}` must list its values in ascending order, each once")
        for name in _BY_MAGNITUDE:
            values = getattr(self, name)
            if isinstance(values, list) and not 0 < len(values) == len(self.parameter_magnitude):
                raise ValueError(
                    f"`{name}` has {len(values)} values; give one number, or one for each of the "
                    f"{len(self.parameter_magnitude)} in `parameter_magnitude`"
                )
        least, median, most = (
            self.at(name, self.magnitude) for name in ("depth_min_km", "depth_km", "depth_max_km")
        )
        if not ((least <= median) & (median <= most)).all():
            raise ValueError("`depth_km` must lie between `depth_min_km` and `depth_max_km`")
        if not self.crust or any(len(row) != 3 for row in self.crust):
            raise ValueError("`crust` must be rows of thickness (km), Vs (km/s), density (g/cm³)")
        layers = np.array(self.crust)
        if layers[-1, 0] or not layers[:-1, 0].all():
            raise ValueError("`crust` must end with its half-space, the only row of thickness 0")
        if not ((layers[:, 1:] > [0.01, 1]) & (layers[:, 1:] < [6, 4])).all():
            raise ValueError("`crust` needs Vs in km/s and density in g/cm³; check the units")
        if self.random_crust_m > 1000 * least.min():
            raise ValueError("`random_crust_m` reaches below the shallowest source; reduce it")
        if self.top_km >= self.bottom_km:
            raise ValueError("`bottom_km` must be deeper than `top_km`")
        if self.source == "finite" and self.magnitude[-1] - self.subevent_magnitude > 4.2:
            raise ValueError("the fault needs over 2 million subevents; raise `subevent_magnitude`")
        self.rvt()
        return self

    def at(self, name: str, magnitude: ArrayLike) -> FloatArray:
        """Return a parameter at each magnitude: linear in its logarithm, and held at the ends."""
        values = getattr(self, name)
        if not isinstance(values, list):
            return np.full(np.shape(magnitude), float(values))
        sizes = np.asarray(magnitude, dtype=float)
        return np.asarray(np.exp(np.interp(sizes, self.parameter_magnitude, np.log(values))))

    def geometric_spreading(self, magnitude: ArrayLike, distance: ArrayLike) -> FloatArray:
        """Return the decay from 1 km (Silva, Gregor and Lee 2004, equation 1), continuous."""
        exponent = self.spreading + self.spreading_slope * (np.asarray(magnitude) - 6.5)
        return geometric_spreading(distance, (exponent, exponent / 2), (self.crossover_km,))

    def rvt(self) -> RvtMethod:
        """Return the method that takes spectra to peaks."""
        return rvt_method(self.peak_factor, self.duration_correction)


def stochastic_model(
    preset: str | StochasticModel | None = None, **changes: Any
) -> StochasticModel:
    """Gather the parameters of the stochastic model, for `simulate_ground_motion`.

    Parameters
    ----------
    preset : str or StochasticModel, optional
        What to start from: another model, or the name of a bundled GMPE that was made by
        simulation. These are ``NUREG6769_wus_rock``, ``NUREG6769_ceus_rock_single_corner``,
        ``NUREG6769_ceus_rock_double_corner`` and the eleven ``SouthCarolina_`` models.
    **changes
        Any attribute of `StochasticModel`. They are also keys of a study's ``[simulation]``.

    Examples
    --------
    >>> model = stochastic_model("NUREG6769_ceus_rock_single_corner", kappa=0.01)
    >>> model.q0, model.kappa
    (351.0, 0.01)
    """
    fields = StochasticModel.model_fields
    for name in changes.keys() - fields.keys():
        raise InputError(f"{name!r} is not a parameter of the model; {suggest(name, fields)}")
    start = {"preset": preset}
    if isinstance(preset, StochasticModel):
        start = {name: getattr(preset, name) for name in fields}
    plain = {
        name: np.asarray(value).tolist() if hasattr(value, "__array__") else value
        for name, value in changes.items()
    }
    for name in plain.keys() & {"magnitude", "distance_km"}:
        plain[name] = np.atleast_1d(plain[name]).tolist()
    try:
        return StochasticModel.model_validate(start | plain)
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        if first["type"] == "missing":
            problem = "is missing; give it, or start from a preset"
        raise InputError(problem, place=str(first["loc"][0]) if first["loc"] else None) from None
