"""The moves from which `dps identify` puts its pattern together."""

import math

import numpy as np

from dps_ros.maths.arrays import Array

Poses = tuple[tuple[float, ...], ...]
"""As the goal `pattern` takes them."""

_FURTHEST = 4.0  # From the start (m or rad).
_SLOWEST = 0.3  # Of the top speed.
_TURN_RATE = 0.35  # rad/s


class Moves:
    """Straight ways with a rest after each, within `room` of the mission's `places`.

    `facing` has the heading at the start, if the robot has one. No move is faster than `top_speed`.
    """

    def __init__(
        self, places: Array, start: Array, facing: list[float], room: float, top_speed: float
    ) -> None:
        self._start, self._facing, self._top_speed = start, facing, top_speed
        box = np.array([places.min(axis=0) - room, places.max(axis=0) + room])
        self._box = box.clip(start - _FURTHEST - room, start + _FURTHEST + room)

    def wait(self, seconds: float) -> Poses:
        """What the robot is known to be able to do, if anything."""
        return ((seconds, *self._start),)

    def draw(self, poses: Poses, shortest: float, rng: np.random.Generator) -> Poses:
        """A move that can follow `poses`, and that takes at least `shortest` seconds."""
        facing = self._facing
        now, *pose = poses[-1] if poses else (0.0, *self._start, *facing)
        step = (rng.uniform(*self._box) - pose[:3]) * rng.uniform(0.3, 1) * (rng.random(3) < 0.8)
        speed = self._top_speed * rng.uniform(_SLOWEST, 1)
        seconds = max(float(np.linalg.norm(step)) / speed, shortest)
        most = _TURN_RATE * seconds  # Within half a turn of that heading, for a tether's sake.
        turn = [
            rng.uniform(max(-most, -math.pi - one), min(most, math.pi - one))
            for one in np.subtract(pose[3:], facing)
        ]
        pose = np.round(pose + np.append(step, turn), 3).tolist()
        times = np.round(now + seconds * np.array([1, rng.uniform(1.1, 1.4)]), 2).tolist()
        return tuple((time, *pose) for time in times)
