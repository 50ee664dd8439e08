"""Coordinate frames: the pose, in the mission's frame, of a goal's, a target's or a fence's."""

from typing import Protocol

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array

TF_PATIENCE = 1.0
"""How long a message waits for the transform of its stamp (s)."""
_FROM_NED = np.array([[0.0, 1, 0, 0], [1, 0, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]])
"""The 4 by 4 transform from north-east-down to east-north-up."""
_FROM_FRD = np.diag([1.0, -1, -1, 1])
"""The 4 by 4 transform from forward-right-down to forward-left-up."""


class FrameError(InputError):
    """A frame cannot be placed."""


class FrameNotReadyError(FrameError):
    """TF cannot place a frame, but may be able to in a moment."""


class Tree(Protocol):
    """The tree of TF's frames."""

    def lookup(self, parent: str, child: str, stamp: int) -> tuple[Array, bool]:
        """The 4 by 4 pose of `child` in `parent`, and whether that is static.

        `stamp` is in nanoseconds, or 0 for the latest. `FrameNotReadyError` if there is none.
        """

    def ancestors(self, frame: str) -> list[str] | None:
        """The frames from the parent of `frame` up to its root; None if it is not known."""


class Frames:
    """Finds the pose of any named frame in the mission's.

    The robot's own two frames need no TF. Any other needs a `tree`.

    Args:
        world: The frame of the robot's state, as the robot names it.
        body: The frame of its body or tool, as the robot names it.
        alias: The name of the mission's own frame.
        is_ned: Whether the robot's frames are north-east-down and forward-right-down.
    """

    def __init__(self, world: str, body: str, alias: str, *, is_ned: bool) -> None:
        self._world, self._body, self._alias = (name.lstrip("/") for name in (world, body, alias))
        self._world = self._world or self._alias
        self._from_world: Array = _FROM_NED if is_ned else np.eye(4)
        self._from_body: Array = _FROM_FRD if is_ned else np.eye(4)
        self.own_name = self._world
        """The name under which a place in the mission's frame can be given back; "" always can."""
        if is_ned:
            self.own_name = "" if self._alias == self._world else self._alias
        self.tree: Tree | None = None

    def needs_tree(self, frame: str) -> bool:
        """Whether `frame` is none of the robot's own, and so must be looked up in TF."""
        return frame.lstrip("/") not in ("", self._world, self._body)

    def mounting(self, frame: str) -> Array | None:
        """The 4 by 4 pose of `frame` on the vehicle or the tool, if it is fixed to that."""
        frame = frame.lstrip("/")
        if frame and frame == self._body:
            return self._from_body
        if (
            self.tree
            and self.needs_tree(frame)
            and self._body in (self.tree.ancestors(frame) or ())
        ):
            pose, is_static = self.tree.lookup(self._body, frame, 0)
            return self._from_body @ pose if is_static else None
        return None

    def is_outside(self, frame: str) -> bool:
        """Whether TF has `frame` beside or above the state's, as `map` is above `odom`."""
        frame = frame.lstrip("/")
        if not (self.tree and self.needs_tree(frame)):
            return False
        ancestors = self.tree.ancestors(frame)
        return ancestors is not None and self._world not in ancestors

    def pose(self, frame: str, stamp: int = 0) -> Array:
        """The 4 by 4 pose of `frame` in the mission's at `stamp` (ns), or by default the latest."""
        frame = frame.lstrip("/")
        if frame == self._world:
            return self._from_world
        is_in_tree = self.tree and self.tree.ancestors(frame) is not None
        if not frame or (frame == self._alias and not is_in_tree):
            return np.eye(4)
        if self.tree is None:
            own = " or ".join(f"'{name}'" for name in (self._world, self._body) if name)
            raise FrameError(f"its frame is '{frame}'; give it in {own}, or install tf2_ros")
        return self._from_world @ self.tree.lookup(self._world, frame, stamp)[0]
