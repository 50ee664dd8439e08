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
    """Moves them with that frame. The `zones` include the fence's outline, which may be turned."""

    def __init__(self, fence: Fence, zones: Polygons) -> None:
        self._fence, self._zones = fence, zones
        self._corners, self._polygons = fence.corners.copy(), [*zones.polygons]
        self.is_placed = False

    def place(self, pose: Array) -> None:
        """Take the 4 by 4 pose of their frame in the mission's. Its tilt is left out."""
        east, north = pose[:2, 0] / np.hypot(*pose[:2, 0])
        level = pose[:2, 1] @ (-north, east)
        handed = np.sign(level)  # A north-east-down frame is mirrored, as seen from above.
        axes = np.array([[east, north], [-north * handed, east * handed]])
        self._zones.move([corners @ axes + pose[:2, 3] for corners, _ in self._polygons])
        around = outline(self._corners) @ axes + pose[:2, 3]
        self._fence.corners[:, :2] = around.min(axis=0), around.max(axis=0)
        self._fence.corners[:, 2] = np.sort(handed * self._corners[:, 2] + pose[2, 3])
        self.is_placed = True
