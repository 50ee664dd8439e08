"""What healthy navigation does to a state, beyond noise and delay."""

import dataclasses

import numpy as np

from dps_ros.robots.axes import Axes
from dps_ros.robots.probing.rig import Reading


class Navigation:
    """A vehicle's may be a slow DVL or a filter with a covariance; any robot's may be coarse."""

    def __init__(self, axes: Axes, seed: int) -> None:
        rng, self._axes = np.random.default_rng([seed, 14]), axes
        self._every = int(rng.choice([1, 1, 2, 3])) if axes.spatial else 1
        self._resolution = rng.choice([0, 0, 0, 1e-3 if axes.spatial else 1e-4])
        self._filter = rng.choice(["none", "fixes", "reckoning"]) if axes.spatial else "none"
        self._age, self._steps = rng.uniform(0, 7200), 0

    def __call__(self, reading: Reading) -> Reading:
        state, axes = reading.state.copy(), self._axes
        if self._resolution:
            state[: axes.count] = (
                np.round(state[: axes.count] / self._resolution) * self._resolution
            )
        level = [0, 1, axes.coordinates, axes.coordinates + 1]
        if not self._steps % self._every:
            self._ping = state[level]
        state[level], self._steps, seconds = self._ping, self._steps + 1, reading.stamp / 1e9
        variance = {"fixes": 0.1 + 0.5 * (seconds % 2), "reckoning": 0.05 * (self._age + seconds)}
        known = (variance[self._filter], 1e-3, 1e-3) if self._filter in variance else (0, 0, 0)
        return dataclasses.replace(reading, state=state, variances=known)
