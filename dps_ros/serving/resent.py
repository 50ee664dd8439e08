"""A route that is sent again while the robot is on it, as a path planner does."""

from dataclasses import replace

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.serving.requests import Request

_AHEAD = 0.3
"""Points that are no further along than this count as passed, as a share of the radius."""
_AS_NEAR = 0.3
"""A stretch that is further off than the nearest by less than this share of it may be the one."""


def rest_of(
    request: Request, earlier: Request, place: Array, to_go: float, radius: float
) -> Request | None:
    """The part of a route that lies ahead of a robot at `place` (m); None if it is not on it.

    The robot has `to_go` metres left of the `earlier` route. Where a route passes it twice, that
    says which time it is, if the two begin alike. `radius` is the goal's (m).
    """
    points, before = (np.array(one.legs[0]["waypoints"], float) for one in (request, earlier))
    if len(points) < 2:
        return None
    lines = np.diff(points, axis=0)
    lengths = np.linalg.norm(lines, axis=1)
    shares = (((place - points[:-1]) * lines).sum(axis=1) / (lengths**2 + 1e-12)).clip(0, 1)
    distances = np.linalg.norm(points[:-1] + shares[:, np.newaxis] * lines - place, axis=1)
    if not distances.min() < radius:
        return None
    ends, covered = np.cumsum(lengths), 0.0
    if np.linalg.norm(points[0] - before[0]) < radius:
        covered = np.linalg.norm(np.diff(before, axis=0), axis=1).sum() - to_go
    along = (ends - (1 - shares) * lengths)[distances < distances.min() + _AS_NEAR * radius]
    distances = distances[distances < distances.min() + _AS_NEAR * radius]
    here = along[np.argmin(np.abs(along - covered) / radius * _AS_NEAR + distances / radius)]
    first = min(int(np.searchsorted(ends, here + _AHEAD * radius)) + 1, len(points) - 1)
    return replace(request, legs=(request.legs[0] | {"waypoints": points[first:].tolist()},))
