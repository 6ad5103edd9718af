"""The hazard integral, uniform hazard spectra, deaggregation and soil hazard."""
