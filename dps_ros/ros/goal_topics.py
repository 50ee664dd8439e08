"""The topics on which goals arrive."""

import itertools
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from dps_ros.ros.runtime import Runtime
from dps_ros.serving.requests import MOST_POINTS, Request, from_path, from_pose, from_text

_QUEUE = 1000
"""The goals that may wait on each topic. Any more could be lost without a status."""


class GoalTopics:
    """Turns the messages of the four topics into requests."""

    def __init__(
        self,
        runtime: Runtime,
        frame: str | None,
        height: Callable[[], float | None],
        submit: Callable[[Request], None],
    ) -> None:
        """`frame` names the mission's frame, if any name does. `height` is a vehicle's z (m)."""
        self._frame, self._height, self._count = frame, height, itertools.count(1)
        self._submit = submit
        self.heard_at = -math.inf
        """When the last goal was taken, on the monotonic clock."""
        for kind, topic, read in (
            (PoseStamped, "goal_pose", self._pose),
            (Path, "dps/route", self._path),
            (JointTrajectory, "dps/trajectory", self._trajectory),
            (String, "dps/goal", self._text),
        ):
            runtime.node.create_subscription(kind, topic, partial(self._take, read), _QUEUE)

    def _take(self, read: Callable[[Any], Request], message: Any) -> None:
        self._submit(read(message))
        self.heard_at = time.monotonic()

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
        if not 0 < len(message.poses) <= MOST_POINTS:
            return Request(name, fault=f"a path must have from 1 to {MOST_POINTS:,} poses")
        return from_path(name, self._places(message.poses), turns=self._height() is not None)

    def _trajectory(self, message: Any) -> Request:
        name = f"trajectory-{next(self._count)}"
        if len(message.points) > MOST_POINTS:
            return Request(name, fault=f"a trajectory may have up to {MOST_POINTS:,} points")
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
        return Request(name, (leg,))

    def _places(self, poses: list[Any]) -> list[list[float]]:
        """RViz and Nav2 send z = 0 for "on the map", which is no order to surface."""
        points, height = [pose.pose.position for pose in poses], self._height()
        if height is not None and not any(point.z for point in points):
            return [[point.x, point.y, height] for point in points]
        return [[point.x, point.y, point.z] for point in points]

    def _foreign(self, headers: list[Any]) -> str:
        for frame in {header.frame_id.lstrip("/") for header in headers} - {self._frame, ""}:
            if self._frame is None:
                advice = "leave frame_id empty, or name that frame in the parameter `frame`"
                return f"its frame is '{frame}', and the mission's is east-north-up; {advice}"
            return f"its frame is '{frame}', and the robot's state is in '{self._frame}'"
        return ""
