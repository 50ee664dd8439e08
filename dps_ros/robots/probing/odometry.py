"""Check a robot's reported velocities against its positions, and against our commands."""

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.course import ProbeRecording

CLEARLY = 0.3
"""The share of an error that an explanation may leave, and still be accepted."""
_WRONG_UNIT_FACTOR = 3.0
"""The factor, either way, between velocities and positions that indicates a wrong unit."""
_EXACT_MATCH = 2e-4
"""The difference below which a velocity equals a command (m/s or rad/s)."""
_MIN_COMMAND = 0.02
"""The commanded rate above which a step counts as moving (m/s or rad/s)."""
_MAX_DELAY = 1.0
"""The longest delay that is tried between a command and a velocity equal to it (s)."""

DEAD_RECKONED = (
    "the state follows the commands too exactly for a real robot. If it is worked out from them, "
    "as orca4's `odom` and mock hardware are, it cannot show a current or a load, and nothing "
    "real is learned; use a measured state"
)


def integral(times: Array, rates: Array) -> Array:
    """The integral of `rates` from the first row, by the trapezoid rule."""
    steps = np.diff(times)[:, np.newaxis] * (rates[1:] + rates[:-1]) / 2
    return np.vstack([np.zeros(rates.shape[1]), steps.cumsum(axis=0)])


def unit_fault(course: ProbeRecording, tolerance: float) -> str | None:
    """A message on a wrong sign or unit in the reported velocities, or None.

    The integrated velocities are compared with the positions, on each axis where the two differ by
    over `tolerance` (m or rad). A disagreement that no sign or unit explains is left alone. A
    vehicle at the surface or on the bottom, for one, may report a heave that its depth does not
    show.
    """
    path = course.positions - course.positions[0]
    reckoned = integral(course.times, course.velocities)
    error = np.abs(path - reckoned).max(axis=0)
    doubtful = (error > tolerance) & (np.abs(path).max(axis=0) > tolerance)
    for axis in np.flatnonzero(doubtful).tolist():
        moved, reported = path[:, axis], reckoned[:, axis]
        factor = moved @ reported / (moved @ moved)
        explained = np.abs(reported - factor * moved).max() < CLEARLY * error[axis]
        if explained and not 1 / _WRONG_UNIT_FACTOR < factor < _WRONG_UNIT_FACTOR:
            return (
                f"the velocity reported for {course.axes.names[axis]} is {factor + 0:.2g} times "
                "what its positions show; check its sign and unit"
            )
    return None


def follows_exactly(course: ProbeRecording) -> bool:
    """Whether the velocity often equals a recent command to a fraction of a millimetre a second."""
    times, wanted, velocities = course.times, course.wanted, course.velocities
    moving = np.abs(wanted).max(axis=1) > _MIN_COMMAND
    exact = np.zeros(len(times), dtype=bool)
    for lag in range(1, np.searchsorted(times, times[0] + _MAX_DELAY)):
        close = np.abs(velocities[lag:] - wanted[:-lag]).max(axis=1) < _EXACT_MATCH
        exact[lag:] |= close & moving[:-lag]
    return bool(exact.sum() >= max(5, 0.1 * moving.sum()))
