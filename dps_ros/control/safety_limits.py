"""The limits that the keys under `safety` set together with MoveIt's `joint_limits.yaml`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dps_ros.config import schema
from dps_ros.control.settings import RobotSafety
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes

_RATES = ("max_velocity", "max_acceleration", "max_jerk")
_POSITIONS = ("min_position", "max_position")


def entry_of(name: str, joint_limits: dict[str, Any]) -> str | None:
    """The key of a joint's limits. Its case may differ, since `--set` has keys in lower case."""
    return next((key for key in (name, name.lower()) if key in joint_limits), None)


def rate_limits(safety: RobotSafety, axes: Axes, usual: tuple[float, float] | None = None) -> Array:
    """Rows of the velocity, the acceleration and the jerk, for each entry of a command.

    Each is the lower of the mission's and of `safety.joint_limits`. Where neither gives one, the
    `usual` acceleration and jerk hold, or else there is none and it is infinite.
    """
    names = axes.commands
    table = _joint_limit_table(safety.joint_limits, names, _RATES, {"above": 0})
    table[np.isnan(table)] = np.inf
    for row, key in enumerate(_RATES[1:], 1):
        values = getattr(safety, key)
        if values is not None:
            if np.shape(values) not in ((), (len(names),)):
                cause = f"expected one value, or one for each of {', '.join(names)}"
                raise SettingError(key, cause)
            table[row] = np.minimum(table[row], values)
        elif usual:
            table[row, np.isinf(table[row])] = usual[row - 1]
    return table


def given_fence(safety: RobotSafety, axes: Axes) -> Array | None:
    """The corners of `safety.fence` within the joints' limits; infinite where neither has one."""
    low, high = _joint_limit_table(
        None if axes.spatial else safety.joint_limits, axes.names, _POSITIONS, {}
    )
    if not safety.fence and np.isnan([low, high]).all():
        return None
    fence = safety.fence or (-np.inf, np.inf)
    low, high = np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)
    return np.array([np.maximum(low, fence[0]), np.minimum(high, fence[1])])


def _joint_limit_table(
    given: dict[str, Any] | None, names: Sequence[str], keys: Sequence[str], bounds: dict[str, Any]
) -> Array:
    """A row for each of `keys`, and a column for each of `names`; NaN where none is given."""
    given = given or {}
    entries = [entry_of(name, given) for name in names]
    if given and not any(entries):
        raise SettingError("joint_limits", f"has none of {', '.join(names)}, but {[*given]}")
    table = np.full((len(keys), len(names)), np.nan)
    for column, entry in enumerate(entries):
        if entry is None:
            continue
        joint = schema.convert(f"joint_limits.{entry}", given[entry], dict[str, Any], {})
        with schema.section(f"joint_limits.{entry}"):
            schema.refuse_unknown(joint, _RATES + _POSITIONS)
            for row, key in enumerate(keys):
                if key in joint:
                    table[row, column] = schema.convert(key, joint[key], float, bounds)
    return table
