"""Bring the tool to a point and keep it there, with room to spare around the obstacles."""

import numpy as np

from dps_ros.goals.base.goal import TargetGoal, miss_text
from dps_ros.goals.base.motion import Motion
from dps_ros.maths.arrays import Array

_COMFORT_GAP = 0.1
"""Passing nearer than this to an obstacle's clearance costs, so no best path grazes it (m)."""
_DISTANCE_COST = 0.2
"""The cost of each second at a distance of 1 m from the target (1/m)."""
_CROWDING_COST = 5.0
"""The cost of each second at an obstacle's clearance, in seconds within the radius."""


class Carry(TargetGoal):
    """A move past obstacles: the seconds in the radius, less costs for distance and crowding."""

    def score(self, motion: Motion) -> Array:
        crowding = np.clip(1 - motion.gaps() / _COMFORT_GAP, 0, 1) ** 2
        costs = _DISTANCE_COST * motion.distances + _CROWDING_COST * crowding
        held = motion.seconds_within(self.length_scale)
        if motion.swing(self.length_scale):
            held[:] = 0
        return np.asarray(held - np.diff(motion.times) * costs[1:])

    def succeeded(self, motion: Motion) -> bool:
        return bool(
            motion.distances[-1] < self.length_scale and not motion.swing(self.length_scale)
        )

    def shortfall(self, motion: Motion) -> str:
        return miss_text("at the end", motion, -1, self.length_scale)

    @property
    def worst_score(self) -> float:
        return -self.duration * (_DISTANCE_COST * self.workspace.diameter() + _CROWDING_COST)
