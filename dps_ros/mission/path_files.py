"""Read the files that a path comes in: a CSV of poses, or a `JointTrajectory`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.config.tables import units
from dps_ros.config.tables.file import Table
from dps_ros.config.tables.names import parse_heading
from dps_ros.config.text_files import read_text
from dps_ros.config.yaml_text import parse_yaml
from dps_ros.errors import InputError
from dps_ros.goals.path import LEVER
from dps_ros.maths.arrays import Array
from dps_ros.maths.thinning import thinned

_USUAL_POSES = 2000
"""The number of poses that a path is thinned to, unless its tolerance needs more."""
_MOST_POSES = 10_000
"""The most poses that a mission can hold beside its other values."""
_MAX_BYTES = 50_000_000
_PLACE = ("x", "y", "z")
_ANGLES = ("roll", "pitch", "yaw")
_QUATERNION = ("qx", "qy", "qz", "qw")
_UNITS = {
    "time": units.TIME,
    **dict.fromkeys(_PLACE, units.LENGTH),
    **dict.fromkeys(_ANGLES, units.ANGLE),
    **dict.fromkeys(_QUATERNION, units.NONE),
}
_UNNAMED = {
    3: _PLACE,
    4: ("time", *_PLACE),
    6: (*_PLACE, *_ANGLES),
    7: (*_PLACE, *_QUATERNION),
    8: ("time", *_PLACE, *_QUATERNION),
}
"""The columns of a file without a header, by their number."""


def read_poses(path: Path, tolerance: float) -> list[dict[str, Any]]:
    """The points of a `path`, thinned so that none of the file's is off by `tolerance` (m)."""
    table = Table(path, _MAX_BYTES, lambda heading: _name_of(heading) in _UNITS)
    columns = {
        name: table.complete(column, unit, _UNITS[name])
        for name, (column, unit) in _columns(table).items()
    }
    places = np.column_stack([columns[axis] for axis in _PLACE])
    values = {"position": places}
    for names in (_ANGLES, _QUATERNION):
        if names[0] in columns:
            values["orientation"] = np.column_stack([columns[name] for name in names])
    if "time" in columns:
        values["time"] = (columns["time"] - columns["time"][0]).round(9)
    shape = np.hstack([places, _tool_points(values.get("orientation", places[:, :0]))])
    rows, error = thinned(shape, values.get("time"), _USUAL_POSES, tolerance, _MOST_POSES)
    if error > tolerance:
        raise InputError(
            f"{path}: needs over {_MOST_POSES:,} points to keep within {tolerance:g} m, a tenth of "
            "the goal's radius; smooth it, split it, or raise the radius"
        )
    return [{key: column[row].tolist() for key, column in values.items()} for row in rows]


def _tool_points(orientations: Array) -> Array:
    """Orientations as scaled rotation matrices, (n, 9), which a turn moves by `LEVER` m/rad."""
    from scipy.spatial.transform import Rotation

    if orientations.shape[1] == len(_ANGLES):
        turns = Rotation.from_euler("xyz", orientations)
    elif orientations.any(axis=1).all():
        turns = Rotation.from_quat(orientations)
    else:  # There are none, or the path will refuse a quaternion of zeros.
        return orientations
    return np.asarray(turns.as_matrix().reshape(-1, 9) * LEVER / math.sqrt(2))


def read_trajectory(path: Path) -> dict[str, Any]:
    """The first `JointTrajectory` in a YAML file, also within a larger message, as echoed."""
    first = next(
        (message for message in re.split(r"(?m)^---\s*$", read_text(path)) if message.strip()), ""
    )
    for found in _mappings(parse_yaml(first, str(path)).data):
        if found.get("joint_names") and isinstance(found.get("points"), list):
            kept = ("positions", "velocities", "time_from_start")
            points = [
                {key: point[key] for key in kept if key in point}
                if isinstance(point, dict)
                else point
                for point in found["points"]
            ]
            if "..." in points:
                raise InputError(f"{path}: is cut short; echo it with --full-length")
            return {"joint_names": found["joint_names"], "points": points}
    raise InputError(f"{path}: has no JointTrajectory, with joint_names and points")


def _mappings(data: Any) -> Iterator[dict[str, Any]]:
    """Every mapping within `data`, outermost first."""
    if isinstance(data, dict):
        yield data
        for value in data.values():
            yield from _mappings(value)
    elif isinstance(data, list):
        for item in data:
            yield from _mappings(item)


def _columns(table: Table) -> dict[str, tuple[int, str]]:
    """The place and the unit of each column that a pose has."""
    columns: dict[str, tuple[int, str]] = {}
    if not table.headings:
        columns = {name: (i, "") for i, name in enumerate(_UNNAMED.get(table.width, ()))}
        table.require_width()
    for i, heading in enumerate(table.headings):
        if (name := _name_of(heading)) == "rx":
            raise InputError(
                f"{table.path}: rx may be an angle or part of a rotation vector; "
                "give roll, pitch and yaw, or a quaternion"
            )
        if name in _UNITS:
            columns.setdefault(name, (i, parse_heading(heading).unit))
    if not (table.rows and columns.keys() >= set(_PLACE)):
        raise InputError(
            f"{table.path}: expected columns named x, y and z, and a row for each pose"
        )
    for names in (_ANGLES, _QUATERNION):
        lacking = [name for name in names if name not in columns]
        if 0 < len(lacking) < len(names):
            raise InputError(f"{table.path}: has no column {lacking[0]}")
    return columns


def _name_of(text: str) -> str:
    """The pose coordinate that a heading names, such as `qx` for `pose.orientation.x`."""
    heading = parse_heading(text)
    turning = heading.telling & {"orientation", "quaternion", "quat", "q", "rotation"}
    name = "time" if heading.is_time else "".join(sorted(heading.telling - turning))
    if name in ("tx", "ty", "tz"):  # As in the TUM format.
        return name[1]
    return f"q{name}" if turning and len(name) == 1 else name
