"""Bring the tool to a point and keep it there, with room to spare around the obstacles."""

import numpy as np

from dps_ros.goals.base.goal import TargetGoal, miss_text
from dps_ros.goals.base.motion import Motion
from dps_ros.maths.arrays import Array

# Passing nearer than this to an obstacle's clearance costs, so the best path does not graze it.
_COMFORT = 0.1
_DISTANCE_COST = 0.2
_CROWDING_COST = 5.0


class Carry(TargetGoal):
    """The seconds within the radius, less costs for distance and for crowding an obstacle."""

    def score(self, motion: Motion) -> Array:
        crowding = np.clip(1 - motion.gaps() / _COMFORT, 0, 1) ** 2
        costs = _DISTANCE_COST * motion.distances + _CROWDING_COST * crowding
        held = motion.seconds_within(self.length_scale) * (not motion.swing(self.length_scale))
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
