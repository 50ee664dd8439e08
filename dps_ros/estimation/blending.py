"""Smooth the steps that position fixes make, by blending each one in slowly."""

import numpy as np

from dps_ros.estimation.tuning import TUNING
from dps_ros.maths.arrays import Array


class FixBlender:
    """An offset that cancels each step of the navigation, and then decays at a limited speed."""

    def __init__(self, count: int, max_command: float) -> None:
        """Blend `count` axes of a robot whose `safety.max_command` is `max_command` (m/s)."""
        self._top_speed = TUNING.blend_speed * max_command
        self._strength = TUNING.blend_within * max_command
        self.offset: Array = np.zeros(count)
        """What is added to the measured position (m)."""
        self.rate: Array = np.zeros(count)
        """How fast the offset changes (m/s)."""

    def clear(self) -> None:
        """Drop the offset, so that the measured position holds at once."""
        self.offset[:] = self.rate[:] = 0.0

    def update(self, steps: Array, commanded: Array, dt: float) -> None:
        """Decay the offset for `dt` s, and add to it what cancels the newest state's `steps` (m).

        The decay uses only the speed that the `commanded` velocity (m/s) leaves, so that a robot
        at the limit of its thrust is not drawn off its reference. Both arrays are (axes,).
        """
        if np.abs(self.offset).max() > 1e-9:
            wanted = -self.offset / TUNING.blend_seconds
            size = float(np.linalg.norm(wanted))
            ahead = -wanted / size
            spare = self._strength - float((commanded + self.rate) @ ahead)
            wanted *= min(max(spare, 0.0), self._top_speed, size) / size
            # With a quarter of the time constant as its lag, the decay is critically damped.
            self.rate += (wanted - self.rate) * min(4 * dt / TUNING.blend_seconds, 1.0)
            self.offset += self.rate * dt
        self.offset -= steps
