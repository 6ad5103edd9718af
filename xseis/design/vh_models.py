"""Published ratios of vertical to horizontal motion."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core.dimensions import FloatArray, aligned, axis, label
from xseis.core.errors import InputError, suggest
from xseis.core.interpolation import interpolate
from xseis.core.notes import add_methods, add_notes
from xseis.design import vh_forms
from xseis.design.frequencies import DESIGN_FREQUENCIES, RIGID
from xseis.design.rg160 import rg160_spectrum
from xseis.gmpe.prediction import check_parameter
from xseis.motion.fourier import Parameter, parameter

VHModel = Literal[
    "GulerceAbrahamson2011", "CampbellBozorgnia2003", "BozorgniaCampbell2016", "RG1.60"
]
_SHARED = ("magnitude", "rrup", "rjb", "vs30", "rake")  # Checked as for any ground-motion model.
_LARGEST = {"dip": 90.0, "ztor": 50.0, "width": 300.0, "zhyp": 100.0, "z2p5": 20.0, "pga_1100": 5.0}
# Beyond these, few of the western records behind the models lie.
_DATA_REACH = {"rrup": (200.0, " km"), "magnitude": (8.0, ""), "vs30": (1500.0, " m/s")}


@dataclass(frozen=True)
class _Model:
    form: Callable[..., tuple[FloatArray, FloatArray]]
    table: str
    citation: str
    required: tuple[str, ...]
    # What is taken if not given: a number, or the name of another parameter.
    defaults: Mapping[str, float | str] = field(default_factory=dict)
    has_sigma: bool = True


_MODELS = {
    "GulerceAbrahamson2011": _Model(
        vh_forms.gulerce_abrahamson,
        vh_forms.GULERCE_ABRAHAMSON,
        "Gülerce and Abrahamson 2011",
        ("magnitude", "rrup", "vs30", "pga_1100"),
        {"rake": 0.0},
    ),
    "CampbellBozorgnia2003": _Model(
        vh_forms.campbell_bozorgnia,
        vh_forms.CAMPBELL_BOZORGNIA,
        "Campbell and Bozorgnia 2003",
        ("magnitude", "rrup", "site_class"),
        {"rjb": "rrup", "rake": 0.0, "dip": 90.0},
        has_sigma=False,
    ),
    "BozorgniaCampbell2016": _Model(
        vh_forms.bozorgnia_campbell,
        vh_forms.BOZORGNIA_CAMPBELL,
        "Bozorgnia and Campbell 2016",
        ("magnitude", "rrup", "vs30"),
        {
            "rjb": "rrup",
            "rx": "rjb",
            "rake": 0.0,
            "dip": 90.0,
            "ztor": 0.0,
            "width": 15.0,
            "zhyp": 10.0,
            "z2p5": np.nan,
        },
    ),
}
_KNOWN = sorted({name for model in _MODELS.values() for name in (*model.required, *model.defaults)})


def vh_ratio(
    model: VHModel,
    frequency: ArrayLike | None = None,
    *,
    frequency_shift: float = 1.0,
    **parameters: Parameter | str | None,
) -> xr.Dataset:
    """Predict the ratio of vertical to horizontal spectral acceleration.

    Parameters
    ----------
    model : str
        ``"GulerceAbrahamson2011"``, ``"CampbellBozorgnia2003"``, ``"BozorgniaCampbell2016"`` or
        ``"RG1.60"``.
    frequency : array_like, optional
        In Hz; by default 38 from 0.1 to 100 Hz. Ratios are log-log between a model's own. Below
        them the ratio is held, and above them it reaches that of PGA at 100 Hz, each with a note.
    frequency_shift : float
        Multiplies the model's frequencies. PSEG takes 3, for a western model at an eastern site.
    **parameters : float, str or xarray.DataArray
        A model takes those it reads. All but RG 1.60 need ``magnitude`` and ``rrup`` (km).

        Gülerce and Abrahamson need ``vs30`` (m/s) and ``pga_1100``, the median horizontal PGA in g
        for a Vs30 of 1100 m/s, and read ``rake``. Campbell and Bozorgnia need ``site_class``
        (``"firm_soil"``, ``"very_firm_soil"``, ``"soft_rock"`` or ``"firm_rock"``), and read
        ``rjb``, ``rake`` and ``dip``. Bozorgnia and Campbell need ``vs30``, and read those three
        and ``rx``, ``ztor``, ``width``, ``zhyp`` and ``z2p5`` (km). What is not given is that of a
        vertical strike-slip fault, with a note.

    Returns
    -------
    xarray.Dataset
        The median ``vh_ratio``, and ``sigma_ln`` if the model has one, with ``frequency`` last.

    Notes
    -----
    The shift is that of PSEG SSAR section 2.5.2.6.1.2.

    Examples
    --------
    >>> ratio = vh_ratio("BozorgniaCampbell2016", [1, 10], magnitude=7.5, rrup=10, vs30=270, z2p5=2)
    >>> ratio["vh_ratio"].values.round(2)
    array([0.37, 1.29])
    """
    wanted = axis("frequency", DESIGN_FREQUENCIES if frequency is None else frequency)
    shifted = wanted.values / float(parameter("frequency_shift", frequency_shift))
    given = {name: value for name, value in parameters.items() if value is not None}
    for name in given:
        if name not in _KNOWN:
            raise InputError(f"{name!r} is not a parameter of V/H; {suggest(name, _KNOWN)}")
    sigma: xr.DataArray | None = None
    if model == "RG1.60":
        ratio = rg160_spectrum(1, shifted, component="vertical") / rg160_spectrum(1, shifted)
        citation, notes = "Regulatory Guide 1.60", list[str]()
    elif model in _MODELS:
        ratio, sigma, notes = _evaluate(model, shifted, given)
        citation = _MODELS[model].citation
    else:
        raise InputError(f"there is no V/H model {model!r}; {suggest(model, [*_MODELS, 'RG1.60'])}")
    result = xr.Dataset({"vh_ratio": label(ratio, "vh_ratio", "1", "V/H ratio")})
    if sigma is not None:
        result["sigma_ln"] = label(sigma, "sigma_ln", "1", "standard deviation of ln V/H")
    shift = f", its frequencies multiplied by {frequency_shift:g}" if frequency_shift != 1 else ""
    result = add_notes(result.assign_coords(frequency=wanted), *notes)
    return add_methods(result, f"V/H from a published model{shift} ({citation}).")


def _evaluate(
    name: str, frequency: FloatArray, given: Mapping[str, Parameter | str]
) -> tuple[xr.DataArray, xr.DataArray | None, list[str]]:
    model = _MODELS[name]
    if missing := [key for key in model.required if key not in given]:
        raise InputError(f"{name} needs {' and '.join(missing)}; give {' and '.join(missing)}")
    values = {
        key: _checked(key, given[key]) for key in (*model.required, *model.defaults) if key in given
    }
    assumed = {key: value for key, value in model.defaults.items() if key not in values}
    for key, value in assumed.items():
        values[key] = values[value] if isinstance(value, str) else xr.DataArray(value)
    aligned(*values.values())
    if "rjb" in given and "rjb" in values:
        closer = values["rrup"] < values["rjb"]
        if closer.chunks is None and closer.any():
            raise InputError("rjb cannot exceed rrup; check which distance is which")
    ratio, sigma = xr.apply_ufunc(
        _block,
        *values.values(),
        kwargs={"name": name, "keys": tuple(values), "frequency": frequency},
        output_core_dims=[["frequency"], ["frequency"]],
        dask="parallelized",
        output_dtypes=[float, float],
        dask_gufunc_kwargs={"output_sizes": {"frequency": frequency.size}},
    )
    notes = []
    if assumed:
        listed = ", ".join(f"{key} = {_shown(value)}" for key, value in assumed.items())
        notes.append(f"{name} assumes {listed}.")
    lowest, highest = vh_forms.coefficients(model.table)["frequency"][[0, -2]]
    if frequency[0] < lowest * (1 - 1e-6):
        notes.append(f"{name} is held constant below its own {lowest:g} Hz.")
    if highest < RIGID and (np.isfinite(frequency) & (frequency > highest)).any():
        notes.append(f"{name} ends at {highest:g} Hz, and is joined to its PGA at 100 Hz.")
    for key, (most, unit) in _DATA_REACH.items():
        if key in values and values[key].chunks is None and (values[key] > most).any():
            notes.append(f"{name} is used beyond {most:g}{unit} in {key}; check its data's reach.")
    return ratio, sigma if model.has_sigma else None, notes


def _shown(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return "the value for its vs30" if np.isnan(value) else f"{value:g}"


def _checked(name: str, value: Parameter | str) -> xr.DataArray:
    if name == "site_class":
        if not isinstance(value, str) or value not in vh_forms.SITE_CLASSES:
            raise InputError(f"no site_class {value!r}; {suggest(value, vh_forms.SITE_CLASSES)}")
        return xr.DataArray(vh_forms.SITE_CLASSES.index(value))
    if isinstance(value, str) or (not isinstance(value, xr.DataArray) and np.ndim(value)):
        raise InputError(f"{name} must be one number, or a DataArray that names its dimensions")
    if name in _LARGEST:
        return parameter(name, value, zero=True, largest=_LARGEST[name])
    array = xr.DataArray(value).astype(float)
    if name in _SHARED and array.chunks is None:
        check_parameter(name, array.values)
    return array


def _block(
    *values: FloatArray, name: str, keys: tuple[str, ...], frequency: FloatArray
) -> tuple[FloatArray, FloatArray]:
    model = _MODELS[name]
    columns = (array[..., None] for array in np.broadcast_arrays(*values))
    ln_ratio, sigma = model.form(**dict(zip(keys, columns, strict=True)))
    nodes = vh_forms.coefficients(model.table)["frequency"].copy()
    if nodes[-2] < RIGID:
        nodes[-1] = RIGID
    ln_ratio, sigma = (
        interpolate(frequency, nodes, rows, log_y=False, outside="hold")
        for rows in (ln_ratio, sigma)
    )
    return np.exp(ln_ratio), sigma
