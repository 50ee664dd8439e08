"""Collision-free paths in joint space, by RRT-Connect (Kuffner and LaValle, 2000)."""

import math
from collections.abc import Callable

import numpy as np

from dps_ros.maths.arrays import Array

IsClear = Callable[[Array, Array], bool]
"""A test of whether the straight path between two joint positions is free of collisions."""

_MAX_SAMPLES = 3000
"""The number of random samples after which the planner gives up."""
_MAX_EXTENSION = 0.5
"""The longest edge that is added to a tree (rad or m)."""
_MAX_BACKING_POSES = 40
"""The most poses in a back-off, counting the one that it starts from."""
_BACKING_STEP = 0.01
"""The furthest that any joint moves in one step of a back-off (rad or m)."""


def back_off(pose: Array, room: Callable[[Array], float], ranges: Array) -> list[Array]:
    """The poses after `pose` of a gradient ascent on `room`, until that is above 0 or stalls.

    `ranges` has the lowest and highest value of each joint, shape (2, joints).
    """
    way = [pose]
    while len(way) < _MAX_BACKING_POSES and (now := room(way[-1])) <= 0:
        slope = np.array([room(way[-1] + step) - now for step in 1e-3 * np.eye(len(pose))])
        ahead = (way[-1] + _BACKING_STEP * slope / (np.abs(slope).max() or 1)).clip(*ranges)
        if room(ahead) <= now:
            break
        way.append(ahead)
    return way[1:]


def plan(first: Array, last: Array, is_clear: IsClear, ranges: Array) -> list[Array] | None:
    """The poses to pass after `first`, ending with `last`; None if no way is found."""
    if is_clear(first, last):
        return [last]
    rng, trees = np.random.default_rng(0), [_Tree(first), _Tree(last)]
    for attempt in range(_MAX_SAMPLES):
        # Near the two poses at first, so that the arm makes no wider sweep than it must.
        spread = 0.3 + math.pi * attempt / _MAX_SAMPLES
        sides = np.minimum(first, last) - spread, np.maximum(first, last) + spread
        low, high = np.clip(sides, *ranges)
        growing, connecting = trees if attempt % 2 else trees[::-1]
        if growing.extend(low + (high - low) * rng.random(len(first)), is_clear):
            tip = growing.poses[-1]
            while connecting.extend(tip, is_clear):
                if np.array_equal(connecting.poses[-1], tip):
                    return _shortened([*trees[0].branch()[::-1], *trees[1].branch()], is_clear)
    return None


class _Tree:
    """A rapidly-exploring random tree of joint positions."""

    def __init__(self, root: Array) -> None:
        self.poses, self._parents = [root], [-1]

    def extend(self, towards: Array, is_clear: IsClear) -> bool:
        """Grow one edge from the nearest pose `towards` another; return whether it was clear."""
        gaps = np.linalg.norm(np.array(self.poses) - towards, axis=1)
        nearest = int(gaps.argmin())
        start, gap = self.poses[nearest], gaps[nearest]
        end = towards if gap <= _MAX_EXTENSION else start + (towards - start) * _MAX_EXTENSION / gap
        if clear := is_clear(start, end):
            self.poses.append(end)
            self._parents.append(nearest)
        return clear

    def branch(self) -> list[Array]:
        """The poses from the newest to the tree's root."""
        indices = [len(self.poses) - 1]
        while indices[-1]:
            indices.append(self._parents[indices[-1]])
        return [self.poses[index] for index in indices]


def _shortened(way: list[Array], is_clear: IsClear) -> list[Array]:
    """The path after its first pose, with greedy shortcuts wherever they are clear."""
    kept = [0]
    while kept[-1] < len(way) - 1:
        later = range(len(way) - 1, kept[-1] + 1, -1)
        kept.append(next((i for i in later if is_clear(way[kept[-1]], way[i])), kept[-1] + 1))
    return [way[index] for index in kept[1:]]
