"""Stochastic simulation of ground motion, and its regression to a ground-motion model."""
