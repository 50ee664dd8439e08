"""Nav2's `NavigateToPose` and `FollowPath`, for a vehicle."""

import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration

from dps_ros.maths.frames import wxyz_from_angles
from dps_ros.ros.actions.base import Action, Call
from dps_ros.serving.planner import Present
from dps_ros.serving.requests import Request


class _Navigation(Action):
    """A Nav2 action. Its result has an error's code and text only where the distribution does."""

    def _result(self, call: Call, state: str, reason: str) -> tuple[Any, bool]:
        result = self._kind.Result()
        if state == "succeeded" or call.handle.is_cancel_requested:
            return result, state == "succeeded"
        usual = {"rejected": "INVALID_PATH", "failed": "FAILED_TO_MAKE_PROGRESS"}.get(state)
        if hasattr(result, "error_code"):
            unknown = getattr(result, "UNKNOWN", result.error_code)
            result.error_code = getattr(result, call.error or usual or "UNKNOWN", unknown)
        if hasattr(result, "error_msg"):
            result.error_msg = reason
        return result, False


class NavigateToPose(_Navigation):
    """The action that goes to a pose, as a message on `goal_pose` does."""

    name = "navigate_to_pose"
    interface = ("nav2_msgs", "NavigateToPose")

    def _read(self, call: Call) -> Request:
        return self._service.messages.pose(call.name, call.handle.request.pose)

    def _feedback(self, call: Call, present: Present) -> Any:
        state, task = self._service.server.state, self._service.mission.robot_task
        pose = PoseStamped()
        pose.header.frame_id = self._service.frame
        pose.header.stamp = self._service.runtime.node.get_clock().now().to_msg()
        p, q = pose.pose.position, pose.pose.orientation
        p.x, p.y, p.z, heading = state[:4].tolist()
        q.w, q.x, q.y, q.z = wxyz_from_angles(heading, 0.0, 0.0)
        left = (present.reference.steps - present.step) * task.period
        return self._kind.Feedback(
            current_pose=pose,
            navigation_time=Duration(seconds=time.monotonic() - call.came_at).to_msg(),
            estimated_time_remaining=Duration(seconds=left).to_msg(),
            distance_remaining=present.distance_to_go(state[:3]),
        )


class FollowPath(_Navigation):
    """The action that follows a path, as a message on `dps/route` does."""

    name = "follow_path"
    interface = ("nav2_msgs", "FollowPath")

    def _read(self, call: Call) -> Request:
        return self._service.messages.path(call.name, call.handle.request.path)

    def _feedback(self, call: Call, present: Present) -> Any:
        state, axes = self._service.server.state, self._service.mission.robot_task.axes
        feedback = self._kind.Feedback()
        fields = getattr(feedback, "tracking_feedback", feedback)  # Since Lyrical they are nested.
        fields.distance_to_goal = present.distance_to_go(axes.position(state))
        fields.speed = float(np.linalg.norm(axes.velocity(state)))
        return feedback
