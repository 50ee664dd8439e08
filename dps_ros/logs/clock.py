"""Convert a recorder's times of receipt to the robot's own clock."""

import dataclasses

import numpy as np

from dps_ros.logs.log import Series
from dps_ros.maths.arrays import Array

_LONGEST_SILENCE = 60.0
"""A longer interval is cut to this, since a clock that is set may leap by years (s)."""


def clock_of(state: Series) -> Array:
    """The best times for a series (s): its stamps, or its times of receipt if they stand still.

    Stamps are preferred since they have no jitter, and follow a simulator's time.
    """
    advancing = np.diff(state.stamps) > 0
    return state.stamps if len(advancing) and advancing.mean() > 0.2 else state.times


def on_robot_clock(state: Series, series: Series) -> Series:
    """`series` with `times` in the seconds that had passed for the robot when each row came.

    A simulator's seconds may be longer or shorter than the recorder's. The new times never go
    back, as stamps do at a reset. Stamps are left as they are.
    """
    steps = np.diff(clock_of(state))
    steps = np.where(steps < 0, np.diff(state.times), steps).clip(max=_LONGEST_SILENCE)
    passed = state.times[0] + np.append(0.0, np.cumsum(steps))
    if series is state:
        return dataclasses.replace(state, times=passed)
    outside = series.times - series.times.clip(state.times[0], state.times[-1])
    return dataclasses.replace(series, times=np.interp(series.times, state.times, passed) + outside)


def stamp_leads(state: Series, series: Series) -> Array:
    """How far each stamp of `series` was ahead of the robot's clock when it came (s).

    The lead is 0 for a message without a stamp.
    """
    outside = series.times - series.times.clip(state.times[0], state.times[-1])
    now = np.interp(series.times, state.times, clock_of(state)) + outside
    return np.where(series.stamps == series.times, 0.0, series.stamps - now)
