"""Read the files that a path comes in: a CSV of poses, or a `JointTrajectory`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dps_ros.config.yaml_text import parse_yaml, read_text
from dps_ros.errors import InputError
from dps_ros.mission.csv_cells import TIME, cells_of, is_number, name_and_factor, value_of

_MOST_POSES = 2000
_MAX_BYTES = 50_000_000
_PLACE, _ANGLES, _QUATERNION = ("x", "y", "z"), ("roll", "pitch", "yaw"), ("qx", "qy", "qz", "qw")
_UNNAMED = {
    3: _PLACE,
    4: ("time", *_PLACE),
    6: (*_PLACE, *_ANGLES),
    7: (*_PLACE, *_QUATERNION),
    8: ("time", *_PLACE, *_QUATERNION),
}


def read_poses(path: Path) -> list[dict[str, Any]]:
    """The points of a `path`, thinned so that a mission can hold them."""
    lines = cells_of(read_text(path, _MAX_BYTES), _PLACE)
    try:
        rows = list(_rows(lines))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    points = []
    for row in rows[:-1][:: math.ceil(len(rows) / _MOST_POSES)] + rows[-1:]:
        point: dict[str, Any] = {"position": [row[axis] for axis in _PLACE]}
        for names in (one for one in (_ANGLES, _QUATERNION) if one[0] in row):
            point["orientation"] = [row[name] for name in names]
        points.append(
            point | ({"time": round(row["time"] - rows[0]["time"], 9)} if "time" in row else {})
        )
    return points


def read_trajectory(path: Path) -> dict[str, Any]:
    """The first `JointTrajectory` in a YAML file, also within a larger message, as echoed."""
    first = next((one for one in re.split(r"(?m)^---\s*$", read_text(path)) if one.strip()), "")
    for found in _mappings(parse_yaml(first, str(path)).data):
        if found.get("joint_names") and isinstance(found.get("points"), list):
            kept = ("positions", "velocities", "time_from_start")
            points = [
                {key: one[key] for key in kept if key in one} if isinstance(one, dict) else one
                for one in found["points"]
            ]
            if "..." in points:
                raise InputError(f"{path}: is cut short; echo it with --full-length")
            return {"joint_names": found["joint_names"], "points": points}
    raise InputError(f"{path}: has no JointTrajectory, with joint_names and points")


def _mappings(data: Any) -> Iterator[dict[str, Any]]:
    if isinstance(data, dict):
        yield data
    for inner in (
        data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    ):
        yield from _mappings(inner)


def _rows(lines: dict[int, list[str]]) -> Iterator[dict[str, float]]:
    headers = [n for n, cells in lines.items() if set(_PLACE) <= _named(cells).keys()]
    if headers:
        first, columns = headers[0] + 1, _named(lines[headers[0]])
        if any("rx" in name_and_factor(cell)[0] for cell in lines[headers[0]]):
            raise InputError(
                f"line {headers[0]}: rx may be an angle or part of a rotation vector; "
                "give roll, pitch and yaw, or a quaternion"
            )
    else:
        first = next((n for n, cells in lines.items() if any(map(is_number, cells))), 0)
        if min(lines, default=0) < first or len(lines.get(first, ())) not in _UNNAMED:
            raise InputError("line 1: expected columns named x, y and z")
        columns = {name: (i, 1.0) for i, name in enumerate(_UNNAMED[len(lines[first])])}
    for names in (_ANGLES, _QUATERNION):
        if 0 < len(lacking := [name for name in names if name not in columns]) < len(names):
            raise InputError(f"line {first - 1}: has no column {lacking[0]}")
    if not (body := {n: cells for n, cells in lines.items() if n >= first}):
        raise InputError(f"line {first}: expected a row for each pose")
    for number, cells in body.items():
        if len(cells) <= max(i for i, _ in columns.values()):
            raise InputError(f"line {number}: expected {len(columns)} numbers")
        yield {name: factor * value_of(cells[i], number) for name, (i, factor) in columns.items()}


def _named(header: list[str]) -> dict[str, tuple[int, float]]:
    """Each column that it knows, with its place and the factor to seconds, metres or radians."""
    columns: dict[str, tuple[int, float]] = {}
    for i, cell in enumerate(header):
        words, factor = name_and_factor(cell)
        turning = words & {"orientation", "quaternion", "quat", "q", "rotation"}
        name = "time" if words and words <= TIME else "".join(words - turning)
        name = "q" * (bool(turning) and len(name) == 1) + name
        if name in ("time", *_PLACE, *_ANGLES, *_QUATERNION):
            columns.setdefault(name, (i, factor))
    return columns
