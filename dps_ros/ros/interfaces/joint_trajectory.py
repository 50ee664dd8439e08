"""An arm with ros2_control's joint trajectory controller."""

from typing import Any

from rclpy.duration import Duration
from trajectory_msgs import msg

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.graph import Listener
from dps_ros.ros.interfaces.joints import PoseInterface

_HORIZON = 1.5  # Control periods, so that a late command leaves no gap.
_SETTLING = 0.15
_SMOOTH_HORIZON = 0.2  # So long a spline takes up a new command within a Franka's limits (s).
_CONTINUES = ("open_loop_control", "interpolate_from_desired_state")


class JointTrajectory(PoseInterface):
    """Each command is a short trajectory that ends at rest, as that controller demands.

    Its stamp is 0, which means now on any clock. Its first point is the present set-point, unless
    the controller goes on from its own: it would otherwise fall back to the measured pose.
    """

    topics = ("joint_trajectory_controller/joint_trajectory",)
    types = (msg.JointTrajectory,)
    takes = None
    _continues = _scales = False

    def adopt(self, listener: Listener) -> str:
        self._continues = any(listener.parameter(name) is True for name in _CONTINUES)
        self._scales = "scaled" in listener.node or bool(
            listener.parameter("speed_scaling.state_interface")
        )
        return super().adopt(listener)

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        pose, seconds = self._advance(command, reading), _HORIZON * self._task.period
        seconds = max(seconds, _SMOOTH_HORIZON * self._continues)
        # A controller that does not slow its own clock is given the slow motion.
        pace, travel = 1.0 if self._scales else reading.pace, command * self._scale * seconds
        points = (
            self._point(pose, command * pace, 0.0),
            self._point(pose + travel, command * pace, seconds / pace),
            self._point(pose + 1.5 * travel, 0 * command, 2 * seconds / pace),
        )
        return self._trajectory(*points[self._continues :])

    def encode_sweep(
        self, reading: Reading, command: Array, ramp: float, seconds: float
    ) -> list[Any]:
        """A whole move from rest to rest. A scaling that it shows is the controller's own."""
        pose, rate, self._scales = self._axes.position(reading.state), command * self._scale, True
        return self._trajectory(
            self._point(pose + rate * ramp / 2, command, ramp),
            self._point(pose + rate * (ramp / 2 + seconds), command, ramp + seconds),
            self._point(pose + rate * (ramp + seconds), 0 * command, 2 * ramp + seconds),
        )

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        pose = self._axes.position(reading.state)
        return self._trajectory(self._point(pose, 0 * pose, _SETTLING))

    def _trajectory(self, *points: Any) -> list[Any]:
        # Lists, as in a message that is received, so that its echo compares equal.
        return [msg.JointTrajectory(joint_names=list(self.joints), points=list(points))]

    def _point(self, pose: Array, rates: Array, seconds: float) -> Any:
        return msg.JointTrajectoryPoint(
            positions=self._positions(pose),
            velocities=self._rates(rates),
            time_from_start=Duration(nanoseconds=round(1e9 * seconds)).to_msg(),
        )
