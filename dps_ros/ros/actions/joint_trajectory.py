"""`control_msgs/FollowJointTrajectory`, by which MoveIt drives an arm's controller."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from trajectory_msgs.msg import JointTrajectoryPoint

from dps_ros.maths.arrays import Array
from dps_ros.ros.actions.base import Action, Call
from dps_ros.ros.messages import seconds_of, stamp_of
from dps_ros.serving.planner import Present
from dps_ros.serving.requests import Request

_LONGEST_DELAY = 60.0
"""A trajectory that is to start later than this is on another clock (s)."""


class FollowJointTrajectory(Action):
    """The action that runs a trajectory as `dps/trajectory` does, with tolerances on positions."""

    name = "dps/follow_joint_trajectory"
    interface = ("control_msgs", "FollowJointTrajectory")

    def _is_due(self, goal: Any) -> bool:
        return not 0 < self._time_until(goal.trajectory) < _LONGEST_DELAY

    def _read(self, call: Call) -> Request:
        goal, joints = call.handle.request, self._service.mission.robot_task.axes.names
        trajectory, ahead = goal.trajectory, self._time_until(goal.trajectory)
        if lacking := [joint for joint in joints if joint not in trajectory.joint_names]:
            call.error = "INVALID_JOINTS"
            return Request(call.name, fault=f"joint_names: lacks {lacking} of task.joints")
        request = self._service.messages.trajectory(call.name, trajectory)
        if request.fault or not trajectory.points:
            return request
        seconds = seconds_of(trajectory.points[-1].time_from_start)
        if ahead + seconds < 0:
            call.error = "OLD_HEADER_TIMESTAMP"
            return Request(
                call.name, fault=f"by its stamp it has ended {-ahead - seconds:.3g} s ago"
            )
        if ahead >= _LONGEST_DELAY:
            return Request(call.name, fault=f"by its stamp it begins only in {ahead:.3g} s")
        settling = max(seconds_of(goal.goal_time_tolerance), 0.0)
        return replace(request, legs=(request.legs[0] | {"duration": seconds + settling},))

    def _feedback(self, call: Call, present: Present) -> Any:
        task, state = self._service.mission.robot_task, self._service.server.state
        seconds = present.reference.times[present.step] + np.array([0, task.period])
        postures = present.reference.goal.postures(seconds)
        assert postures is not None
        desired = np.array([postures[0], (postures[1] - postures[0]) / task.period])
        actual = np.array([task.axes.position(state), task.axes.velocity(state)])
        errors = desired - actual
        if excess := self._excess(errors[0], call.handle.request.path_tolerance):
            call.error, call.reason = "PATH_TOLERANCE_VIOLATED", f"on the way {excess}"
        feedback = self._kind.Feedback(joint_names=task.axes.names)
        feedback.header.stamp = self._service.runtime.node.get_clock().now().to_msg()
        feedback.desired, feedback.actual, feedback.error = (
            JointTrajectoryPoint(positions=rows[0].tolist(), velocities=rows[1].tolist())
            for rows in (desired, actual, errors)
        )
        return feedback

    def _result(self, call: Call, state: str, reason: str) -> tuple[Any, bool]:
        error = call.error or ("PATH_TOLERANCE_VIOLATED" if state == "failed" else "INVALID_GOAL")
        if state == "succeeded" and not call.error:
            excess = self._excess(self._final_errors(call), call.handle.request.goal_tolerance)
            error = "GOAL_TOLERANCE_VIOLATED" if excess else "SUCCESSFUL"
            reason = f"at the end {excess}" if excess else reason
        code = "SUCCESSFUL" if call.handle.is_cancel_requested else error
        result = self._kind.Result(error_string=reason)
        result.error_code = getattr(result, code)
        return result, error == "SUCCESSFUL"

    def _time_until(self, trajectory: Any) -> float:
        """The time from now until the trajectory's stamp (s). A stamp of 0 means now."""
        now = self._service.runtime.node.get_clock().now().nanoseconds
        return float((stamp_of(trajectory) or now) - now) / 1e9

    def _final_errors(self, call: Call) -> Array:
        """Each joint's error from the last point (rad or m), less endless joints' whole turns."""
        trajectory, axes = call.handle.request.trajectory, self._service.mission.robot_task.axes
        ends = dict(zip(trajectory.joint_names, trajectory.points[-1].positions, strict=True))
        errors = [ends[name] for name in axes.names] - axes.position(self._service.server.state)
        turns = np.round(errors / math.tau) * np.isin(axes.names, axes.endless)
        return np.asarray(errors - math.tau * turns)

    def _excess(self, errors: Array, tolerances: Any) -> str | None:
        """A text on the first joint beyond its tolerance, or None. A tolerance <= 0 sets none."""
        given = {joint.name: joint.position for joint in tolerances if joint.position > 0}
        for name, error in zip(self._service.mission.robot_task.axes.names, errors, strict=True):
            if abs(error) > given.get(name, math.inf):
                return f"{name} was {abs(error):.2g} off, beyond its tolerance of {given[name]:g}"
        return None
