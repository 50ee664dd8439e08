"""An arm with ros2_control's forward position controller."""

from typing import Any

from std_msgs.msg import Float64MultiArray

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.interfaces.joints import PoseInterface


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
