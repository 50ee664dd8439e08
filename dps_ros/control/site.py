"""A fence and zones that are given in another frame than the state's."""

import numpy as np

from dps_ros.limits.fence import Fence
from dps_ros.limits.polygons import Polygons
from dps_ros.maths.arrays import Array


def outline(corners: Array) -> Array:
    """The four corners, as seen from above, of the box between a lowest and a highest one."""
    (west, south), (east, north) = corners[:, :2]
    return np.array([[west, south], [east, south], [east, north], [west, north]])


class Site:
    """A fence and zones that move with their own frame.

    The `zones` include the fence's outline, since that may be turned and a `Fence` cannot be.
    """

    def __init__(self, fence: Fence, zones: Polygons) -> None:
        self._fence, self._zones = fence, zones
        self._corners, self._polygons = fence.corners.copy(), [*zones.polygons]
        self.is_placed = False

    def place(self, pose: Array) -> None:
        """Move the limits to their frame's 4 by 4 `pose` in the mission's. Tilt is ignored."""
        east, north = pose[:2, 0] / np.hypot(*pose[:2, 0])
        level = pose[:2, 1] @ (-north, east)
        handedness = np.sign(level)  # A north-east-down frame is mirrored, as seen from above.
        axes = np.array([[east, north], [-north * handedness, east * handedness]])
        self._zones.move([corners @ axes + pose[:2, 3] for corners, _ in self._polygons])
        moved_outline = outline(self._corners) @ axes + pose[:2, 3]
        self._fence.corners[:, :2] = moved_outline.min(axis=0), moved_outline.max(axis=0)
        self._fence.corners[:, 2] = np.sort(handedness * self._corners[:, 2] + pose[2, 3])
        self.is_placed = True
