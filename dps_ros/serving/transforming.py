"""Transform a goal's keys from the frame that they were given in to the mission's."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from dps_ros.config import schema
from dps_ros.config.schema import Triple
from dps_ros.errors import SettingError
from dps_ros.goals.base.heading import bearings
from dps_ros.goals.base.places import check_orientation
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import rotation_of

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
