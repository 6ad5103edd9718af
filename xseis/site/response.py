"""One-dimensional site response: the labelled entry point."""

from typing import get_args

import dask
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import aligned, axis, label, label_coordinates
from xseis.core.errors import InputError, suggest, warn
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, caveats, flag, inherit
from xseis.motion.fourier import check_motion, event_of, parameter, resolve
from xseis.motion.records import check_record
from xseis.motion.spectra import RESOLUTION, check_damping, response_spectrum
from xseis.site.analyses import NONLINEAR, Analyses, Method, method_codes
from xseis.site.columns import ComplexModulus
from xseis.site.equivalent_linear import InputField, OutputField, Settings
from xseis.site.layering import check_depth, check_sublayer_frequency, input_kappa, layer_arrays

WARNINGS = {
    "converged": "analyses did not converge; raise max_iterations, or look at their strains",
    "beyond_curves": "analyses strained a layer beyond the end of its curves, which were held",
    "large_strain": "analyses have a peak strain above 1%, where the method is doubtful",
    "unresolved": "analyses have too sharp a resonance; check the damping, or lower fourier_step",
    "wrapped": "analyses still ring when the record's padding ends; raise padding",
    "poor_fit": "nonlinear analyses miss a layer's curves by over 0.03 in G/Gmax or 2% in damping",
}
_CITATIONS = [
    "Linear propagation of vertical shear waves (Schnabel, Lysmer and Seed 1972).",
    "Equivalent-linear propagation of vertical shear waves (Schnabel, Lysmer and Seed 1972).",
    "Total-stress nonlinear response in time, with parallel springs (Iwan 1967) whose loops are "
    "scaled to the damping curve (Phillips and Hashash 2009), on a transmitting base.",
]


def site_response(
    profile: xr.Dataset,
    motion: xr.Dataset | xr.DataArray,
    frequency: ArrayLike,
    *,
    method: Method | xr.DataArray = "equivalent_linear",
    strain_ratio: float | xr.DataArray = 0.65,
    damping: float = 0.05,
    input_depth: float | None = None,
    input_field: InputField = "outcrop",
    output_depth: float = 0.0,
    output_field: OutputField = "outcrop",
    depth: ArrayLike | None = None,
    complex_modulus: ComplexModulus = "dormieux",
    tolerance: float = 0.001,
    max_iterations: int = 200,
    sublayer_frequency: float | None = 20.0,
    fourier_step: float = 0.01,
    padding: float | None = None,
    time_step: float | None = None,
) -> xr.Dataset:
    """Propagate vertical shear waves through a soil profile.

    The profile, the motion, `method` and `strain_ratio` broadcast by the names of their other
    dimensions, and the result is lazy if any of them is.

    Parameters
    ----------
    profile : xarray.Dataset
        From `read_profile`, `soil_profile`, `spid_profiles` or `randomize_profile`. If it has the
        variable ``input_kappa``, the motion is multiplied by exp(−πκf) before it enters.
    motion : xarray.Dataset or xarray.DataArray
        An RVT motion, which brings its own peak factor and duration correction, or a record in g.
    frequency : array_like
        Oscillator frequencies in Hz. `PGA` gives the peak acceleration.
    method : {"equivalent_linear", "linear", "nonlinear"} or xarray.DataArray of them
        ``"linear"`` keeps the first point of each curve. ``"nonlinear"`` needs a record.
    strain_ratio : float or xarray.DataArray
        Effective strain over peak strain.
    damping : float
        Damping ratio of the oscillators.
    input_depth, output_depth : float
        In m. By default the input is at the top of the half-space, and the output at the surface.
    input_field : {"outcrop", "within"}
        Twice the rising wave, or the sum of both waves, as a borehole records it.
    output_field : {"outcrop", "within", "truncated"}
        ``"truncated"`` is the surface of the column once the soil above `output_depth` is removed,
        with the strain-compatible properties of the whole column.
    depth : array_like, optional
        Report the profiles of strain and properties at these depths in m, instead of by layer.
    complex_modulus : {"dormieux", "seed", "udaka", "kramer"}
        G*/G is √(1 − 4ξ²) + 2iξ; 1 + 2iξ (DEEPSOIL); 1 − 2ξ² + 2iξ√(1 − ξ²) (SHAKE91); or
        1 − ξ² + 2iξ (Strata).
    tolerance, max_iterations
        Iteration stops when no modulus or damping changes by more than this ratio.
    sublayer_frequency : float or None
        Layers with curves are divided into sublayers no thicker than a quarter of the wavelength
        at this frequency in Hz. Higher frequencies still propagate. None leaves layers whole.
    fourier_step : float
        An RVT spectrum is refined to this step in ln frequency, to resolve the site's resonances.
    padding : float, optional
        The least rest added after a record, in s; by default a quarter of its length. The total
        is rounded up to a power of two.
    time_step : float, optional
        The longest step of the nonlinear solver, in s. By default it follows from the mesh.

    Returns
    -------
    xarray.Dataset
        ``surface_sa`` (of the output), ``rock_sa`` (of the input) and their ratio ``factor``, over
        ``frequency``. ``transfer_function`` and ``transfer_phase`` over ``fourier_frequency``.
        For a record, ``surface_acceleration`` over ``time``.

        ``max_strain`` (the peak, as a ratio), ``effective_strain``, ``max_stress``,
        ``modulus_ratio``, ``compatible_vs`` and ``compatible_damping`` over ``layer``, without
        the half-space. Each is that of the layer's most strained sublayer, whose middle is at
        ``strain_depth``; pass the result of `sublayer_profile` to see every sublayer.

        ``largest_strain``, ``iterations``, and the flags ``converged``, ``beyond_curves`` and
        ``large_strain``; for RVT also ``unresolved``, and for a record ``wrapped``
        and ``poor_fit``.

    Warns
    -----
    XseisWarning
        With the count of each raised flag, unless the result is lazy.

    Examples
    --------
    >>> from xseis import point_source_motion, soil_profile
    >>> profile = soil_profile([30], [300, 1500], 20, ["epri93", "linear"], [None, 0.01])
    >>> result = site_response(profile, point_source_motion(6.5, 45.0), [1.0, 2.5, 10.0])
    >>> bool(result["converged"]), result["factor"].idxmax().item()
    (True, 2.5)
    """
    settings = Settings(
        None if input_depth is None else check_depth("input_depth", input_depth),
        input_field,
        check_depth("output_depth", output_depth),
        output_field,
        complex_modulus,
        tolerance,
        max_iterations,
    )
    check_damping(damping)
    codes = _check_options(settings, method, motion, fourier_step, padding, time_step)
    frequencies, layers = axis("frequency", frequency), layer_arrays(profile)
    coordinates = {"frequency": frequencies.values}
    if isinstance(motion, xr.Dataset):
        rvt, step, core = check_motion(motion), np.nan, "fourier_frequency"
        motion = whole(resolve(motion, min(fourier_step, RESOLUTION * damping)), core)
        inputs = [motion["fourier_amplitude"], motion["duration"], *event_of(motion)]
        coordinates[core] = motion[core].values.astype(float)
    else:
        rvt, step, core = None, check_record(motion), "time"
        inputs = [whole(motion, core)]
        points = motion.sizes[core]
        rest = max(points / 4 if padding is None else padding / step, 8)
        size = 2 ** int(np.ceil(np.log2(points + rest)))
        coordinates["fourier_frequency"] = np.fft.rfftfreq(size, step)
        coordinates[core] = motion[core].values[0] + step * np.arange(size)
    place = "layer" if depth is None else "depth"
    coordinates[place] = profile["layer"].values[:-1] if depth is None else _depths(depth)
    analyses = Analyses(
        settings,
        profile["strain"].values,
        frequencies.values,
        damping,
        check_sublayer_frequency(sublayer_frequency),
        None if depth is None else coordinates[place],
        coordinates["fourier_frequency"],
        rvt,
        step,
        time_step,
    )
    ratio = parameter("strain_ratio", strain_ratio, largest=1.0)
    arguments = [*layers, codes, ratio, input_kappa(profile), *inputs]
    result = _apply(analyses, arguments, core).rename(place=place).assign_coords(coordinates)
    rock = response_spectrum(motion, frequencies, damping)
    result["rock_sa"] = label(rock, "rock_sa", "g", "spectral acceleration of the input motion")
    factor = result["surface_sa"] / result["rock_sa"]
    result["factor"] = label(factor, "factor", "1", "amplification factor")
    result = label_coordinates(result)
    if not dask.is_dask_collection(result):
        for caveat in caveats(result):
            warn(caveat)
    cited = (_CITATIONS[int(code)] for code in np.unique(codes))
    return add_methods(inherit(result, profile, rock), *cited)


def _apply(analyses: Analyses, arguments: list[xr.DataArray], core: str) -> xr.Dataset:
    aligned(*arguments)
    cores = [["layer"]] * 5 + [["layer", "strain"]] * 2 + [[], [], [], [core], [], [], []]
    outputs = analyses.outputs
    # The results' own dimensions take other names meanwhile: some differ in size from the inputs'.
    arrays = xr.apply_ufunc(
        analyses.run,
        *arguments,
        input_core_dims=cores[: len(arguments)],
        output_core_dims=[[f"_{own}"] if own else [] for own, *_ in outputs.values()],
        dask="parallelized",
        output_dtypes=[kind for _, kind, *_ in outputs.values()],
        dask_gufunc_kwargs={
            "output_sizes": {
                f"_{name}": size
                for name, size in analyses.sizes(arguments[0].sizes["layer"]).items()
            }
        },
        keep_attrs=False,
    )
    variables = {}
    for array, (name, (own, _, units, long_name)) in zip(arrays, outputs.items(), strict=True):
        if name in WARNINGS:
            array = flag(array, name, long_name, WARNINGS[name], when=name != "converged")
        dimensions = (*array.dims[:-1], own) if own else array.dims
        attributes = {"units": units, "long_name": long_name} | array.attrs
        variables[name] = xr.Variable(dimensions, array.data, attributes)
    kept = {name: array.attrs for argument in arguments for name, array in argument.coords.items()}
    result = xr.Dataset(variables, arrays[0].coords)
    for key, coordinate in result.coords.items():
        coordinate.attrs = dict(kept[key])
    return result


def _check_options(
    settings: Settings,
    method: Method | xr.DataArray,
    motion: xr.Dataset | xr.DataArray,
    fourier_step: float,
    padding: float | None,
    time_step: float | None,
) -> xr.DataArray:
    """Refuse a bad option, and return the methods as numbers."""
    for name, kind in [
        ("input_field", InputField),
        ("output_field", OutputField),
        ("complex_modulus", ComplexModulus),
    ]:
        if (value := getattr(settings, name)) not in get_args(kind):
            raise InputError(f"there is no {name} {value!r}; {suggest(value, get_args(kind))}")
    parameter("tolerance (a ratio)", settings.tolerance, largest=0.2)
    parameter("fourier_step", fourier_step)
    parameter("padding", padding or 0.0, zero=True, largest=3600.0)
    parameter("time_step", 1.0 if time_step is None else time_step)
    if not isinstance(settings.max_iterations, int | np.integer) or settings.max_iterations < 1:
        raise InputError(f"max_iterations must be 1 or more; got {settings.max_iterations!r}")
    input_depth = np.inf if settings.input_depth is None else settings.input_depth
    if settings.output_field == "truncated" and input_depth < settings.output_depth:
        raise InputError("the input lies in the soil that is removed; put it below output_depth")
    names = method if isinstance(method, xr.DataArray) else xr.DataArray(str(method))
    codes = names.copy(data=method_codes(names.values))
    if (codes == NONLINEAR).any():
        if isinstance(motion, xr.Dataset):
            raise InputError("the nonlinear method steps through time; give it a record")
        if settings.input_depth is not None or settings.output_field == "truncated":
            raise InputError(
                "the nonlinear method takes its input at the base of the whole column; "
                "leave out input_depth, and use cut_profile to remove soil"
            )
        if settings.output_depth > 0 and settings.output_field == "outcrop":
            raise InputError(
                "nonlinear soil has no outcrop motion at depth; set output_field to 'within'"
            )
    return codes


def _depths(depth: ArrayLike) -> np.ndarray:
    return np.unique([check_depth("depth", value) for value in np.ravel(depth).tolist()])
