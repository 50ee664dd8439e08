"""The random moves that make up the excitation pattern of `dps identify`."""

import math

import numpy as np

from dps_ros.maths.arrays import Array

Poses = tuple[tuple[float, ...], ...]
"""Rows of a time (s), a position and any heading, as the goal `pattern` takes them."""

_MAX_EXCURSION = 4.0
"""How far a move may go from the start on each axis, besides `room` (m or rad)."""
_MIN_SPEED_SHARE = 0.3
"""The lowest speed that is drawn, as a share of the top speed."""
_MAX_TURN_RATE = 0.35
"""The fastest change of heading during a move (rad/s)."""


class Moves:
    """A generator of random straight moves, with a rest after each.

    Args:
        places: The mission's positions, shape (n, 3), in m or rad.
        start: The position at which the pattern begins, shape (3,).
        facing: The heading at the start (rad), or an empty list if the robot has none.
        room: How far a move may leave the bounding box of `places` (m or rad).
        top_speed: The speed that no move exceeds (m/s or rad/s).
    """

    def __init__(
        self, places: Array, start: Array, facing: list[float], room: float, top_speed: float
    ) -> None:
        self._start, self._facing, self._top_speed = start, facing, top_speed
        box = np.array([places.min(axis=0) - room, places.max(axis=0) + room])
        self._box = box.clip(start - _MAX_EXCURSION - room, start + _MAX_EXCURSION + room)

    def wait(self, seconds: float) -> Poses:
        """The poses that fill `seconds` with what the robot is known to manage: a hold here."""
        return ((seconds, *self._start),)

    def draw(self, poses: Poses, shortest: float, rng: np.random.Generator) -> Poses:
        """Draw a move that can follow `poses`, and that takes at least `shortest` seconds."""
        facing = self._facing
        now, *pose = poses[-1] if poses else (0.0, *self._start, *facing)
        step = (rng.uniform(*self._box) - pose[:3]) * rng.uniform(0.3, 1) * (rng.random(3) < 0.8)
        speed = self._top_speed * rng.uniform(_MIN_SPEED_SHARE, 1)
        seconds = max(float(np.linalg.norm(step)) / speed, shortest)
        max_turn = _MAX_TURN_RATE * seconds
        # Within half a turn of the first heading, for a tether's sake.
        turn = [
            rng.uniform(max(-max_turn, -math.pi - turned), min(max_turn, math.pi - turned))
            for turned in np.subtract(pose[3:], facing)
        ]
        pose = np.round(pose + np.append(step, turn), 3).tolist()
        times = np.round(now + seconds * np.array([1, rng.uniform(1.1, 1.4)]), 2).tolist()
        return tuple((time, *pose) for time in times)
