"""An arm with ros2_control's forward position controller."""

from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.interfaces.joints import PoseInterface

_JITTER = 2.5  # Times the usual interval.


class JointPosition(PoseInterface):
    """That controller does not interpolate, so it also gets set-points between two commands."""

    topics = ("forward_position_controller/commands",)
    types = (Float64MultiArray,)
    takes = "position"
    follows_states = True

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        return [Float64MultiArray(data=self._positions(self._advance(command, reading)))]

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        return [Float64MultiArray(data=self._positions(self._axes.position(reading.state)))]

    def _longest_step(self) -> float:
        """The arm has waited through a stall of ours, and making that up would be a leap."""
        intervals, most = np.diff([stamp for stamp, _ in self._recent]), super()._longest_step()
        if not (intervals > 0).any():
            return most
        return min(_JITTER * float(np.median(intervals[intervals > 0])) / 1e9, most)
