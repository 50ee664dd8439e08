"""Put a goal that is given in any frame into the mission's."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from dps_ros.config import schema
from dps_ros.config.schema import Triple
from dps_ros.errors import SettingError
from dps_ros.estimation.pose_history import KEPT, PoseHistory
from dps_ros.execution.frames import FrameError, Frames
from dps_ros.goals.base.heading import bearings
from dps_ros.goals.base.places import check_orientation
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import rotation_of
from dps_ros.serving.requests import FramePose, Request

_PLACES = ("target", "centre", "look_at", "position", "via", "waypoints", "points")
_DIRECTIONS = ("axis", "from_start")
_ANGLES = ("heading", "direction")


def transformed(keys: dict[str, Any], pose: Array) -> dict[str, Any]:
    """Transform a leg's keys from a frame with the 4 by 4 `pose`. Malformed ones stay."""
    implied: dict[str, Any] = {}
    if "spacing" in keys:
        implied["direction"] = 0.0
    if "centre" in keys and "goal" not in keys:
        implied["axis"] = [0.0, 0.0, 1.0]
    return {key: _value(key, given, pose) for key, given in (implied | keys).items()}


def heading_of(turn: Array) -> float:
    """Return the bearing of the x axis of a 3 by 3 rotation matrix (rad)."""
    return float(bearings(turn[:, 0]))


def _value(key: str, given: Any, pose: Array) -> Any:
    if isinstance(given, dict):
        return given if key == "trajectory" else transformed(given, pose)
    turn = pose[:3, :3]
    with suppress(SettingError):
        if key in _ANGLES:
            return heading_of(turn @ rotation_of([0, 0, schema.convert(key, given, float, {})]))
        if key == "orientation":
            values = schema.convert(key, given, tuple[float, ...], {})
            check_orientation(values)
            return Rotation.from_matrix(turn @ rotation_of(values)).as_quat().tolist()
        if key in _PLACES + _DIRECTIONS:
            vector = turn @ np.array(schema.convert(key, given, Triple, {}))
            return (vector + pose[:3, 3] if key in _PLACES else vector).tolist()
    if key in _PLACES and isinstance(given, list):
        return [_value(key, item, pose) for item in given]
    return given


class Placer:
    """Transforms goals from any frame into the mission's, by TF and the robot's past poses.

    Each method raises `FrameError` if the frame cannot be placed.
    """

    def __init__(self, frames: Frames, robot: PoseHistory) -> None:
        self._frames, self._robot = frames, robot

    def locate(self, frame: str, stamp: int) -> tuple[Array, FramePose | None]:
        """Find `frame` at `stamp` (ns; 0 for now).

        A frame on the robot or below the state's is placed once. A goal would chase it otherwise.

        Returns:
            Its 4 by 4 pose in the mission's frame, and a function that gives its present pose if
            a goal is to stay put in it, else None.
        """
        if (mounting := self._frames.mounting(frame)) is not None:
            latest = self._robot.latest or 0.0
            seconds = stamp / 1e9 or latest
            age = latest - seconds
            if age > KEPT:
                raise FrameError(f"it is in the robot's frame, and its stamp is {age:.3g} s old")
            return self._robot.at(seconds) @ mounting, None
        if not self._frames.is_outside(frame):
            return self._frames.pose(frame, stamp), None
        known = self._frames.pose(frame)

        def present() -> Array:
            nonlocal known
            with suppress(FrameError):
                known = self._frames.pose(frame)
            return known

        return known, present

    def place(self, request: Request) -> Request:
        """Return a request that came as text with its legs in the mission's frame."""
        if not request.frame_id:
            return request
        pose, frame = self.locate(request.frame_id, 0)
        legs = tuple(transformed(leg, pose) for leg in request.legs)
        return replace(request, legs=legs, frame_id="", frame=frame)
