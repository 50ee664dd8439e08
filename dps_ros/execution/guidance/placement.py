"""How far a goal has moved since it was planned."""

from typing import NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import rotation_of


class Placement(NamedTuple):
    """A goal's motion since it was planned: a turn about the mission's z axis, then a shift."""

    shift: Triple = (0.0, 0.0, 0.0)
    """The translation (m)."""
    turn: float = 0.0
    """The rotation about the vertical through the mission's origin (rad)."""
    facing: float = 0.0
    """What is added to the goal's headings (rad)."""
    velocity: Triple = (0.0, 0.0, 0.0)
    """The rate of `shift` (m/s)."""

    def offsets(self, places: Array, ages: Array) -> Array:
        """Return the move of each of `places` (m), shape (n, 3), at its age in `ages` (s)."""
        moves = np.outer(ages, self.velocity) + self.shift
        if self.turn:
            moves += places @ rotation_of([0, 0, self.turn]).T - places
        return np.asarray(moves)
