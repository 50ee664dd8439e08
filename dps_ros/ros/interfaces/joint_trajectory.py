"""An arm with ros2_control's joint trajectory controller."""

from typing import Any

from rclpy.duration import Duration
from trajectory_msgs import msg

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.graph import Listener
from dps_ros.ros.interfaces.joints import PoseInterface

_HORIZON = 1.5
"""The time for which a command's velocity is kept, in control periods.

That is more than one, so that a late command leaves no gap.
"""
_HALT_TIME = 0.15
"""The time in which a halt brings the arm to its measured pose (s)."""
_SMOOTH_HORIZON = 0.2
"""The shortest horizon for a controller that goes on from its own set-point (s).

So long a spline takes up a new command within a Franka's limits.
"""
_CONTINUES = ("open_loop_control", "interpolate_from_desired_state")
"""The parameters by which a controller goes on from its own set-point, not the measured pose."""


class JointTrajectory(PoseInterface):
    """Joint trajectories: each command is a short one that ends at rest, as the controller needs.

    Its stamp is 0, which means now on any clock. Its first point is the present set-point, unless
    the controller goes on from its own: it would otherwise fall back to the measured pose.
    """

    topics = ("joint_trajectory_controller/joint_trajectory",)
    types = (msg.JointTrajectory,)
    takes = None
    _continues = _scales = False

    def adopt(self, listener: Listener) -> str | None:
        self._continues = any(listener.parameter(name) is True for name in _CONTINUES)
        self._scales = "scaled" in listener.node or bool(
            listener.parameter("speed_scaling.state_interface")
        )
        return super().adopt(listener)

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        pose, seconds = self._advance(command, reading), _HORIZON * self._task.period
        if self._continues:
            seconds = max(seconds, _SMOOTH_HORIZON)
        # A controller that does not slow its own clock is given the slow motion.
        pace = 1.0 if self._scales else reading.pace
        travel = command * self._scale * seconds
        points = (
            self._point(pose, command * pace, 0.0),
            self._point(pose + travel, command * pace, seconds / pace),
            self._point(pose + 1.5 * travel, 0 * command, 2 * seconds / pace),
        )
        first = 1 if self._continues else 0
        return self._trajectory(*points[first:])

    def encode_sweep(
        self, reading: Reading, command: Array, ramp: float, seconds: float
    ) -> list[Any]:
        """One whole move from rest to rest, with a trapezoidal velocity profile.

        Any speed scaling that the move shows is the controller's own.

        Args:
            reading: The state to start from.
            command: The joints' velocities between the ramps (rad/s or m/s).
            ramp: The duration of each ramp (s).
            seconds: The time for which `command` is kept (s).
        """
        pose, rate, self._scales = self._axes.position(reading.state), command * self._scale, True
        return self._trajectory(
            self._point(pose + rate * ramp / 2, command, ramp),
            self._point(pose + rate * (ramp / 2 + seconds), command, ramp + seconds),
            self._point(pose + rate * (ramp + seconds), 0 * command, 2 * ramp + seconds),
        )

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        pose = self._axes.position(reading.state)
        return self._trajectory(self._point(pose, 0 * pose, _HALT_TIME))

    def _trajectory(self, *points: Any) -> list[Any]:
        # Lists, as in a message that is received, so that its echo compares equal.
        return [msg.JointTrajectory(joint_names=list(self.joints), points=list(points))]

    def _point(self, pose: Array, rates: Array, seconds: float) -> Any:
        return msg.JointTrajectoryPoint(
            positions=self._positions(pose),
            velocities=self._rates(rates),
            time_from_start=Duration(nanoseconds=round(1e9 * seconds)).to_msg(),
        )
