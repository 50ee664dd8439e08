"""An arm with ros2_control's forward position controller."""

import collections
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.interfaces.joints import PoseInterface

_JITTER = 2.5
"""The longest step of the set-point, as a multiple of the usual interval between states."""
_INTERVALS_KEPT = 100
"""The number of recent intervals from which the usual one is taken."""


class JointPosition(PoseInterface):
    """Joint positions, as an array.

    The controller does not interpolate, so it also gets set-points between two control steps.
    """

    topics = ("forward_position_controller/commands",)
    types = (Float64MultiArray,)
    takes = "position"
    follows_states = True

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._control_period = mission.robot_task.period
        self._intervals = collections.deque([self._control_period], maxlen=_INTERVALS_KEPT)

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        return [Float64MultiArray(data=self._positions(self._advance(command, reading)))]

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        return [Float64MultiArray(data=self._positions(self._axes.position(reading.state)))]

    def _integration_step(self, seconds: float) -> float:
        """The time to integrate over (s), limited to a few of the usual intervals.

        The arm has waited through a stall of ours, and making that up would be a leap.
        """
        intervals = np.sort(self._intervals)
        # The median by time, and not by count, since states may come in bursts.
        usual = intervals[np.searchsorted(intervals.cumsum(), intervals.sum() / 2)]
        if seconds:
            self._intervals.append(min(seconds, self._control_period))
        return min(super()._integration_step(seconds), _JITTER * float(usual))
