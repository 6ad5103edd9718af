"""Dimension names, units, errors, interpolation and access to files."""
