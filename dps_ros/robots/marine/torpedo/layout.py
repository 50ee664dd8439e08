"""What a torpedo's kernels know of its data sheet."""

from typing import NamedTuple

from dps_ros.maths.arrays import Array

# The columns of a fin's row, after its position (m).
DIRECTION = 3  # The unit vector of its lift.
AREA = 6  # Its planform (m²).
NOSE_UP = 7  # Its share of a full pitch.
TO_PORT = 8  # Its share of a full turn.

BEYOND_PLANS = 1.4
"""The factor by which guidance may exceed the tightest turn's rate and the planned slope."""


class FinLayout(NamedTuple):
    """A torpedo's fixed geometry, in SI units, forward-left-up from the centre of gravity."""

    fins: Array
    """A row for each fin, with the columns above: (fins, 9)."""
    length: float
    diameter: float
    rate_per_speed: float
    """The propeller's rate that gives a speed of 1 m/s (1/m)."""
    tightest: float
    """The radius of the tightest turn that the torpedo can make and leave (m)."""
    step: float
    """The longest integration step (s)."""
