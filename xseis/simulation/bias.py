"""How well a model predicts recorded spectra."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr
from scipy.special import chdtri, stdtrit

from xseis.core.dimensions import FloatArray, aligned, label, require_dimensions
from xseis.core.errors import InputError
from xseis.core.lazy import whole
from xseis.core.notes import add_methods, flag, inherit

_STATISTICS = {
    "bias": "mean of ln(recorded / predicted)",
    "bias_lower": "lower confidence limit of the bias",
    "bias_upper": "upper confidence limit of the bias",
    "sigma_model": "root mean square of ln(recorded / predicted)",
    "sigma_corrected": "standard deviation about the bias",
    "sigma_corrected_lower": "lower confidence limit of that deviation",
    "sigma_corrected_upper": "upper confidence limit of that deviation",
    "records": "number of records used",
}


def model_bias(
    recorded: xr.DataArray,
    predicted: xr.DataArray,
    *,
    confidence: float = 0.9,
    over: str | Sequence[str] | None = None,
) -> xr.Dataset:
    """Estimate a model's bias and variability at each frequency, from recorded spectra.

    Parameters
    ----------
    recorded, predicted : xarray.DataArray
        Spectra in the same units, over ``frequency`` and the records. Put NaN where a record is
        outside the band of its filters. Realizations of a prediction are averaged in logarithms.
    confidence : float
        The two-sided level of the limits.
    over : str or list of str, optional
        The dimensions that count records; by default all those of `recorded` but ``frequency``.

    Returns
    -------
    xarray.Dataset
        ``bias``, positive where the model is too low, with ``bias_lower`` and ``bias_upper``;
        ``sigma_model``, which includes the bias; ``sigma_corrected``, which does not, with its
        limits; ``records``; and each ``residual``.

    Notes
    -----
    WSRC-TR-2005-00551, Appendix A of the South Carolina study. The limits are Student's and
    chi-square, and take residuals as independent. Records of one earthquake are not, so limits
    from few earthquakes are too narrow.
    """
    for spectra, what in ((recorded, "recorded"), (predicted, "predicted")):
        require_dimensions(spectra, f"the {what} spectra", "frequency")
        if not isinstance(spectra, xr.DataArray):
            raise InputError(f"the {what} spectra must be a DataArray; select the variable")
    if len({spectra.attrs.get("units") for spectra in (recorded, predicted)} - {None}) > 1:
        raise InputError("the recorded and predicted spectra differ in units; convert one")
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence:g}; give a ratio such as 0.9")
    aligned(recorded, predicted)
    dimensions: list[Hashable] = [name for name in recorded.dims if name != "frequency"]
    if over is not None:
        dimensions = [over] if isinstance(over, str) else list(over)
    if not dimensions or not set(dimensions) <= set(recorded.dims):
        raise InputError("the recorded spectra need a dimension that counts the records")
    ln_predicted = ln_motion(predicted)
    if "realization" in set(predicted.dims) - set(recorded.dims):
        ln_predicted = ln_predicted.mean("realization", skipna=False)
    residual = ln_motion(recorded) - ln_predicted
    arrays = xr.apply_ufunc(
        _statistics,
        whole(residual, *dimensions),
        kwargs={"axes": tuple(range(-len(dimensions), 0)), "tail": (1 - confidence) / 2},
        input_core_dims=[dimensions],
        output_core_dims=[[]] * len(_STATISTICS),
        dask="parallelized",
        output_dtypes=[float] * len(_STATISTICS),
    )
    result = xr.Dataset(
        {
            name: label(array, name, "1", long_name)
            for (name, long_name), array in zip(_STATISTICS.items(), arrays, strict=True)
        },
        attrs={"confidence": confidence},
    )
    result["residual"] = label(residual, "residual", "1", "ln(recorded / predicted)")
    result["too_few_records"] = flag(
        result["records"] < 2,
        "too_few_records",
        "fewer than two records",
        "frequencies have fewer than two records, and so no variability",
    )
    method = "Model bias and variability as in WSRC-TR-2005-00551 (Silva and others 2004)."
    return add_methods(inherit(result, predicted), method)


def ln_motion(motion: xr.DataArray) -> xr.DataArray:
    """Take logarithms lazily, refusing a motion that is not positive. NaN stays."""
    return xr.apply_ufunc(_logarithm, motion, dask="parallelized", output_dtypes=[float])


def _logarithm(values: FloatArray) -> FloatArray:
    if (values <= 0).any() or np.isinf(values).any():
        raise InputError("motions must be positive, or NaN where missing; give no logarithms")
    return np.log(values)


def _statistics(residual: FloatArray, axes: tuple[int, ...], tail: float) -> tuple[FloatArray, ...]:
    count = np.isfinite(residual).sum(axis=axes).astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        bias = np.nansum(residual, axis=axes) / count
        total = np.sqrt(np.nansum(residual**2, axis=axes) / count)
        freedom = np.where(count > 1, count - 1, np.nan)
        scatter = np.nansum((residual - np.expand_dims(bias, axes)) ** 2, axis=axes)
        corrected = np.sqrt(scatter / freedom)
        margin = stdtrit(freedom, 1 - tail) * corrected / np.sqrt(count)
    lower, upper = (np.sqrt(scatter / chdtri(freedom, share)) for share in (tail, 1 - tail))
    return bias, bias - margin, bias + margin, total, corrected, lower, upper, count
