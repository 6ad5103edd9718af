"""Figures in the field's conventions. Each takes ``ax`` to draw on, and returns its axes."""

from xseis.plot._deaggregation import deaggregation
from xseis.plot._hazard import hazard_by_branch, hazard_by_source, hazard_curves
from xseis.plot._records import arias, record, spectral_match
from xseis.plot._simulation import model_bias, residuals
from xseis.plot._site import amplification, profile, soil_curves, strain
from xseis.plot._spectra import approaches, spectra
from xseis.plot._tree import logic_tree, tornado

__all__ = [
    "amplification",
    "approaches",
    "arias",
    "deaggregation",
    "hazard_by_branch",
    "hazard_by_source",
    "hazard_curves",
    "logic_tree",
    "model_bias",
    "profile",
    "record",
    "residuals",
    "soil_curves",
    "spectra",
    "spectral_match",
    "strain",
    "tornado",
]
