"""Optimisation on a model: an ensemble of its samples, and the one optimiser that uses it."""
