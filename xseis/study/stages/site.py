"""The [site] stage: site response over a logic tree, reduced to an amplification."""

from pathlib import PurePath
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from xseis.core.dimensions import FloatArray, label, label_coordinates
from xseis.core.errors import InputError, located
from xseis.core.notes import add_notes, inherit
from xseis.site.analyses import Method
from xseis.site.columns import ComplexModulus
from xseis.site.equivalent_linear import InputField, OutputField
from xseis.site.layering import combine_profiles, cut_profile, vs30
from xseis.site.response import site_response
from xseis.site.vertical import incidence_angle, vertical_response
from xseis.study.limits import require_analyses
from xseis.study.section import (
    Context,
    Fraction,
    Frequency,
    OneOrMore,
    Positive,
    Section,
    Size,
    Stage,
)
from xseis.study.site_motions import InputMotions, SiteMotions, StrainRatio
from xseis.study.site_outputs import (
    base_variables,
    costly_variables,
    geometric_mean,
    report_depths,
    standard_frequencies,
    with_summary,
    with_vh_ratio,
)
from xseis.study.site_profiles import NotNegative, Randomization, SiteProfile, Spid, Template
from xseis.tree.branches import logic_tree, multiply_branches, node_names
from xseis.tree.statistics import mean

# Analyses in one task, which make it last a few seconds.
_RVT_CHUNK, _RECORD_CHUNK, _NONLINEAR_CHUNK = 700, 60, 4
_WORKING_BYTES = 100 * 2**20
_SPID_FLOOR = 0.5
_SOLVER_KEYS = {
    *("complex_modulus", "tolerance", "max_iterations", "sublayer_frequency"),
    *("input_field", "output_field", "fourier_step", "padding", "time_step"),
}


class Vertical(Section):
    """Vertical response to inclined P and SV waves, which gives the site's own V/H."""

    distance_km: NotNegative | None = None
    """The epicentral distance of the earthquake whose direct ray sets the angle of incidence."""
    depth_km: Positive = 8.0
    """Its depth."""
    incidence: Annotated[float, Field(ge=0, le=90)] | None = None
    """Or the angle itself: in the half-space, in degrees from the vertical."""
    poisson_ratio: Annotated[float, Field(ge=0, lt=0.5)] | None = None
    """For layers that have no Vp."""
    water_table_m: NotNegative | None = None
    """Below this depth, Vp is at least 1,500 m/s."""
    p_ratio: NotNegative | None = None
    """Incident P amplitude over SV amplitude. By default a point source's, by frequency."""
    corner_frequency: Positive | None = None
    """Of that source, in Hz; by default it follows from each motion's magnitude."""
    kappa: NotNegative = 0.006
    """The kappa that the input motions have, in s, of which P waves suffer less."""

    @model_validator(mode="after")
    def _has_one_angle(self) -> Self:
        if (self.distance_km is None) == (self.incidence is None):
            raise ValueError("give distance_km or incidence, but not both")
        return self

    def factor(
        self, base: xr.Dataset, random: xr.Dataset, motion: xr.Dataset, response: xr.Dataset
    ) -> xr.DataArray:
        """Return the vertical surface spectrum over the horizontal rock spectrum."""
        angles = [
            self.incidence
            if self.distance_km is None
            else incidence_angle(self.distance_km, self.depth_km, vs=vs)
            for vs in base["vs"].isel(layer=-1).values
        ]
        vertical = vertical_response(
            random,
            motion,
            response["frequency"],
            incidence=xr.DataArray(angles, dims="branch").chunk(1),
            water_table=self.water_table_m,
            horizontal=response["surface_sa"],
            **self.model_dump(include={"poisson_ratio", "p_ratio", "corner_frequency", "kappa"}),
        )
        ratio = vertical["vertical_sa"] / response["rock_sa"]
        long_name = "vertical surface motion over horizontal rock motion"
        return inherit(label(ratio, "vertical_factor", "1", long_name), vertical)


class Site(Stage):
    """Site response for every branch, input level and realization, and its amplification."""

    profile: Annotated[list[SiteProfile], OneOrMore] = []
    """The soil profile; or a list of them with weights, as branches."""
    template: Template | None = None
    """Builds the profile from sparse data, or extends it to hard rock."""
    cut_depth_m: NotNegative = 0.0
    """Removes the soil above a foundation at this depth. Other depths then count from there."""
    spid: Spid | None = None
    """Makes the SPID's logic tree from the profile."""
    randomization: Randomization | None = None
    """Draws random profiles about each branch."""
    motions: SiteMotions = SiteMotions()
    """The rock motions."""
    vertical: Vertical | None = None
    """Adds vertical response and `vh_ratio`."""
    method: Method | dict[Method, Fraction] = "equivalent_linear"
    """One method, or several with weights, as branches. `"nonlinear"` needs records."""
    frequency: list[Frequency] | None = None
    """In Hz, or `"PGA"`. By default 30 a decade from 0.1 to 100 Hz, PGA, and those of [rock]."""
    floor: Fraction | None = None
    """The least median factor: by default 0.5 with [site.spid], and otherwise 0, which is none."""
    strain_ratio: StrainRatio = 0.65
    """Effective strain over peak strain."""
    complex_modulus: ComplexModulus = "dormieux"
    """The form of the complex shear modulus; see `site_response`."""
    tolerance: Positive = 0.001
    """Iteration stops when no modulus or damping changes by more than this ratio."""
    max_iterations: Annotated[int, Field(ge=1)] = 200
    """An analysis that needs more is flagged."""
    sublayer_frequency: Positive = 50.0
    """Sublayers are no thicker than a quarter of the wavelength at this frequency, in Hz."""
    fourier_step: Annotated[float, Field(ge=0.0005)] = 0.01
    """RVT spectra are refined to this step in ln frequency, to resolve the site's resonances."""
    input_depth_m: NotNegative | None = None
    """Where the input motion is given; by default at the top of the half-space."""
    input_field: InputField = "outcrop"
    """Whether it is an outcrop motion, or one within the column."""
    output_depth_m: NotNegative = 0.0
    """Where the output is taken."""
    output_field: OutputField = "outcrop"
    """`"truncated"` removes the soil above it, once the whole column has set the properties."""
    padding: Annotated[float, Field(ge=0, le=600)] | None = None
    """The least rest added after records, in s; by default a quarter of their length."""
    time_step: Annotated[float, Field(ge=1e-5)] | None = None
    """The longest step of the nonlinear solver, in s. By default it follows from the mesh."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.profile and self.template is None:
            raise ValueError("give a profile, or a [site.template] that builds one")
        if len(self.profile) > 1 and self.spid is not None:
            raise ValueError("[site.spid] makes its own alternatives from one profile; give one")
        if len(self.profile) > 1 and any(each.weight is None for each in self.profile):
            raise ValueError("give each of several profiles a weight")
        if self.vertical and (self.output_depth_m or self.input_depth_m is not None):
            raise ValueError("vertical response is from base to surface; use cut_depth_m for depth")
        if self.padding is not None and not self.motions.records:
            raise ValueError("padding is for records; leave it out")
        if self.time_step is not None and "nonlinear" not in str(self.method):
            raise ValueError('time_step is for method = "nonlinear"; leave it out')
        if self.vertical and self.input_field == "within":
            raise ValueError("vertical response needs an outcrop motion as input")
        return self

    def build(self, context: Context) -> xr.Dataset:
        profiles, site_vs30 = self._profiles(context)
        bottom = float(profiles["thickness"].sum("layer").max())
        if self.output_depth_m > max(bottom, self.input_depth_m or 0.0):
            raise InputError(
                f"{self.output_depth_m:g} m is in the half-space, which starts at {bottom:g} m; "
                "check its unit",
                place="output_depth_m",
            )
        if self.input_depth_m is not None and (self.randomization or self.spid):
            note = "The input stays at input_depth_m while the random layers move about it."
            profiles = add_notes(profiles, note)
        with located(place="motions"):
            inputs = self.motions.choose(context, spid=self.spid is not None)
        with located(place="method"):
            methods = logic_tree({"method": self.method}) if isinstance(self.method, dict) else None
        tree, (base, motion, _) = _cross(profiles, inputs.motion, methods)
        random, motion = self._realize(base, motion, context, site_vs30)
        response = site_response(
            random,
            motion,
            self.frequency or _default_frequencies(context),
            method=self.method
            if isinstance(self.method, str)
            else tree["method"].reset_coords(drop=True),
            strain_ratio=self._strain_ratio(inputs),
            input_depth=self.input_depth_m,
            output_depth=self.output_depth_m,
            depth=report_depths(base),
            **self.model_dump(include=_SOLVER_KEYS),
        )
        response = inputs.factors(response)
        if self.vertical is not None:
            with located(place="vertical"):
                if not isinstance(motion, xr.Dataset):
                    raise InputError("vertical response needs spectra as input, not records")
                response["vertical_factor"] = self.vertical.factor(base, random, motion, response)
        result = context.checkpoint(costly_variables(response, random))
        result = self._reduce(result, response["rock_sa"], inputs)
        result = inherit(result.merge(base_variables(base)), result)
        if isinstance(motion, xr.Dataset):
            others = motion.drop_dims(["fourier_frequency", "frequency"], errors="ignore")
            result = result.assign(others.data_vars)
        result = result.assign_coords(tree.coords).transpose("branch", "level", ...)
        result = with_summary(with_vh_ratio(result))
        return inherit(label_coordinates(result), response)

    def size(self, result: xr.Dataset) -> Size:
        counts = {"levels": result.sizes["level"], "realizations": result.sizes["realization"]}
        counts |= {"analyses": result["converged"].size}
        return Size(super().size(result).counts | counts, _WORKING_BYTES)

    def _profiles(self, context: Context) -> tuple[xr.Dataset, float]:
        """Return the base cases over `branch`, and the site's Vs30."""
        profiles = {}
        entries: list[SiteProfile | None] = [*self.profile] or [None]
        for entry in entries:
            if entry is not None and self.spid is not None and entry.damping_pct is None:
                entry = entry.model_copy(update={"damping_pct": 0.0})  # The recipe sets it.
            with located(place="profile"):
                profile = None if entry is None else entry.read(context)
            if self.template is not None:
                with located(place="template"):
                    profile = self.template.apply(profile)
            assert profile is not None
            name = "template" if entry is None else entry.name or PurePath(entry.file).stem
            if name in profiles:
                raise InputError(f"two are called {name!r}; give each a name", place="profile")
            with located(place="cut_depth_m"):
                profiles[name] = cut_profile(profile, self.cut_depth_m)
        weights = [1.0 if each.weight is None else each.weight for each in self.profile]
        with located(place="profile"):
            joined = combine_profiles(profiles, weights or [1.0])
        if joined.sizes["layer"] < 2 or not (joined["thickness"] > 0).any():
            raise InputError("no soil is left above the half-space; leave out [site] and [soil]")
        site_vs30 = float(mean(vs30(joined)))
        if self.spid is None:
            return joined, site_vs30
        with located(place="spid"):
            tree = self.spid.apply(profiles[name], context)
        # The reader's remark that a table without curves is linear no longer holds.
        kept = [
            note for note in tree.attrs.pop("notes", "").splitlines() if "no curves" not in note
        ]
        if self.cut_depth_m:
            kept.append(
                f"The SPID's curves are chosen by depth below the cut at {self.cut_depth_m:g} m; "
                "to keep the overburden's confinement, give the profile its own curves."
            )
        return add_notes(tree, *kept), site_vs30

    def _realize(
        self,
        base: xr.Dataset,
        motion: xr.Dataset | xr.DataArray,
        context: Context,
        site_vs30: float,
    ) -> tuple[xr.Dataset, xr.Dataset | xr.DataArray]:
        """Give the profiles and any records their `realization`, in the chunks of one task."""
        records, levels = motion.sizes.get("record", 1), motion.sizes["level"]
        room = _RVT_CHUNK if isinstance(motion, xr.Dataset) else _RECORD_CHUNK
        room = _NONLINEAR_CHUNK if "nonlinear" in str(self.method) else room
        randomization = self.randomization or (Randomization() if self.spid else None)
        count = records if randomization is None else randomization.realizations
        if count % records:
            raise InputError(
                f"{count} realizations cannot share {records} records equally; "
                f"make it a multiple of {records}",
                place="randomization.realizations",
            )
        chunks = {"branch": 1, "level": min(levels, room), "realization": max(room // levels, 1)}
        require_analyses(context.limits, base.sizes["branch"] * levels * count)
        # One lazy variable makes the rest so. The depths must not be: they size the random layers.
        random = base.assign(vs=base["vs"].chunk(branch=1))
        if randomization is None:
            random = random.expand_dims(realization=np.arange(count))
        else:
            with located(place="randomization"):
                random = randomization.apply(
                    random,
                    context.seed,
                    spid=bool(self.spid),
                    vs30=site_vs30,
                    chunks=chunks["realization"],
                )
        if "record" in motion.dims:
            motion = motion.chunk(record=1).isel(record=np.arange(count) % records)
            motion = motion.rename(record="realization").assign_coords(realization=np.arange(count))
        random = random.drop_vars(["curve", "soil_type"], errors="ignore")
        return _chunked(random, chunks), _chunked(motion, chunks)

    def _strain_ratio(self, inputs: InputMotions) -> float | xr.DataArray:
        own = inputs.strain_ratio
        return self.strain_ratio if own is None else own.fillna(self.strain_ratio)

    def _reduce(
        self, analyses: xr.Dataset, rock_sa: xr.DataArray, inputs: InputMotions
    ) -> xr.Dataset:
        """Add the statistics of the analyses."""
        if "realization" in rock_sa.dims:
            rock_sa = geometric_mean(rock_sa).assign_attrs(rock_sa.attrs)
        analyses = analyses.assign(rock_sa=rock_sa)
        floor = (_SPID_FLOOR if self.spid else 0.0) if self.floor is None else self.floor
        amplification = inputs.amplification(analyses, floor or None)
        strain = geometric_mean(analyses["max_strain"])
        analyses["median_strain"] = label(strain, "median_strain", "1", "median peak shear strain")
        if "vertical_factor" in analyses:
            vertical = inputs.amplification(
                analyses.assign(factor=analyses["vertical_factor"]), None
            )
            long_name = "median of vertical surface motion over horizontal rock motion"
            name = "median_vertical_factor"
            analyses[name] = label(vertical["median_factor"], name, "1", long_name)
        return inherit(analyses.merge(amplification), amplification)


def _default_frequencies(context: Context) -> FloatArray:
    earlier = [context.frequencies(name) for name in ("rock", "scenarios") if context.has(name)]
    return standard_frequencies(np.unique([value for values in earlier for value in values]))


def _cross(*parts: Any) -> tuple[xr.Dataset, list[Any]]:
    """Multiply the trees of the parts that have branches, and repeat each part along the product.

    The parts lose their nodes, which the returned tree has.
    """
    trees = [part for part in parts if part is not None and "branch" in part.dims]
    tree = xr.Dataset(coords=multiply_branches(*trees))
    indices = iter(
        np.unravel_index(tree["branch"].values, [each.sizes["branch"] for each in trees])
    )
    repeated = [
        part.drop_vars(["branch", "weight", *node_names(part)]).isel(branch=next(indices))
        if part is not None and "branch" in part.dims
        else part
        for part in parts
    ]
    return tree, repeated


def _chunked(data: Any, chunks: dict[str, int]) -> Any:
    """Chunk the values, but not the coordinates: those that are text must stay in memory."""
    lazy = data.reset_coords(drop=True).chunk({name: chunks.get(name, -1) for name in data.dims})
    return lazy.assign_coords(data.coords)
