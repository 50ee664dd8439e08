"""A route that is sent again while the robot is on it, as a path planner does."""

from dataclasses import replace

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.serving.requests import Request

_AHEAD = 0.3
"""Points that are no further along than this count as passed, as a share of the radius."""
_AS_NEAR = 0.3
"""How much further off than the nearest stretch the robot's own may be, in radii.

It also weighs the distance along the route against the distance off it, to choose among them.
"""
_MOST_COMPARED = 30
"""Roughly how many of the passed points are compared with the route that was driven."""


def rest_of(
    request: Request, earlier: Request, place: Array, to_go: float, radius: float
) -> Request | None:
    """Cut a re-sent route down to the part that lies ahead of the robot.

    Args:
        request: The new route.
        earlier: The route that the robot is on.
        place: Where the robot is (m), shape (3,).
        to_go: The distance left of `earlier` (m). Where a route passes the robot twice, this says
            which time it is, if the two routes begin alike.
        radius: The goal's radius (m).

    Returns:
        The request without its passed waypoints, or None if the robot is not on that route.
    """
    points, before = (np.array(sent.legs[0]["waypoints"], float) for sent in (request, earlier))
    if len(points) < 2 or not np.isfinite(points).all():
        return None
    covered = _lengths(before).sum() - to_go
    distances, along = _beside(points, place)
    is_near = distances < min(distances.min() + _AS_NEAR * radius, radius)
    if not is_near.any():
        return None
    expected = covered if np.linalg.norm(points[0] - before[0]) < radius else 0.0
    here = along[is_near][np.argmin((_AS_NEAR * np.abs(along - expected) + distances)[is_near])]
    passed = int(np.searchsorted(np.cumsum(_lengths(points)), here + _AHEAD * radius)) + 1
    passed = min(passed, len(points) - 1)
    # What it leaves out must have been driven. Otherwise it is another route that comes by here.
    is_driven = np.append(0, np.cumsum(_lengths(before))) <= covered
    driven = np.vstack([before[0], before[is_driven], place])
    for point in points[: passed : 1 + passed // _MOST_COMPARED]:
        if _beside(driven, point)[0].min() > radius:
            return None
    return replace(request, legs=(request.legs[0] | {"waypoints": points[passed:].tolist()},))


def _lengths(points: Array) -> Array:
    return np.asarray(np.linalg.norm(np.diff(points, axis=0), axis=1))


def _beside(points: Array, place: Array) -> tuple[Array, Array]:
    """Project `place` on each segment of a polyline: the distances off and along it (m)."""
    lines, lengths = np.diff(points, axis=0), _lengths(points)
    shares = (((place - points[:-1]) * lines).sum(axis=1) / (lengths**2 + 1e-12)).clip(0, 1)
    distances = np.linalg.norm(points[:-1] + shares[:, np.newaxis] * lines - place, axis=1)
    return distances, np.cumsum(lengths) - (1 - shares) * lengths
