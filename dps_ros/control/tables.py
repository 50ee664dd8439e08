"""A goal's reference as tables over time, which the compiled loop can read."""

from typing import NamedTuple

import numpy as np

from dps_ros.errors import SettingError, users_code
from dps_ros.goals import Goal
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import DIMENSIONS

FEATURE_WIDTHS = {"constant": 1, "reference_velocity": DIMENSIONS, "preview": DIMENSIONS}
"""The number of columns that each of a goal's `features` adds to the observation."""
_PREVIEW_SECONDS = 0.5
"""How far ahead the feature `preview` looks (s)."""
_SLOWEST_PACE = 1e-6
"""The floor on a pace that is divided by, as a share of the planned speed."""


class ReferenceTables(NamedTuple):
    """A sampled reference. The tables have a row a step, or all have one row for every step."""

    position: Array
    """The position in task space, (rows, 3), in m or rad."""
    velocity: Array
    """The velocity in task space, (rows, 3), in m/s or rad/s."""
    heading: Array
    """The heading (rad); NaN where the robot keeps the one that it began with."""
    features: Array
    """The policy's inputs besides the errors, (rows, features)."""
    altitude: Array
    """The altitude to keep over the seabed (m); NaN where the position's height holds."""
    attitude: Array
    """A tool's rotation matrix and its rate of turn, and perhaps the joints and their rates.

    It has no columns if the goal asks for none, and is NaN where it does not.
    """
    time_to_climb: Array
    """The time left for an even change of height, as `Goal.time_to_climb` gives it (s)."""

    def ahead(self, progress: float, pace: float, count: int, period: float) -> "ReferenceTables":
        """The next `count` rows from the row `progress` on, at the share `pace` of the speed.

        The rows are `period` seconds apart, and `progress` may lie between two.
        """
        places = np.minimum(progress + pace * np.arange(count), len(self.position) - 1)
        rows = places.astype(int)
        tables = ReferenceTables(*(table[rows] for table in self))
        between = tables.velocity * ((places - rows) * period)[:, np.newaxis]
        return tables._replace(
            position=tables.position + between,
            velocity=pace * tables.velocity,
            time_to_climb=tables.time_to_climb / max(pace, _SLOWEST_PACE),
        )


def tabulate(goal: Goal, times: Array) -> ReferenceTables:
    """Sample the goal at `times`, which are evenly spaced."""
    period = times[1] - times[0]

    def velocity_at(moments: Array) -> Array:
        moved = _positions(goal, moments + period) - _positions(goal, moments)
        is_continuous = ~goal.leaps_within(moments, period)
        return np.asarray(moved * is_continuous[:, np.newaxis] / period)

    with users_code("goal"):
        position, velocity = _positions(goal, times), velocity_at(times)
        heading, altitude = (
            np.broadcast_to(np.nan if given is None else given, times.shape)
            for given in (goal.heading(times), goal.altitude_over_seabed(times))
        )
        attitude = _attitude(goal, times, period)
        time_to_climb = np.broadcast_to(goal.time_to_climb(times), times.shape)
        columns = {
            "constant": np.ones((len(times), 1)),
            "reference_velocity": velocity,
            "preview": velocity_at(times + _PREVIEW_SECONDS) - velocity,
        }
    features = np.hstack([position[:, :0], *(columns[name] for name in goal.settings.features)])
    parts = position, velocity, heading, features, altitude, attitude, time_to_climb
    tables = [np.array(part, float, order="C") for part in parts]
    steady = all(np.array_equal(table[1:], table[:-1], equal_nan=True) for table in tables)
    return ReferenceTables(*(table[:1] if steady else table for table in tables))


def _attitude(goal: Goal, times: Array, period: float) -> Array:
    now, later = goal.rotations(times), goal.rotations(times + period)
    if now is None or later is None:
        return np.zeros((len(times), 0))
    turn = np.nan_to_num(later @ now.transpose(0, 2, 1))
    columns = [
        now.reshape(-1, 9),
        (turn - turn.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]] / (2 * period),
    ]
    joints, moved = goal.postures(times), goal.postures(times + period)
    if joints is not None and moved is not None:
        columns += [joints, np.nan_to_num(moved - joints) / period]
    return np.hstack(columns)


def _positions(goal: Goal, times: Array) -> Array:
    rows = np.asarray(goal.reference(times), dtype=float)
    if rows.shape not in ((DIMENSIONS,), (len(times), DIMENSIONS)) or not np.isfinite(rows).all():
        cause = f"its reference must be {DIMENSIONS} finite numbers, or a row of them for each time"
        raise SettingError("goal", f"{cause}; it has the shape {rows.shape}")
    return np.broadcast_to(rows, (len(times), DIMENSIONS))
