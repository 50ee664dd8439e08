"""Read MoveIt's `joint_limits.yaml`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dps_ros.config import schema
from dps_ros.config.text_files import read_text
from dps_ros.config.yaml_text import parse_yaml
from dps_ros.control.safety_limits import entry_of
from dps_ros.errors import InputError, SettingError


def read_joint_limits(path: Path) -> dict[str, dict[str, float]]:
    """The limits that a file switches on, by joint. Its scaling factors are left to a planner."""
    data = parse_yaml(read_text(path), str(path)).data
    while isinstance(data, dict) and "joint_limits" not in data and len(data) == 1:
        (data,) = data.values()  # As a node's parameters.
    if not (isinstance(data, dict) and isinstance(data.get("joint_limits"), dict)):
        raise InputError(f"{path}: expected `joint_limits`, with the limits of each joint")
    try:
        return {
            name: _limits(f"joint_limits.{name}", entry)
            for name, entry in data["joint_limits"].items()
        }
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None


def _limits(key: str, given: Any) -> dict[str, float]:
    given, limits = schema.convert(key, given, dict[str, Any], {}), {}
    with schema.section(key):
        if schema.convert("has_position_limits", given.get("has_position_limits", False), bool, {}):
            for name in ("min_position", "max_position"):
                limits[name] = schema.convert(name, given.get(name), float, {})
        for kind in ("velocity", "acceleration", "jerk"):
            switch, name = f"has_{kind}_limits", f"max_{kind}"
            if schema.convert(switch, given.get(switch, False), bool, {}):
                limits[name] = schema.convert(name, given.get(name), float, {"above": 0})
    return limits


def require_every_joint(limits: dict[str, Any], joints: Sequence[str]) -> None:
    """Refuse a file that lacks a steered joint, which would otherwise move without its limits."""
    if lacking := [joint for joint in joints if entry_of(joint, limits) is None]:
        cause = f"lacks {', '.join(lacking)}, and has {', '.join(limits)}; add each steered joint"
        raise SettingError("safety.joint_limits", cause)
