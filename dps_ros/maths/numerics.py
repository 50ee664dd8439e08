"""Small functions that the kernels share. Called from Python, they compile nothing."""

import math

from dps_ros.maths.compiled import kernel


@kernel
def clip(value: float, limit: float) -> float:
    """The `value` saturated at plus or minus `limit`."""
    return min(max(value, -limit), limit)


@kernel
def substeps(seconds: float, longest: float) -> int:
    """The fewest equal steps of at most `longest` that make up `seconds`."""
    return max(1, math.ceil(seconds / longest - 1e-9))


@kernel
def shortest_turn(angle: float) -> float:
    """The `angle` wrapped into the range from -pi to pi (rad)."""
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@kernel
def lag_share(lag: float, dt: float) -> float:
    """The share of its way that a first-order lag (s) goes in `dt` (s).

    It is a straight line near a lag of 0, where the exponential is too flat for a fit to leave.
    """
    return 1 - math.exp(-dt / lag) if 2 * lag >= dt else 1 - 2 * math.exp(-2) * lag / dt
