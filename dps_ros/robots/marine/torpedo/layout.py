"""What a torpedo's kernels know of its data sheet."""

from typing import NamedTuple

from dps_ros.maths.arrays import Array

# The columns of a fin's row, after its position.
DIRECTION, AREA, NOSE_UP, TO_PORT = 3, 6, 7, 8
BEYOND_PLANS = 1.4
"""It may be asked for this much more than a data sheet and a plan say."""


class FinLayout(NamedTuple):
    """In SI units, forward-left-up from the centre of gravity."""

    fins: Array
    """A row a fin, ending with its shares of a full pitch and of a full turn."""
    length: float
    diameter: float
    rate_per_speed: float
    """The propeller's rate that gives a speed of 1 m/s (1/m)."""
    tightest: float
    """The radius of the tightest turn that it can make and leave."""
    step: float
    """The longest of the integration (s)."""
