"""Comparisons with other programs, whose results are not shipped with xseis."""
