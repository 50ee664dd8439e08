"""TF's frames, through `tf2_ros` where that is installed."""

from typing import Any

import yaml
from rclpy.time import Time

from dps_ros.execution.frames import FrameNotReadyError, Frames, Tree
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import matrix_from_xyzw, pose_of
from dps_ros.mission.mission import Mission
from dps_ros.ros.messages import stamp_of
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.visuals import mission_header

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class TfTree(Tree):
    """A `Tree` on a tf2 buffer, which listens from the moment that it is made."""

    def __init__(self, node: Any) -> None:
        self._buffer = tf2_ros.Buffer()
        self._listener = tf2_ros.TransformListener(self._buffer, node)

    def lookup(self, parent: str, child: str, stamp: int) -> tuple[Array, bool]:
        try:
            found = self._buffer.lookup_transform(parent, child, Time(nanoseconds=stamp))
        except tf2_ros.TransformException as error:
            raise FrameNotReadyError(f"TF cannot place '{child}' in '{parent}': {error}") from None
        p, q = found.transform.translation, found.transform.rotation
        return pose_of(matrix_from_xyzw(q.x, q.y, q.z, q.w), [p.x, p.y, p.z]), not stamp_of(found)

    def ancestors(self, frame: str) -> list[str] | None:
        listed = yaml.load(self._buffer.all_frames_as_yaml(), yaml.BaseLoader) or {}
        parents = {child: entry["parent"] for child, entry in listed.items()}
        if frame not in parents and frame not in parents.values():
            return None
        chain = [frame]
        while chain[-1] in parents and len(chain) <= len(parents):
            chain.append(parents[chain[-1]])
        return chain[1:]


def open_tree(runtime: Runtime) -> Tree | None:
    """Start listening to TF, and return its tree; None if `tf2_ros` is not installed."""
    return TfTree(runtime.node) if tf2_ros else None


def frames_of(runtime: Runtime, mission: Mission, named: tuple[str, str]) -> Frames:
    """The robot's `Frames`, with no tree yet.

    `named` are the world's frame and the body's as the robot's states name them, or else empty.
    """
    world, body = named if any(named) else mission.robot_task.robot.frames
    alias = mission_header(runtime).frame_id
    is_ned = mission.plant.axes == "ned"
    # An east-north-up vehicle's own name for the frame is the only one.
    return Frames(world, body, alias if is_ned or not named[0] else world, is_ned=is_ned)
