"""Take the steps out of a position, and put them back slowly."""

import numpy as np

from dps_ros.estimation.tuning import TUNING
from dps_ros.maths.arrays import Array


class FixBlender:
    """An offset that cancels each step of the navigation, and then decays at a limited speed."""

    def __init__(self, count: int, max_command: float) -> None:
        """For `count` axes. `max_command` is that of `safety` (m/s)."""
        self._top_speed = TUNING.blend_speed * max_command
        self._strength = TUNING.blend_within * max_command
        self.offset: Array = np.zeros(count)
        """What is added to the measured position (m)."""
        self.rate: Array = np.zeros(count)
        """How fast the offset changes (m/s)."""

    def clear(self) -> None:
        """Go over to the measured position at once."""
        self.offset[:] = self.rate[:] = 0.0

    def update(self, steps: Array, commanded: Array, dt: float) -> None:
        """Let `dt` s pass, and take the `steps` (m) of the newest state.

        It asks only for the speed that the `commanded` velocity (m/s) leaves, so that a robot at
        the end of its strength is not drawn off its reference.
        """
        if np.abs(self.offset).max() > 1e-9:
            wanted = -self.offset / TUNING.blend_seconds
            ahead = -wanted / (size := float(np.linalg.norm(wanted)))
            spare = self._strength - float((commanded + self.rate) @ ahead)
            wanted *= min(max(spare, 0.0), self._top_speed, size) / size
            # With a quarter of the time constant as its lag, the decay is critically damped.
            self.rate += (wanted - self.rate) * min(4 * dt / TUNING.blend_seconds, 1.0)
            self.offset += self.rate * dt
        self.offset -= steps
