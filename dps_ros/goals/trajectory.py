"""Follow an arm's joint trajectory, as MoveIt plans it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.config import schema
from dps_ros.config.schema import REQUIRED, setting
from dps_ros.errors import SettingError
from dps_ros.goals.base.goal import Features, Following, Workspace, features_setting
from dps_ros.maths.arrays import Array

_START_TOLERANCE = 0.1
"""How far from the arm's joints a trajectory may begin (rad)."""
_LIMIT_SLACK = 0.05
"""How far past a joint's limit a trajectory may go before it is refused (rad)."""
_MAX_JOINT_SPEED = 10.0
"""The highest joint speed that a trajectory may have between two points (rad/s)."""


@dataclass(frozen=True)
class TrajectorySettings:
    """The keys of `trajectory`."""

    trajectory: dict[str, Any] = setting(
        REQUIRED, "A `JointTrajectory`'s `joint_names` and `points`, or a YAML file that has one."
    )
    radius: float = setting(1.0, "It succeeds if the error always stays below this (m).", above=0)
    duration: float | None = setting(
        None, "The length of an episode (s). By default the trajectory's.", above=0, at_most=86400
    )
    features: Features = features_setting("constant", "reference_velocity", "preview")


class Trajectory(Following):
    """A joint trajectory, scored by minus the RMS distance of the tool from its planned place."""

    Settings = TrajectorySettings
    reference_key = duration_key = "trajectory"

    def __init__(self, settings: TrajectorySettings, workspace: Workspace) -> None:
        super().__init__(settings, workspace)
        if workspace.joints is None:
            raise SettingError("goal", "trajectory is for arms")
        self._joints = joints = workspace.joints
        with schema.section("trajectory"):
            self._times, self._positions, self._rates = _read(settings.trajectory, joints.names)
        for column in map(joints.names.index, joints.endless):
            start = None if joints.start is None else joints.start[column]
            self._positions[:, column] = _unwound(self._times, self._positions[:, column], start)
        if self._times[0] > 0 and joints.start is not None:  # As ros2_control does.
            self._times = np.append(0, self._times)
            self._positions = np.vstack([joints.start, self._positions])
            self._rates = np.vstack([0 * joints.start, self._rates])
        first, at = self._positions[0], joints.start
        away = np.linalg.norm(joints.places_of(self._positions[:1])[0] - self.start)
        if away > settings.radius or (
            at is not None and np.abs(first - at).max() > _START_TOLERANCE
        ):
            raise SettingError(
                "trajectory", f"begins at {first.round(3).tolist()}, where the arm is not"
            )
        if len(self._times) < 2:
            raise SettingError("trajectory", "needs a point after the start")
        low, high = joints.limits
        past = np.maximum(low - self._positions, self._positions - high).max(axis=0)
        if past.max() > _LIMIT_SLACK:
            raise SettingError("trajectory", f"takes {joints.names[past.argmax()]} past its limits")
        if (
            _MAX_JOINT_SPEED * np.diff(self._times) < np.abs(np.diff(self._positions, axis=0)).T
        ).any():
            raise SettingError(
                "trajectory", f"moves a joint faster than {_MAX_JOINT_SPEED:g} rad/s"
            )
        self.duration = settings.duration or float(self._times[-1])

    def reference(self, times: Array) -> Array:
        return self._joints.places_of(self.postures(times))

    def rotations(self, times: Array) -> Array | None:
        return self._joints.rotations_of(self.postures(times))

    def postures(self, times: Array) -> Array:
        """The joints at each time (rad): on cubic Hermite splines, or lines if no velocities."""
        if np.isnan(self._rates).any():
            return np.column_stack(
                [np.interp(times, self._times, joint) for joint in self._positions.T]
            )
        from scipy.interpolate import CubicHermiteSpline

        spline = CubicHermiteSpline(self._times, self._positions, self._rates)
        return np.ascontiguousarray(spline(times.clip(*self._times[[0, -1]])))


def _unwound(times: Array, angles: Array, start: float | None) -> Array:
    """An endless joint's angles (rad), without the whole turns that are only a way of counting.

    Those are any between it and its `start`, and any that it could not make in the time given.
    """
    steps = np.diff(angles, prepend=angles[0] if start is None else start)
    is_miscounted = np.append(True, np.abs(steps[1:]) > _MAX_JOINT_SPEED * np.diff(times))
    turns = np.where(is_miscounted, np.round(steps / math.tau), 0)
    return np.asarray(angles - math.tau * np.cumsum(turns))


def _read(given: dict[str, Any], joints: tuple[str, ...]) -> tuple[Array, Array, Array]:
    """The times, and the positions and the velocities of `joints`; NaN where none is given."""
    names = schema.convert("joint_names", given.get("joint_names"), tuple[str, ...], {})
    if lacking := [joint for joint in joints if joint not in names]:
        raise SettingError("joint_names", f"lacks {lacking} of task.joints")
    columns, rows = [names.index(joint) for joint in joints], []
    for i, point in enumerate(
        schema.convert("points", given.get("points"), tuple[dict[str, Any], ...], {})
    ):
        with schema.section(f"points[{i}]"):
            row = [_seconds(point.get("time_from_start"))]
            for key in ("positions", "velocities"):
                values = schema.convert(key, point.get(key) or (), tuple[float, ...], {})
                if len(values) != len(names) and (values or key == "positions"):
                    raise SettingError(key, f"expected {len(names)} values, one for each name")
                row += [values[column] if values else np.nan for column in columns]
        rows.append(row)
    if not rows or (np.diff([row[0] for row in rows]) <= 0).any():
        raise SettingError(
            "points", "expected one or more, each with a later time_from_start than the last"
        )
    times, positions, rates = np.hsplit(np.array(rows), [1, 1 + len(joints)])
    return times.ravel(), positions, rates


def _seconds(given: Any) -> float:
    """A `time_from_start` in seconds, from a number or from a duration of ROS 2 or ROS 1."""
    parts = {"sec": 1, "secs": 1, "nanosec": 1e-9, "nsecs": 1e-9}
    fields = given if isinstance(given, dict) else {"sec": given}
    with schema.section("time_from_start"):
        schema.refuse_unknown(fields, [*parts])
    return float(
        sum(
            parts[key] * schema.convert("time_from_start", value, float, {"at_least": 0})
            for key, value in fields.items()
        )
    )
