"""The key `heading`: which way a vehicle faces."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.maths.arrays import Array

FREE = math.inf
"""In place of an angle, where the vehicle is to face as needs the least power."""
_LAG = 1.0
"""The time constant with which a vehicle's heading follows its reference (s)."""
_FASTEST_TURN = 0.5  # rad/s
_GLANCE = 0.01  # s
_WEAKEST_FLOW = 0.05
"""Below this speed through the water, no heading saves any power (m/s)."""


@dataclass(frozen=True)
class LookAt:
    """A heading that faces a place."""

    look_at: Triple = setting(REQUIRED, "The place (m).")


Heading = float | Literal["start", "free"] | LookAt


def heading_setting(default: str = "start", more: str = "") -> Any:
    """The key `heading`. `more` describes a goal's own further values."""
    return setting(
        default,
        f"Which way a vehicle faces: an angle (rad, from east towards north), as at the `start`, "
        f"{more}`free` for the least power, or `{{look_at: [x, y, z]}}`.",
    )


def headings_of(
    given: Heading, reference: Callable[[Array], ArrayLike], times: Array
) -> Array | float | None:
    """The result of `Goal.heading` for that key, along a goal's `reference`."""
    if isinstance(given, LookAt):
        now, later = (
            bearings(np.subtract(given.look_at, reference(one))) for one in (times, times + _GLANCE)
        )
        return anticipated(now, later, _GLANCE)
    return {"start": None, "free": FREE}[given] if isinstance(given, str) else float(given)


def bearings(directions: Array) -> Array:
    """The angle of each direction as seen from above, from east towards north (rad)."""
    return np.asarray(np.arctan2(directions[..., 1], directions[..., 0]))


def anticipated(now: Array, later: Array, seconds: float) -> Array:
    """The headings to ask for, so that a vehicle has `now`, and `later` after `seconds` (rad)."""
    rates = ((later - now + math.pi) % math.tau - math.pi) / seconds
    return np.asarray(now + _LAG * rates.clip(-_FASTEST_TURN, _FASTEST_TURN))


def into_flow(velocities: Array, current: ArrayLike, crab: float, otherwise: Array) -> Array:
    """For each velocity (m/s), the heading that is `crab` off the oncoming water (rad).

    In a weak flow it is that of `otherwise`.
    """
    flow = velocities - np.asarray(current, dtype=float)
    is_weak = np.hypot(flow[:, 0], flow[:, 1]) < _WEAKEST_FLOW
    return np.where(is_weak, otherwise, bearings(flow) + crab)
