"""The moves of a torpedo's pattern: turns, lines, dives and changes of speed."""

import cmath

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.marine.torpedo import dubins
from dps_ros.robots.marine.torpedo.agility import Agility
from dps_ros.robots.marine.torpedo.track import Piece, Pose, Track
from dps_ros.robots.moves import Moves, Poses

_SECONDS = 8.0, 20.0
_DEPTHS, _SHALLOWEST = 2.0, 1.5  # Beyond the mission's, and below the surface (m).
_STRAYING = 2.0  # From the start, in turning radii. Beyond that it turns back.


class Manoeuvres(Moves):
    """Arcs at a steady speed, as a pose for each second."""

    def __init__(
        self,
        agility: Agility,
        places: Array,
        start: Array,
        facing: list[float],
        room: float,
        top_speed: float,
    ) -> None:
        super().__init__(places, start, facing, room, min(top_speed, agility.top))
        self._agility = agility
        highest = max(min(places[:, 2].max() + _DEPTHS, -_SHALLOWEST), start[2])
        self._heights = places[:, 2].min() - _DEPTHS, highest

    def wait(self, seconds: float) -> Poses:
        return ()

    def draw(self, poses: Poses, shortest: float, rng: np.random.Generator) -> Poses:
        agility, now, pose = self._agility, 0.0, Pose.at(self._start, self._facing[0])
        if poses:
            before, last = np.array(poses[-2:])
            now, pose = last[0], Pose.at(last[1:], cmath.phase(complex(*(last - before)[1:3])))
        speeds = (agility.cruise + np.array([agility.least, self._top_speed])) / 2
        speed = rng.uniform(*speeds) if poses else agility.cruise
        seconds = round(rng.uniform(*_SECONDS))
        curvature = rng.choice([-1, -0.5, 0, 0.5, 1]) * bool(poses) / agility.radius
        if abs(pose.place - (home := complex(*self._start[:2]))) > _STRAYING * agility.radius:
            curvature = dubins.turn_towards(pose, home, agility.radius).curvature * rng.choice(
                [0.5, 1]
            )
        most = agility.steepest * speed * seconds / 2
        rise = float(np.clip(rng.uniform(*self._heights) - pose.z, -most, most))
        times = np.arange(1, seconds + 1, dtype=float)
        places = Track(pose, [Piece(speed * seconds, curvature, rise)]).sample(speed * times)[0]
        return tuple(map(tuple, np.column_stack([now + times, places]).round(3).tolist()))
