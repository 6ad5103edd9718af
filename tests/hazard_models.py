"""Small sources and models that the tests of rock hazard share."""

import numpy as np
import xarray as xr
from scipy.special import ndtr

import xseis

SITE = (-85.0, 36.0)
KM = 180 / np.pi / 6371
LEVELS = [0.01, 0.1, 0.5, 1.5]


def point(name="point", distance=20.0, magnitude=6.5, **keys):
    keys = {"annual_rate": 1e-3, "depth_km": 0} | keys
    magnitudes = xseis.TabulatedMagnitudes(magnitude=magnitude)
    return xseis.PointSource(name=name, distance_km=distance, magnitudes=magnitudes, **keys)


def zone(name="zone", **keys):
    defaults = {
        "polygon": [(-85.5, 35.7), (-84.4, 35.6), (-84.7, 36.1), (-84.5, 36.6), (-85.4, 36.3)],
        "depth_km": 8,
        "annual_rate": 0.01,
        "magnitudes": xseis.ExponentialMagnitudes(m_min=5, m_max=7, b_value=0.9),
    }
    return xseis.AreaSource(name=name, **defaults | keys)


def fault(name="fault", **keys):
    defaults = {
        "trace": [(-85.2, 35.7), (-85.0, 36.0), (-84.95, 36.4)],
        "dip": 50,
        "upper_depth_km": 0,
        "lower_depth_km": 15,
        "annual_rate": 2e-3,
        "magnitudes": xseis.UniformMagnitudes(m_min=6, m_max=7),
    }
    return xseis.FaultSource(name=name, **defaults | keys)


def cluster(name="cluster", **keys):
    sections = [
        xseis.ClusterSection(
            trace=[(-84.6, south), (-84.6, south + 0.3)],
            dip=90,
            upper_depth_km=0,
            lower_depth_km=15,
            scaling="whole",
            magnitudes=xseis.TabulatedMagnitudes(magnitude=[6.5, 7.4], weights=[0.4, 0.6]),
        )
        for south in (35.9, 36.3)
    ]
    return xseis.ClusterSource(name=name, sections=sections, recurrence_interval=1000, **keys)


def mean_curve(sources, gmpes="Campbell2003", levels=LEVELS, **options):
    options = {"frequency": 5.0, "sites": SITE} | options
    model = xseis.HazardModel(sources, gmpes, **options)
    return xseis.rock_hazard(model, levels)["mean_hazard"].values.squeeze()


def epsilons(gmpe, levels, frequency=5.0, **parameters):
    """The threshold epsilon of each rupture (rows) at each level, straight from the GMPE."""
    arrays = np.broadcast_arrays(*parameters.values())
    given = {k: xr.DataArray(v.ravel(), dims="n") for k, v in zip(parameters, arrays, strict=True)}
    motion = xseis.ground_motion(gmpe, frequency, **given)
    median, sigma = (motion[name].values[:, None] for name in ("median_sa", "sigma_ln"))
    return np.log(np.asarray(levels) / median) / sigma


def chances(gmpe, levels, frequency=5.0, **parameters):
    return ndtr(-epsilons(gmpe, levels, frequency, **parameters))
