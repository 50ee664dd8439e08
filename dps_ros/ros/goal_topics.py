"""The topics on which goals arrive."""

import itertools
import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from dps_ros.ros.runtime import Runtime
from dps_ros.serving.requests import Request, from_path, from_pose, from_text


class GoalTopics:
    """`frames` are the names of the mission's frame. `height` gives a vehicle's z (m), or None."""

    def __init__(
        self,
        runtime: Runtime,
        frames: set[str],
        height: Callable[[], float | None],
        submit: Callable[[Request], None],
    ) -> None:
        self._frames, self._height, self._count = frames, height, itertools.count(1)
        for kind, topic, read in (
            (PoseStamped, "goal_pose", self._pose),
            (Path, "dps/route", self._path),
            (JointTrajectory, "dps/trajectory", self._trajectory),
            (String, "dps/goal", self._text),
        ):
            runtime.node.create_subscription(
                kind, topic, lambda one, read=read: submit(read(one)), 100
            )

    def _text(self, message: Any) -> Request:
        return from_text(message.data, f"goal-{next(self._count)}")

    def _pose(self, message: Any) -> Request:
        name, q = f"pose-{next(self._count)}", message.pose.orientation
        if fault := self._foreign([message.header]):
            return Request(name, fault=fault)
        heading = None
        if self._height() is not None and (q.x or q.y or q.z or q.w):
            heading = math.atan2(
                2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
            )
        return from_pose(name, self._places([message])[0], heading)

    def _path(self, message: Any) -> Request:
        name = f"route-{next(self._count)}"
        if fault := self._foreign([message.header, *(pose.header for pose in message.poses)]):
            return Request(name, fault=fault)
        if not message.poses:
            return Request(name, fault="the path has no poses")
        return from_path(name, self._places(message.poses), turns=self._height() is not None)

    def _trajectory(self, message: Any) -> Request:
        points = [
            {
                "positions": list(point.positions),
                "velocities": list(point.velocities),
                "time_from_start": point.time_from_start.sec + point.time_from_start.nanosec / 1e9,
            }
            for point in message.points
        ]
        leg = {
            "goal": "trajectory",
            "trajectory": {"joint_names": list(message.joint_names), "points": points},
        }
        return Request(f"trajectory-{next(self._count)}", (leg,))

    def _places(self, poses: list[Any]) -> list[list[float]]:
        """RViz and Nav2 send z = 0 for "on the map", which is no order to surface."""
        points, height = [pose.pose.position for pose in poses], self._height()
        if height is not None and not any(point.z for point in points):
            return [[point.x, point.y, height] for point in points]
        return [[point.x, point.y, point.z] for point in points]

    def _foreign(self, headers: list[Any]) -> str:
        for frame in {header.frame_id.lstrip("/") for header in headers} - self._frames - {""}:
            return (
                f"its frame is '{frame}', and the mission's is {' or '.join(sorted(self._frames))}"
            )
        return ""
