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
"""The marker, in place of an angle, for a heading that is chosen to need the least power."""
_HEADING_LAG = 1.0
"""The time constant with which a vehicle's heading follows its reference (s)."""
_FASTEST_TURN = 0.5
"""The limit on the rate of turn that is anticipated (rad/s)."""
_DIFFERENCE_STEP = 0.01
"""The step of the finite difference that gives a bearing's rate (s)."""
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
    """The result of `Goal.heading` for the `given` key `heading`, along a goal's `reference`."""
    if isinstance(given, LookAt):
        now, later = (
            bearings(np.subtract(given.look_at, reference(at)))
            for at in (times, times + _DIFFERENCE_STEP)
        )
        return anticipated(now, later, _DIFFERENCE_STEP)
    return {"start": None, "free": FREE}[given] if isinstance(given, str) else float(given)


def bearings(directions: Array) -> Array:
    """The angle of each direction as seen from above, from east towards north (rad)."""
    return np.asarray(np.arctan2(directions[..., 1], directions[..., 0]))


def anticipated(now: Array, later: Array, seconds: float) -> Array:
    """The headings to command, with a lead that makes up for the vehicle's lag (rad).

    The vehicle is to have the headings `now`, and `later` after `seconds`.
    """
    rates = ((later - now + math.pi) % math.tau - math.pi) / seconds
    return np.asarray(now + _HEADING_LAG * rates.clip(-_FASTEST_TURN, _FASTEST_TURN))


def into_flow(velocities: Array, current: ArrayLike, crab: float, otherwise: Array) -> Array:
    """The heading that is `crab` off the oncoming water (rad), for each velocity (m/s).

    In a weak flow the heading is taken from `otherwise`.
    """
    flow = velocities - np.asarray(current, dtype=float)
    is_weak = np.hypot(flow[:, 0], flow[:, 1]) < _WEAKEST_FLOW
    return np.where(is_weak, otherwise, bearings(flow) + crab)
