"""An arm with ros2_control's forward velocity controller."""

import math
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.interfaces.joints import JointInterface


class JointVelocity(JointInterface):
    """Joint velocities, as an array. A halt is zeros."""

    topics = ("forward_velocity_controller/commands",)
    types = (Float64MultiArray,)
    takes = "velocity"

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        return [Float64MultiArray(data=self._rates(command * reading.pace))]

    def decode(self, message: Any, state: Array) -> Array:
        if len(message.data) != len(self.joints):
            return np.full(len(self._places), math.nan)
        return np.asarray(np.array(message.data)[self._places] / (self._scale * self._signs))
