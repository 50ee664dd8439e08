"""Predictive control in each step, from a linear model and a forecast of the disturbance."""
