"""Stock messages for RViz: the robot's pose, its paths, the goal and the limits."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import angles_of, wxyz_from_angles
from dps_ros.robots.picture import Visual
from dps_ros.ros.runtime import Runtime, latched
from dps_ros.tasks import Episode

_PUBLISH_INTERVAL = 0.1
"""The time between two updates of the robot and its path (s)."""
_LIVE_POSES = 30
"""The most poses in the live path. Building poses is slow, and this thread answers the robot."""
_BEST_POSES = 240
"""The most poses in any other path, such as the best episode's."""
_ROUTE_POINTS = 1000
"""The most points in the line of a moving goal."""
_SHAPES = {
    "box": Marker.CUBE,
    "cylinder": Marker.CYLINDER,
    "sphere": Marker.SPHERE,
    "mesh": Marker.MESH_RESOURCE,
}
_GREY = (0.7, 0.7, 0.7, 1.0)
_GREEN = (0.1, 0.7, 0.3, 0.4)
_RED = (0.9, 0.2, 0.2, 1.0)
_ORANGE = (1.0, 0.6, 0.1, 1.0)


class Visuals:
    """The publishers of the robot, its path and the scene, for RViz."""

    def __init__(self, runtime: Runtime, task: RobotTask, reference: Reference) -> None:
        self._picture, self._spatial = task.robot.picture, task.axes.spatial
        self._boxes = [
            obstacle.corners
            for obstacle in task.robot.obstacles
            if obstacle.bounded and not len(obstacle.faces)
        ]
        self._solids = [
            obstacle.solid
            for obstacle in task.robot.obstacles
            if obstacle.solid and len(obstacle.faces)
        ]
        if self._spatial:
            self._boxes.append(task.fence.corners)
        self._header = mission_header(runtime)
        self._states: list[Array] = []
        self._unshown: Array | None = None
        self._pose = runtime.publisher(PoseStamped, "dps/pose", 1)
        self._path = runtime.publisher(Path, "dps/path", 1)
        self._body = runtime.publisher(Marker, "dps/robot", 1)
        self._model = runtime.publisher(MarkerArray, "dps/robot_model", latched())
        self._show_model(reference.start)
        self._best_path = runtime.publisher(Path, "dps/best_path", latched())
        self._scene = runtime.publisher(MarkerArray, "dps/scene", latched())
        self._reference: Reference | None = None
        self.show(reference)
        runtime.every(_PUBLISH_INTERVAL, self._publish)

    def show(self, reference: Reference) -> None:
        """Show the goal that the robot has now, if that is a new one."""
        if reference is not self._reference:
            self._reference, self._best_reward = reference, -math.inf
            self._radius = reference.goal.length_scale
            self._scene.publish(MarkerArray(markers=self._scene_markers(reference)))

    def add_state(self, state: Array, *, in_episode: bool) -> None:
        """Extend the present episode's path."""
        self._unshown = state
        if in_episode:
            self._states.append(state)

    def end_episode(self, episode: Episode) -> None:
        """Show the episode's path as the best, if it is."""
        self._states = []
        if episode.reward > self._best_reward and episode.trace:
            self._best_reward = episode.reward
            self._best_path.publish(self._as_path(episode.trace["state"], _BEST_POSES))

    def _publish(self) -> None:
        state, self._unshown = self._unshown, None
        if state is None:
            return
        if self._pose.get_subscription_count():
            pose = as_pose(self._header, self._picture.outline(state)[-1])
            q = pose.pose.orientation
            q.w, q.x, q.y, q.z = wxyz_from_angles(*self._picture.attitude(state))
            self._pose.publish(pose)
        if self._body.get_subscription_count():
            outline = self._picture.outline(state)
            kind = Marker.LINE_STRIP if len(outline) > 1 else Marker.SPHERE_LIST
            size = self._radius / 2
            self._body.publish(self._marker("robot", kind, outline, size, _ORANGE))
        if self._model.get_subscription_count():
            self._show_model(state)
        if self._states and self._path.get_subscription_count():
            self._path.publish(self._as_path(np.array(self._states), _LIVE_POSES))

    def _show_model(self, state: Array) -> None:
        """Publish the robot as markers, which unlike RViz's RobotModel need no transforms."""
        markers = self._shape_markers("model", self._picture.visuals(state))
        if markers:
            self._model.publish(MarkerArray(markers=markers))

    def _shape_markers(self, name: str, parts: Iterable[Visual]) -> list[Any]:
        markers = []
        for number, part in enumerate(parts):
            marker = Marker(header=self._header, ns=name, id=number, type=_SHAPES[part.shape])
            marker.pose = as_pose(self._header, part.position).pose
            q, size = marker.pose.orientation, marker.scale
            q.w, q.x, q.y, q.z = wxyz_from_angles(*angles_of(part.rotation))
            size.x, size.y, size.z = part.size.tolist()
            marker.mesh_resource = part.mesh
            marker.mesh_use_embedded_materials = part.mesh.lower().endswith((".dae", ".obj"))
            if not marker.mesh_use_embedded_materials:
                colour = _GREY if part.colour is None else part.colour.tolist()
                marker.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
            markers.append(marker)
        return markers

    def _scene_markers(self, reference: Reference) -> list[Any]:
        path, radius = reference.tool_path, self._radius
        goal = self._marker("target", Marker.SPHERE_LIST, path[:1], 2 * radius, _GREEN)
        if reference.moves:
            route = _thinned(path, _ROUTE_POINTS)
            goal = self._marker("target", Marker.LINE_STRIP, route, radius / 20, _GREEN)
        boxes = {"fence": (self._boxes, _RED)}
        if reference.start_varies and self._spatial:
            boxes["start"] = ([reference.start_region], _ORANGE)
        solids = (
            Visual(*solid[:4], solid.mesh and f"file://{solid.mesh}", np.array(_RED))
            for solid in self._solids
        )
        return [
            goal,
            *self._shape_markers("obstacles", solids),
            *(
                self._marker(name, Marker.LINE_LIST, _edges(corners), radius / 10, colour)
                for name, (corners, colour) in boxes.items()
            ),
        ]

    def _marker(
        self, name: str, kind: int, points: Array, size: float, colour: tuple[float, ...]
    ) -> Any:
        marker = Marker(header=self._header, ns=name, type=kind, action=Marker.ADD)
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
        marker.scale.x = marker.scale.y = marker.scale.z = size
        marker.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        return marker

    def _as_path(self, states: Array, most: int) -> Any:
        return as_path(self._header, self._picture.tool_path(_thinned(states, most)))


def mission_header(runtime: Runtime) -> Any:
    """A `Header` in the mission's frame. Its stamp is 0, so RViz takes the latest transform."""
    if not runtime.node.has_parameter("frame"):
        runtime.parameter("frame", "The name of the mission's frame, for RViz and goals.", "odom")
    return Header(frame_id=str(runtime.node.get_parameter("frame").value))


def as_pose(header: Any, point: Array) -> Any:
    """A `PoseStamped` at that point (m)."""
    pose = PoseStamped(header=header)
    pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = point.tolist()
    return pose


def as_path(header: Any, points: Array) -> Any:
    """A `Path` through those points (m), or through some of them if they are many."""
    return Path(
        header=header, poses=[as_pose(header, point) for point in _thinned(points, _BEST_POSES)]
    )


def _thinned(rows: Array, most: int) -> Array:
    """At most `most` of the rows, evenly spaced, with the first and the last."""
    return np.asarray(rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)])


def _edges(boxes: list[Array]) -> Array:
    """The two ends of each edge of each box, one after the other."""
    pairs = [
        pair for pair in itertools.combinations(range(8), 2) if (pair[0] ^ pair[1]).bit_count() == 1
    ]
    corners = np.reshape([list(itertools.product(*box.T)) for box in boxes], (-1, 8, 3))
    return corners[:, np.ravel(pairs)].reshape(-1, 3)
