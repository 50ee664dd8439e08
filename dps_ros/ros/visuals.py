"""Stock messages for RViz: the robot's pose, its paths, the target and the fence."""

import itertools
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from dps_ros.arrays import Array
from dps_ros.ros.runtime import Runtime, latched
from dps_ros.tasks import Episode
from dps_ros.tasks.robot.robot import AnyRobot

_INTERVAL = 0.1
# Building poses is slow, and the same thread answers the robot.
_LIVE_POSES = 30
_BEST_POSES = 240
_GREEN, _RED, _ORANGE = (0.1, 0.7, 0.3, 0.4), (0.9, 0.2, 0.2, 1.0), (1.0, 0.6, 0.1, 1.0)


class Visuals:
    def __init__(self, runtime: Runtime, robot: AnyRobot) -> None:
        self._robot, node = robot, runtime.node
        frame = runtime.parameter("frame", "The name of the mission's frame, for RViz.", "odom")
        self._header = Header(frame_id=frame)  # Stamp 0: RViz takes the latest transform.
        self._states: list[Array] = []
        self._unshown: Array | None = None
        self._best_reward = -math.inf
        self._pose = node.create_publisher(PoseStamped, "dps/pose", 1)
        self._path = node.create_publisher(Path, "dps/path", 1)
        self._body = node.create_publisher(Marker, "dps/robot", 1)
        self._best_path = node.create_publisher(Path, "dps/best_path", latched())
        self._scene = node.create_publisher(MarkerArray, "dps/scene", latched())
        self._scene.publish(MarkerArray(markers=self._scene_markers()))
        runtime.every(_INTERVAL, self._publish)

    def add_state(self, state: Array, *, in_episode: bool) -> None:
        self._unshown = state
        if in_episode:
            self._states.append(state)

    def end_episode(self, episode: Episode) -> None:
        self._states = []
        if episode.reward > self._best_reward:
            self._best_reward = episode.reward
            self._best_path.publish(self._as_path(episode.trace["state"], _BEST_POSES))

    def _publish(self) -> None:
        state, self._unshown = self._unshown, None
        if state is None:
            return
        if self._pose.get_subscription_count():
            pose = self._as_pose(self._robot.outline(state)[-1])
            half = self._robot.heading(state) / 2
            pose.pose.orientation.z, pose.pose.orientation.w = math.sin(half), math.cos(half)
            self._pose.publish(pose)
        if self._body.get_subscription_count():
            outline = self._robot.outline(state)
            kind = Marker.LINE_STRIP if len(outline) > 1 else Marker.SPHERE_LIST
            size = self._robot.settings.radius / 2
            self._body.publish(self._marker("robot", kind, outline, size, _ORANGE))
        if self._states and self._path.get_subscription_count():
            self._path.publish(self._as_path(np.array(self._states), _LIVE_POSES))

    def _scene_markers(self) -> list[Any]:
        robot, radius = self._robot, self._robot.settings.radius
        edges = np.array([edge for box in robot.boxes().values() for edge in _edges(*box)])
        return [
            self._marker("target", Marker.SPHERE_LIST, robot.tool_target[None], 2 * radius, _GREEN),
            self._marker("fence", Marker.LINE_LIST, edges.reshape(-1, 3), radius / 10, _RED),
        ]

    def _marker(
        self, name: str, kind: int, points: Array, size: float, colour: tuple[float, ...]
    ) -> Any:
        marker = Marker(header=self._header, ns=name, type=kind, action=Marker.ADD)
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
        marker.scale.x = marker.scale.y = marker.scale.z = size
        marker.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        return marker

    def _as_pose(self, point: Array) -> Any:
        pose = PoseStamped(header=self._header)
        pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = point.tolist()
        return pose

    def _as_path(self, states: Array, most: int) -> Any:
        rows = np.linspace(0, len(states) - 1, min(len(states), most)).round().astype(int)
        poses = [self._as_pose(point) for point in self._robot.tool_path(states[rows])]
        return Path(header=self._header, poses=poses)


def _edges(low: Array, high: Array) -> list[tuple[Array, Array]]:
    corners = np.array(list(itertools.product(*zip(low, high, strict=True))))
    return [
        (corners[a], corners[b])
        for a, b in itertools.combinations(range(8), 2)
        if (a ^ b).bit_count() == 1
    ]
