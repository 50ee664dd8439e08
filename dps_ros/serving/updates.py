"""What changes a goal that is under way: its frame, the current, or a later message."""

import math
from collections.abc import Callable

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.control.task import RobotTask
from dps_ros.execution.guidance.lookout import barred
from dps_ros.maths.arrays import Array
from dps_ros.serving.anchor import Anchor, PoseStream
from dps_ros.serving.dispatcher import Dispatcher
from dps_ros.serving.requests import Request
from dps_ros.serving.resent import rest_of

_ANOTHER_CURRENT = 0.05
"""A free heading is chosen again once the estimate has changed by this much (m/s)."""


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
