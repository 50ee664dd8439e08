"""What changes a goal that is under way: its frame, the current, or a later message."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.control.task import RobotTask
from dps_ros.execution.guidance.lookout import barred
from dps_ros.maths.arrays import Array
from dps_ros.serving.anchor import Anchor, PoseStream
from dps_ros.serving.dispatcher import Dispatcher
from dps_ros.serving.requests import Request

_AHEAD = 0.3
"""Points that are no further along than this count as passed, as a share of the radius."""
_AS_NEAR = 0.3
"""How much further off than the nearest stretch the robot's own may be, in radii.

It also weighs the distance along the route against the distance off it, to choose among them.
"""
_MOST_COMPARED = 30
"""Roughly how many of the passed points are compared with the route that was driven."""
_ANOTHER_CURRENT = 0.05
"""A free heading is chosen again once the estimate has changed by this much (m/s)."""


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


class Updates:
    """Applies changes to the running goal: a moved frame, a new current, a streamed message.

    In each method, `last` is the request of the latest goal, which has not ended.
    """

    def __init__(self, task: RobotTask, dispatcher: Dispatcher, now: Callable[[], float]) -> None:
        self._task, self._dispatcher, self._now = task, dispatcher, now

    def anchor_of(self, request: Request) -> Anchor:
        """Return the anchor that is to move the goal of a valid request."""
        if request.stream == "poses" and self._task.can_pursue:
            return PoseStream(request, self._now(), self._task.safety.max_command)
        return Anchor(request.frame)

    def may_update(self, request: Request, last: Request) -> bool:
        """Whether both came on one topic that streams. A person's yes is for the goal they saw."""
        is_streamed = request.stream is not None and request.stream == last.stream
        return is_streamed and not (request.fault or self._task.safety.approve)

    def absorbs(self, request: Request, last: Request, anchor: Anchor) -> bool:
        """Take `request` if it is only the next pose for `anchor`, or the same route again."""
        if not self.may_update(request, last):
            return False
        if not isinstance(anchor, PoseStream):
            return request.legs == last.legs
        is_allowed = not barred(self._task, np.array(request.legs[0]["target"]))
        return is_allowed and anchor.take(request, self._now())

    def rest_of(self, request: Request, last: Request, state: Array) -> Request | None:
        """The part of a route that lies ahead, if it takes over from one that the robot is on."""
        present = self._dispatcher.present
        if not (
            request.is_replanned and last.is_replanned and present and present.order.number > 0
        ):
            return None
        place = self._task.robot.space.task_state(state).position
        radius = present.reference.goal.length_scale
        return rest_of(request, last, place, present.distance_to_go(place), radius)

    def keep_up(self, current: Callable[[], Triple]) -> None:
        """Tell the executor how the present order has moved, and of a new `current` (m/s)."""
        present, dispatcher = self._dispatcher.present, self._dispatcher
        if present is None or dispatcher.is_unanswered:
            return
        if present.order.number < 0 and self._task.robot.handling.holds_itself:
            return
        placement = dispatcher.anchor and dispatcher.anchor.placement(self._now())
        if placement and placement != present.order.placement:
            dispatcher.revise(placement=placement)
        if not present.reference.has_free_heading:
            return
        latest = current()
        if math.dist(latest, present.order.current) > _ANOTHER_CURRENT:
            present.reference.face(latest, present.order.crab)
            dispatcher.revise(current=latest)
