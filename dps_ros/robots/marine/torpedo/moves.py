"""The moves of a torpedo's pattern: turns, lines, dives and changes of speed."""

import cmath

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.marine.torpedo import dubins
from dps_ros.robots.marine.torpedo.agility import ManoeuvringLimits
from dps_ros.robots.marine.torpedo.track import Piece, Pose, Track
from dps_ros.robots.moves import Moves, Poses

_DURATION_RANGE = 8.0, 20.0
"""The shortest and the longest duration of a move (s)."""
_DEPTH_MARGIN = 2.0
"""How far the moves may go above and below the mission's depths (m)."""
_SHALLOWEST = 1.5
"""The least depth of a move, unless the start is shallower (m)."""
_TURN_BACK_DISTANCE = 2.0
"""The distance from the start beyond which the torpedo turns back, in turning radii."""


class Manoeuvres(Moves):
    """Random arcs, each at a steady speed, as a pose for each second."""

    def __init__(
        self,
        agility: ManoeuvringLimits,
        places: Array,
        start: Array,
        facing: list[float],
        room: float,
        top_speed: float,
    ) -> None:
        super().__init__(places, start, facing, room, min(top_speed, agility.top))
        self._agility = agility
        highest = max(min(places[:, 2].max() + _DEPTH_MARGIN, -_SHALLOWEST), start[2])
        self._heights = places[:, 2].min() - _DEPTH_MARGIN, highest

    def wait(self, seconds: float) -> Poses:
        return ()

    def draw(self, poses: Poses, shortest: float, rng: np.random.Generator) -> Poses:
        agility, now, pose = self._agility, 0.0, Pose.at(self._start, self._facing[0])
        if poses:
            before, last = np.array(poses[-2:])
            now, pose = last[0], Pose.at(last[1:], cmath.phase(complex(*(last - before)[1:3])))
        speeds = (agility.cruise + np.array([agility.least, self._top_speed])) / 2
        speed = rng.uniform(*speeds) if poses else agility.cruise
        seconds = round(rng.uniform(*_DURATION_RANGE))
        turn_share = rng.choice([-1, -0.5, 0, 0.5, 1])
        curvature = turn_share / agility.radius if poses else 0.0  # The first move is straight.
        home = complex(*self._start[:2])
        if abs(pose.place - home) > _TURN_BACK_DISTANCE * agility.radius:
            curvature = dubins.turn_towards(pose, home, agility.radius).curvature * rng.choice(
                [0.5, 1]
            )
        most = agility.steepest * speed * seconds / 2
        rise = float(np.clip(rng.uniform(*self._heights) - pose.z, -most, most))
        times = np.arange(1, seconds + 1, dtype=float)
        places = Track(pose, [Piece(speed * seconds, curvature, rise)]).sample(speed * times)[0]
        return tuple(map(tuple, np.column_stack([now + times, places]).round(3).tolist()))
