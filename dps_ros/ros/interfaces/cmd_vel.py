"""A vehicle that takes a twist on `cmd_vel`."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped

from dps_ros.config.ros_names import last_part
from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.graph import Listener
from dps_ros.ros.interfaces.base import CommandInterface

_NO_VELOCITY = {
    "setpoint_attitude": "rates of roll, pitch and yaw",
    "vision_speed": "a measured velocity, for the autopilot's filter",
}
"""The nodes of mavros that take a twist as no velocity command, and what it is to them."""
_VELOCITY_TOPICS = ("setpoint_velocity/cmd_vel", "integral_sliding_mode_controller/reference")
"""The ends of the topics of mavros and of blue that take a velocity command."""
_MAVROS_FRAMES = {"LOCAL_NED": "world", "BODY_NED": "body", "BODY_OFFSET_NED": "body"}


class CmdVel(CommandInterface):
    """A twist (m/s, rad/s), in the frame that the section `plant` gives."""

    topics = ("cmd_vel",)

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        chosen = {"twist": [Twist], "twist_stamped": [TwistStamped]}
        self.types = chosen.get(self._plant.command_type, [Twist, TwistStamped])
        self._convention = self._plant.command_convention

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        message = twist = message_type()
        if message_type is TwistStamped:
            message.header.stamp, twist = now().to_msg(), message.twist
            # With other axes than the state's, no frame is known.
            if self.source and self._plant.command_axes in (None, self._plant.axes):
                message.header.frame_id = self.source.frames[0 if self._convention["world"] else 1]
        values = frames.command_in_frame(command, reading.state[3], **self._convention)
        twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z = (
            self._scale * values
        ).tolist()
        return [message]

    def decode(self, message: Any, state: Array) -> Array:
        twist = getattr(message, "twist", message)
        values = np.array([twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z])
        return frames.command_from_frame(values / self._scale, state[3], **self._convention)

    def refusal(self, listener: Listener) -> str | None:
        node = last_part(listener.node)
        if node in _NO_VELOCITY:
            return f"{listener.node} takes this twist as {_NO_VELOCITY[node]}"
        mav_frame = listener.parameter("mav_frame") if node == "setpoint_velocity" else None
        frame = _MAVROS_FRAMES.get(str(mav_frame))
        # mavros itself turns ROS's axes into the autopilot's, whatever the frame is called.
        if frame and self._convention != {"world": frame == "world", "ned": False}:
            axes = " and plant.command_axes: enu" if self._convention["ned"] else ""
            return f"its mav_frame is {mav_frame}; set plant.command_frame: {frame}{axes}"
        return None

    def suits(self, listener: Listener) -> bool:
        return listener.topic.endswith(_VELOCITY_TOPICS) or (
            last_part(listener.topic) == "cmd_vel" and listener.publishes("nav_msgs/msg/Odometry")
        )
