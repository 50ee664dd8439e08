"""What moves a goal after it was planned: its frame, and the poses that stream after it."""

import math

import numpy as np

from dps_ros.estimation.motion import MotionFilter
from dps_ros.execution.guidance.placement import Placement
from dps_ros.maths.arrays import Array
from dps_ros.maths.numerics import shortest_turn
from dps_ros.serving.requests import FramePose, Request

_LONGEST_PAUSE = 1.5
"""A pose that comes later than this after the last is a new goal (s)."""
_MISSED_INTERVALS = 1.4
"""A stream has stopped after so many of its intervals with no pose."""
_SHORTEST_INTERVAL = 0.02
"""A pose that comes sooner than this after the last is left out of the motion filter (s)."""
_FEWEST_POSES = 4
"""The number of poses that it takes to estimate a stream's velocity."""
_DECIMALS = 3
"""The decimals to which a placement is rounded, so that it is sent only when it has changed."""


class Anchor:
    """Ties a goal to a frame that may move, and gives the resulting `Placement`."""

    def __init__(self, frame: FramePose | None) -> None:
        """Fix the goal in `frame`, from where that is now. With None it does not move."""
        self.frame, self._located = frame, frame() if frame else np.eye(4)

    def placement(self, now: float) -> Placement:
        """Return how far the goal has moved since it was given, at the time `now` (s)."""
        moved = self._moved()
        turn = round(math.atan2(moved[1, 0], moved[0, 0]), _DECIMALS + 1)
        return Placement(_rounded(moved[:3, 3]), turn, turn)

    def _moved(self) -> Array:
        """The 4 by 4 motion of its frame since the goal was given."""
        return self.frame() @ np.linalg.inv(self._located) if self.frame else np.eye(4)


class PoseStream(Anchor):
    """The anchor of a goal from `goal_pose`, which later poses move if they follow closely."""

    def __init__(self, request: Request, now: float, fastest: float) -> None:
        """A pose that would have to move faster than `fastest` is a new goal (m/s)."""
        super().__init__(request.frame)
        self._first = self._last = request.legs[0]
        self._fastest, self._heard_at, self._interval = fastest, now, _LONGEST_PAUSE
        self._filter, self._is_moving = MotionFilter(now, np.array(self._last["target"])), False

    def take(self, request: Request, now: float) -> bool:
        """Take `request` if it is the stream's next pose, and return whether it is."""
        (leg,), elapsed = request.legs, now - self._heard_at
        step = math.dist(leg["target"], self._last["target"])
        is_alike = (leg["heading"] == "start") == (self._first["heading"] == "start")
        is_alike &= leg["heading"] == "start" or math.isfinite(leg["heading"])
        is_near = step <= self._fastest * max(elapsed, self._interval)
        if not (elapsed < _LONGEST_PAUSE and is_alike and is_near):
            return False
        super().__init__(request.frame)
        self._last, self._is_moving = leg, step > 10**-_DECIMALS
        if elapsed > _SHORTEST_INTERVAL:
            self._heard_at, self._interval = now, elapsed
            self._filter.add(now, np.array(leg["target"]))
        return True

    def placement(self, now: float) -> Placement:
        if self._last is self._first:
            return super().placement(now)
        moved, velocity = self._moved(), np.zeros(3)
        place, facing = moved[:3] @ [*self._last["target"], 1], math.atan2(moved[1, 0], moved[0, 0])
        is_live = now - self._heard_at < _MISSED_INTERVALS * self._interval
        if self._is_moving and is_live and self._filter.samples >= _FEWEST_POSES:
            then, next_ = self._filter.at(self._heard_at + np.array([0, self._interval]))
            place, velocity = self._filter.at(np.array([now]))[0], (next_ - then) / self._interval
        if self._first["heading"] != "start":
            facing = shortest_turn(facing + self._last["heading"] - self._first["heading"])
        shift = _rounded(place - self._first["target"])
        return Placement(shift, 0.0, round(facing, _DECIMALS), _rounded(velocity))


def _rounded(values: Array) -> tuple[float, float, float]:
    x, y, z = values.round(_DECIMALS).tolist()
    return x, y, z
