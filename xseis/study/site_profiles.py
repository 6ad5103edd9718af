"""The tables of [site] that describe the soil: profiles, the SPID's recipe and randomisation."""

from typing import Annotated, Any, Literal

import xarray as xr
from pydantic import Field

from xseis.core.errors import InputError
from xseis.io.curves import read_curves
from xseis.site.curves import curve_names
from xseis.site.profile import Curve
from xseis.site.randomization import Sampling, ToroClass, randomize_profile
from xseis.site.spid import CurvesByDepth, spid_profiles
from xseis.site.templates import template_profile
from xseis.study.inputs import ProfileInput
from xseis.study.section import Context, Fraction, NotNegative, Positive, Section

Correlation = Annotated[float, Field(ge=-1, le=1)]
ThreeWeights = Annotated[list[Fraction], Field(min_length=3, max_length=3)]
Limit = Positive | Literal["none"]


class SiteProfile(ProfileInput):
    """A soil profile, or one of several that are alternatives."""

    name: str | None = None
    """Its value of the node `profile`; by default the file's name."""
    weight: Fraction | None = None
    """Its weight, where there are several."""


class Template(Section):
    """Builds the profile down to hard rock from sparse data, or extends the one that is given."""

    vs30: Positive | None = None
    """Scales the soil's template, in m/s. By default the template meets the deepest given layer."""
    rock_depth_m: NotNegative | None = None
    """The top of firm rock."""
    rock_vs: Positive | None = None
    """The velocity there, in m/s."""
    gradient: NotNegative = 0.5
    """Of the firm rock's velocity, in m/s per m."""
    hard_rock_depth_m: Positive | None = None
    """By default, where the firm rock reaches `hard_rock_vs`."""
    hard_rock_vs: Positive = 2830.0
    """The velocity of the half-space, in m/s."""

    def apply(self, measured: xr.Dataset | None) -> xr.Dataset:
        """Call `template_profile`."""
        options = {key.removesuffix("_m"): value for key, value in self.model_dump().items()}
        return template_profile(measured, **options)


class SigmaByDepth(Section):
    """An epistemic sigma that holds from a depth down to the next one."""

    top_m: NotNegative
    """Where it starts."""
    sigma: NotNegative
    """The standard deviation of ln Vs."""


class CurvesToDepth(Section):
    """Curves that hold down to a depth. The deepest go on below theirs."""

    base_m: Positive
    """Where they end."""
    curve: str
    """A bundled curve's name, `"linear"`, or a file."""


class Spid(Section):
    """The SPID's alternative profiles, curves and kappas. An empty table takes every default."""

    sigma_ln_profile: NotNegative | list[SigmaByDepth] = 0.35
    """Epistemic sigma of ln Vs: 0.35 for sparse measurements, 0.5 for none, 0 for one profile."""
    profile_weights: ThreeWeights = [0.3, 0.4, 0.3]
    """Of the lower, base and upper profiles."""
    soil_curves: list[str | list[CurvesToDepth]] = ["epri93", "peninsular_range"]
    """For each branch of curves: a name, a file, or a list by depth."""
    rock_curves: list[str | list[CurvesToDepth]] | None = None
    """The same for firm rock. The EPRI rock curves are not bundled, so by default it is linear."""
    curve_weights: list[Fraction] | None = None
    """Equal by default."""
    kappa: Positive | None = None
    """The base-case total kappa in s, instead of the SPID's rules."""
    sigma_ln_kappa: NotNegative = 0.4
    """Epistemic sigma of ln kappa."""
    kappa_weights: ThreeWeights | None = None
    """Of the lower, base and upper kappas: 0.3, 0.4, 0.3 with firm rock, and 0, 1, 0 without."""
    hard_rock_kappa: NotNegative = 0.006
    """The part of the total that the input motions have already, in s."""
    firm_rock_vs: Positive = 914.0
    """Layers of the base case this fast, in m/s, are firm rock."""
    linear_depth_m: NotNegative = 150.0
    """Everything deeper is linear."""
    max_vs: Positive = 2830.0
    """The limit on the upper profile, in m/s."""
    max_damping: Limit = 0.15
    """The limit on the damping curves, as a ratio."""

    def apply(self, base: xr.Dataset, context: Context) -> xr.Dataset:
        """Call `spid_profiles`."""
        options = _without_limits(self.model_dump())
        options["linear_depth"] = options.pop("linear_depth_m")
        if isinstance(steps := self.sigma_ln_profile, list):
            options["sigma_ln_profile"] = _distinct([(step.top_m, step.sigma) for step in steps])
        for key in ("soil_curves", "rock_curves"):
            if (choices := getattr(self, key)) is not None:
                options[key] = [_curves(choice, context) for choice in choices]
        return spid_profiles(base, **options)


class Randomization(Section):
    """Aleatory variability. With [site.spid] it is on even if this table is left out."""

    realizations: Annotated[int, Field(ge=1, le=100_000)] = 60
    """Random profiles for each branch."""
    sampling: Sampling = "random"
    """A Latin hypercube spreads each variate evenly over the realizations."""
    sigma_ln_vs: NotNegative | Literal["spid", "toro"] | None = None
    """By default the profile's column of that name, or else the SPID's 0.25 falling to 0.15."""
    correlation: ToroClass | Correlation | None = None
    """Of ln Vs in adjacent layers; by default `usgs_ab`, or `usgs_cd` if Vs30 is below 360 m/s."""
    layering: bool | None = None
    """Replaces the layers by Toro's random ones. By default, only with [site.spid]."""
    bedrock_variation: Fraction | None = None
    """The half-space's depth is uniform within ± this fraction: 0.1 with [site.spid], else 0."""
    sigma_ln_modulus: NotNegative = 0.15
    """The scatter of G/Gmax at 0.03% strain."""
    sigma_ln_damping: NotNegative = 0.30
    """The scatter of the damping curves."""
    curve_correlation: Correlation = -0.5
    """Between those two."""
    sigma_ln_linear_damping: NotNegative = 0.0
    """The scatter of the damping of linear layers and of the half-space."""
    bound: Limit = 2.0
    """Normal draws are clipped at this many standard deviations."""
    max_vs: Limit = 2830.0
    """The limit on random velocities, in m/s."""
    max_damping: Limit = 0.15
    """The limit on damping, as a ratio."""

    def apply(
        self, profile: xr.Dataset, seed: int, *, spid: bool, vs30: float, chunks: int
    ) -> xr.Dataset:
        """Call `randomize_profile`, for a site whose base case has this `vs30`."""
        defaults: dict[str, Any] = {
            "correlation": "usgs_ab" if vs30 >= 360 else "usgs_cd",
            "layering": spid,
            "bedrock_variation": 0.1 if spid else 0.0,
        }
        options = defaults | _without_limits(self.model_dump(exclude_none=True))
        return randomize_profile(profile, seed=seed, chunks=chunks, **options)


def _without_limits(options: dict[str, Any]) -> dict[str, Any]:
    return {key: None if value == "none" else value for key, value in options.items()}


def _distinct(pairs: list[tuple[float, Any]]) -> dict[float, Any]:
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError("a list by depth needs one or more entries, each at its own depth")
    return dict(pairs)


def _curves(choice: str | list[CurvesToDepth], context: Context) -> CurvesByDepth:
    if isinstance(choice, str):
        return _curve(choice, context)
    return _distinct([(each.base_m, _curve(each.curve, context)) for each in choice])


def _curve(name: str, context: Context) -> Curve:
    # A word with no suffix is meant as a name, and is refused as one.
    return name if name in curve_names() or "." not in name else read_curves(context.path(name))
