"""Tell a compass's heading from a yaw, by how the vehicle answered its commands.

One is the other mirrored: a compass counts from north towards east, and a yaw in east-north-up
from east towards north. A fit would take the difference for thrusters that push sideways.
"""

import math

import numpy as np

from dps_ros.errors import InputError
from dps_ros.logs.log import Series
from dps_ros.maths.arrays import Array

_CORRELATION_MARGIN = 0.3
"""By how much one reading of the heading must correlate better than the other."""
_MIN_CORRELATION = 0.5
"""The correlation with which a vehicle plainly goes where it is pushed."""
_RESPONSE_SECONDS = 1.0
"""The time after a push over which the vehicle's displacement is measured (s)."""
_QUESTION = (
    "name it with `--remap compass:=NAME` if it counts from north towards east, or else with "
    "`--remap yaw:=NAME`"
)


def check_heading(state: Series, pushes: Series, *, is_doubtful: bool) -> None:
    """Raise `InputError` if the heading in `state` seems mirrored.

    `pushes` has a row of forward, left and turning commands, in any units. A column that
    `is_doubtful` by its name is refused unless it clearly is not mirrored.
    """
    latest = (np.searchsorted(pushes.times, state.times, side="right") - 1).clip(min=0)
    forward, left, turn = pushes.values[latest].T
    heading, places = np.unwrap(state.values[:, 3]), state.values[:, 0] + 1j * state.values[:, 1]
    # Not the state's velocity, which may have been turned by the very heading that is in doubt.
    moved = np.interp(state.times + _RESPONSE_SECONDS, state.times, places) - places
    given, mirrored = (
        _correlation((forward + 1j * left) * np.exp(1j * angles), moved)
        for angles in (heading, math.pi / 2 - heading)
    )
    if mirrored > max(given + _CORRELATION_MARGIN, _MIN_CORRELATION):
        raise InputError(f"by the way that the vehicle moved, its heading is mirrored; {_QUESTION}")
    turning = _correlation(turn[:-1], np.diff(heading))
    if is_doubtful and given + turning < mirrored - turning + _CORRELATION_MARGIN:
        raise InputError(f"its heading may be a compass's or a yaw; {_QUESTION}")


def _correlation(first: Array, second: Array) -> float:
    """Pearson's correlation, of reals or of level vectors as complex ones; 0 if one is steady."""
    first, second = first - first.mean(), second - second.mean()
    return float(
        np.vdot(first, second).real / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-9)
    )
