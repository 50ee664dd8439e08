"""Fit the simulation to whole trajectories from the plant, and search it again."""
