"""A goal's reference as tables over time, which the compiled loop can read."""

from typing import NamedTuple

import numpy as np

from dps_ros.errors import SettingError, users_code
from dps_ros.goals import Goal
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import DIMENSIONS

FEATURE_WIDTHS = {"constant": 1, "reference_velocity": DIMENSIONS, "preview": DIMENSIONS}
_PREVIEW_SECONDS = 0.5
_SLOWEST_PACE = 1e-6


class ReferenceTables(NamedTuple):
    """Each table has a row for each step, or all have one row that holds for every step."""

    position: Array
    velocity: Array
    heading: Array
    """NaN where the robot keeps the heading that it began with."""
    features: Array
    """What the policy sees besides the errors."""
    altitude: Array
    """To keep over the seabed, in place of the position's height (m); NaN where that holds."""
    attitude: Array
    """A tool's rotation matrix and its rate of turn, and perhaps the joints and their rates.

    It has no columns if the goal asks for none, and is NaN where it does not.
    """
    time_to_climb: Array
    """As `Goal.time_to_climb` (s)."""

    def ahead(self, progress: float, pace: float, count: int, period: float) -> "ReferenceTables":
        """`count` rows from the row `progress` on, at the share `pace` of the speed.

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
        return np.asarray(moved * ~goal.leaps_within(moments, period)[:, np.newaxis] / period)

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
    tables = [np.array(one, float, order="C") for one in parts]
    steady = all(np.array_equal(one[1:], one[:-1], equal_nan=True) for one in tables)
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
