"""A vehicle whose own controller takes a position, a velocity and a heading on `setpoint`."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Transform, Twist
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from dps_ros.config.ros_names import last_part
from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.marine.setpoints import Setpoint as Point
from dps_ros.robots.marine.setpoints import SetpointGenerator
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.graph import Listener
from dps_ros.ros.interfaces.base import CommandInterface

TOPIC = "setpoint"
_TIME_FROM_START = 5_000_000
"""The point's time (ns). mavros makes it the period of a timer that never ends, so 0 would spin."""


class Setpoint(CommandInterface):
    """A trajectory of one point, in the frame of the state. A halt holds the vehicle's place."""

    topics = (TOPIC,)
    types = (MultiDOFJointTrajectory,)
    halts_by_pose = True

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._generator = SetpointGenerator(self._task.safety.max_command, self._task.longest_gap)

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        """The set-point for a command, shifted by any step in the navigation's position.

        The vehicle would otherwise leap at each fix.
        """
        smooth = measured = reading.state
        if self.health:
            smooth, measured = self.health.without_fixes(smooth), self.health.as_measured(measured)
        point = self._generator.step(command, smooth, reading.stamp / 1e9)
        fixes = self._axes.position(measured - smooth)
        return [self._message(point._replace(position=point.position + fixes), now)]

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        """Hold the newest finite state, even one that has jumped: the autopilot steers by that."""
        states = (
            latest.state for latest in reversed(self.recent) if np.isfinite(latest.state).all()
        )
        return [self._message(Point.holding(next(states, reading.state)), now)]

    def reset(self) -> None:
        self._generator.reset()

    def refusal(self, listener: Listener) -> str | None:
        if last_part(listener.node) != "setpoint_trajectory":
            return None
        if (frame := listener.parameter("mav_frame")) not in (None, "LOCAL_NED"):
            return f"its mav_frame is {frame}; set that parameter of mavros to LOCAL_NED"
        return None if self._plant.axes == "enu" else "mavros is east-north-up; set plant.axes: enu"

    def suits(self, listener: Listener) -> bool:
        return listener.topic.endswith("setpoint_trajectory/local")

    def _message(self, point: Point, now: Any) -> Any:
        position, velocity = point.position.tolist(), point.velocity.tolist()
        heading = point.heading
        if self._plant.axes == "ned":
            position, velocity = frames.swap_ned(position), frames.swap_ned(velocity)
            heading = math.pi / 2 - heading
        pose, twist = Transform(), Twist()
        pose.translation.x, pose.translation.y, pose.translation.z = position
        pose.rotation.z, pose.rotation.w = math.sin(heading / 2), math.cos(heading / 2)
        twist.linear.x, twist.linear.y, twist.linear.z = velocity
        only = MultiDOFJointTrajectoryPoint(transforms=[pose], velocities=[twist])
        only.time_from_start.nanosec = _TIME_FROM_START
        world, body = self.source.frames if self.source else ("", "")
        message = MultiDOFJointTrajectory(joint_names=[body], points=[only])
        message.header.frame_id, message.header.stamp = world, now().to_msg()
        return message


def read_setpoint(message: Any) -> Point | None:
    """The first point of an east-north-up trajectory; None if it lacks a part, or is not finite."""
    if not (message.points and message.points[0].transforms and message.points[0].velocities):
        return None
    pose, v = message.points[0].transforms[0], message.points[0].velocities[0].linear
    p, q = pose.translation, pose.rotation
    heading = frames.angles_of(frames.matrix_from_xyzw(q.x, q.y, q.z, q.w))[0]
    point = Point(np.array([p.x, p.y, p.z]), np.array([v.x, v.y, v.z]), heading)
    return point if np.isfinite(np.hstack(point)).all() else None
