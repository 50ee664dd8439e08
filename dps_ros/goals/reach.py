"""The mission of Leonetti, Kormushev and Sagratella (2012): stay near a point as long as can be."""

import numpy as np

from dps_ros.goals.base.goal import TargetGoal, miss_text
from dps_ros.goals.base.motion import Motion
from dps_ros.maths.arrays import Array


class Reach(TargetGoal):
    """Reaching a point, scored by the seconds within the radius D, less D.
    If the nearest approach d is D or more, the score is -d.

    A robot that ends up swinging around the point scores minus the width of its swing.
    """

    def score(self, motion: Motion) -> Array:
        rewards = motion.seconds_within(self.length_scale)
        swing = motion.swing(self.length_scale)
        if swing:
            rewards[:] = 0
        swing_cost = min(swing, -self.worst_score) if swing else 0
        rewards[-1] -= max(motion.distances.min(), self.length_scale, swing_cost)
        return rewards

    def succeeded(self, motion: Motion) -> bool:
        return bool(
            motion.distances.min() < self.length_scale and not motion.swing(self.length_scale)
        )

    def shortfall(self, motion: Motion) -> str:
        return miss_text(
            "at the nearest", motion, int(motion.distances.argmin()), self.length_scale
        )

    @property
    def worst_score(self) -> float:
        # The nearest approach is never further than the verified start.
        start, target = self.workspace.tool_path(np.array([self.start, self.settings.target]))
        offset = np.abs(target - start) + self.workspace.start_slack
        return -max(float(np.linalg.norm(offset)), self.length_scale)
