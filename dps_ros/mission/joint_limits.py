"""Read MoveIt's `joint_limits.yaml`."""

import sys
from pathlib import Path
from typing import Any

from dps_ros.config import schema
from dps_ros.config.yaml_text import parse_yaml, read_text
from dps_ros.errors import InputError, SettingError


def read_joint_limits(path: Path) -> dict[str, dict[str, float]]:
    """By joint, the limits that it switches on. Its scaling factors are a planner's own."""
    data = parse_yaml(read_text(path), str(path)).data
    while isinstance(data, dict) and "joint_limits" not in data and len(data) == 1:
        (data,) = data.values()  # As a node's parameters.
    if not (isinstance(data, dict) and isinstance(data.get("joint_limits"), dict)):
        raise InputError(f"{path}: expected `joint_limits`, with the limits of each joint")
    try:
        return {
            name: _limits(f"joint_limits.{name}", one) for name, one in data["joint_limits"].items()
        }
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None


def _limits(key: str, given: Any) -> dict[str, float]:
    given, limits = schema.convert(key, given, dict[str, Any], {}), {}
    if given.get("has_position_limits"):
        print(f"note: {key}: its positions are not read; set safety.fence", file=sys.stderr)
    with schema.section(key):
        for kind in ("velocity", "acceleration", "jerk"):
            switch, name = f"has_{kind}_limits", f"max_{kind}"
            if schema.convert(switch, given.get(switch, False), bool, {}):
                limits[name] = schema.convert(name, given.get(name), float, {"above": 0})
    return limits
