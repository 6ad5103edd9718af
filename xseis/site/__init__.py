"""Profiles, curves, randomisation, wave propagation and amplification."""
