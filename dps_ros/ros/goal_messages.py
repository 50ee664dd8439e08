"""Turn the stock messages that give a goal into requests."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.ros.messages import matrix_of, seconds_of, stamp_of
from dps_ros.serving.placing import Placer, heading_of
from dps_ros.serving.requests import MOST_POINTS, Request, from_path, from_pose, from_text


class GoalMessages:
    """The converter of ROS goal messages into requests, in the mission's frame.

    Each method takes the goal's id as `name`, and raises `FrameError` as a `Placer` does.
    """

    def __init__(self, placer: Placer, height: Callable[[], float | None]) -> None:
        """Place goals by `placer`.

        `height` gives the z that a vehicle keeps if a goal has none (m), or None for an arm.
        """
        self._placer, self._height = placer, height

    def text(self, name: str, message: Any) -> Request:
        """The request in a `String`, which may have an id of its own."""
        return self._placer.place(from_text(message.data, name))

    def pose(self, name: str, message: Any) -> Request:
        """The request to go to a `PoseStamped`. A quaternion of zeros gives no heading."""
        origin, frame = self._placer.locate(message.header.frame_id, stamp_of(message))
        q, heading = message.pose.orientation, None
        if self._height() is not None and (q.x or q.y or q.z or q.w):
            heading = heading_of(origin[:3, :3] @ matrix_of(message.pose)[:3, :3])
        (place,) = self._places([message], [origin])
        return replace(from_pose(name, place, heading), frame=frame)

    def path(self, name: str, message: Any) -> Request:
        """The request to follow a `Path`. A pose that names no frame is in the path's."""
        if not 0 < len(message.poses) <= MOST_POINTS:
            return Request(name, fault=f"a path must have from 1 to {MOST_POINTS:,} poses")
        names = [pose.header.frame_id or message.header.frame_id for pose in message.poses]
        found = {
            frame_id: self._placer.locate(frame_id, stamp_of(message)) for frame_id in set(names)
        }
        places = self._places(message.poses, [found[frame_id][0] for frame_id in names])
        request = from_path(name, places, turns=self._height() is not None)
        return replace(request, frame=found[names[-1]][1])

    def trajectory(self, name: str, message: Any) -> Request:
        """The request to follow a `JointTrajectory`."""
        if len(message.points) > MOST_POINTS:
            return Request(name, fault=f"a trajectory may have up to {MOST_POINTS:,} points")
        points = [
            {
                "positions": list(point.positions),
                "velocities": list(point.velocities),
                "time_from_start": seconds_of(point.time_from_start),
            }
            for point in message.points
        ]
        leg = {
            "goal": "trajectory",
            "trajectory": {"joint_names": list(message.joint_names), "points": points},
        }
        return Request(name, (leg,))

    def _places(self, poses: list[Any], origins: list[Array]) -> list[list[float]]:
        """The poses' positions in the mission's frame (m), given each one's 4 by 4 `origins`.

        RViz and Nav2 send z = 0 for "on the map", which is no order to surface. So a vehicle keeps
        its height if every z is 0.
        """
        points = np.array(
            [[p.x, p.y, p.z, 1] for p in (stamped.pose.position for stamped in poses)]
        )
        with np.errstate(all="ignore"):  # A place that is not finite is refused with its key.
            places = np.einsum("nij,nj->ni", origins, points)[:, :3]
        if (height := self._height()) is not None and not points[:, 2].any():
            places[:, 2] = height
        rows: list[list[float]] = places.tolist()
        return rows
