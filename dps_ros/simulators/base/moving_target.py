"""The key `plant.target`: something for a simulated robot to follow or to dock at."""

import math
from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.maths.arrays import Array

_SWAY_FREQUENCIES = np.array([0.87, 1.0, 1.19])
"""The sway's three frequencies, as shares of the main one, so that it never quite repeats."""
_SWAY_AMPLITUDES = np.array([0.25, 0.55, 0.2])
"""The share of the sway's amplitude at each frequency."""
_SWAY_PHASES = np.array([[0.0, 1.9, 4.1], [1.1, 0.4, 2.6], [2.3, 1.6, 0.2], [0.6, 3.0, 5.1]])
"""The phase of each frequency (rad), with a row each for x, y, z and the heading."""


@dataclass(frozen=True)
class MovingTarget:
    """A target that drifts on a circle and sways, as if hung from a boat at anchor."""

    position: Triple = setting(REQUIRED, "Where it is at first (m).")
    heading: float = setting(0.0, "Which way its x axis points (rad).")
    drift: float = setting(0.0, "How fast it drifts, along its x axis at first (m/s).", at_least=0)
    drift_radius: float = setting(2.0, "That of the level circle that it drifts on (m).", above=0)
    sway: Triple = setting((0.0, 0.0, 0.0), "The most that it sways by (m).", at_least=0)
    yaw: float = setting(0.0, "The most that its heading sways by (rad).", at_least=0)
    period: float = setting(8.0, "That of the sway (s).", above=0)
    rate: float = setting(10.0, "How often it is seen, up to the control rate (Hz).", above=0)
    noise: float = setting(0.0, "The standard deviation of each sighting's place (m).", at_least=0)

    def at(self, seconds: float) -> tuple[Array, float]:
        """The target's position (m) and heading (rad) at a time (s)."""
        sways = (
            np.sin(math.tau * seconds / self.period * _SWAY_FREQUENCIES + _SWAY_PHASES)
            @ _SWAY_AMPLITUDES
        )
        angles = self.heading + np.array([0, seconds * self.drift / self.drift_radius])
        east, north = np.diff([np.sin(angles), -np.cos(angles)]).ravel() * self.drift_radius
        place = np.add(self.position, [east, north, 0]) + sways[:3] * self.sway
        return place, self.heading + self.yaw * float(sways[3])
