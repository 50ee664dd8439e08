"""Where a served robot waits between its goals."""

import itertools
import math
from dataclasses import replace

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.execution.job import Job, Purpose
from dps_ros.execution.orders import Correction, Order, station
from dps_ros.goals.dock import Dock
from dps_ros.goals.legs import pursuing_leg
from dps_ros.maths.arrays import Array

_DOCKED_TIMEOUT = 1e-3
"""A docked robot lets go at once of a target that is lost or jumps: it may be another (s)."""


class Stations:
    """Makes the executor's own station-keeping jobs, whose numbers count down from -1."""

    def __init__(self, task: RobotTask, radius: float) -> None:
        """`radius` is that of the mission's goal (m)."""
        self._task, self._radius, self._numbers = task, radius, itertools.count(-1, -1)
        self._correction = Correction()

    def learn_from(self, order: Order) -> None:
        """Keep a planner's model, so that a new station is regulated from its first step."""
        if order.correction.response.size:
            self._correction = Correction(response=order.correction.response)

    def here(self, state: Array) -> Job:
        """A wait where the robot is, facing as it does."""
        return self._job(station(self._task, next(self._numbers), state, None, self._radius))

    def after(self, job: Job, state: Array) -> Job:
        """Return the wait that follows `job`, for a robot in `state`.

        A robot that has only passed its target is not sent back by a way that nobody planned.
        """
        live, reference = job.live, job.reference
        if live is None or not job.is_complete or (job.guide and job.guide.failure):
            return self.here(state)
        leg = pursuing_leg(reference.goal)
        if leg and (job.purpose is Purpose.STATION or isinstance(leg.goal, Dock)):
            return self._docked(state)
        if job.purpose is Purpose.STATION and not reference.moves:
            return Job(job.order, job.purpose, reference, job.law)
        if job.purpose is Purpose.STATION:  # It circles on from where it is.
            place = np.array(job.order.legs[0]["target"])
        elif job.has_succeeded and math.hypot(*live.error_at_end) < reference.goal.length_scale:
            place = live.wanted(live.step).position
        else:
            return self.here(state)
        return self._job(station(self._task, next(self._numbers), state, place, self._radius))

    def _docked(self, state: Array) -> Job:
        """The wait in a dock. A vehicle follows it, since a dock that sways would strike it."""
        order = station(self._task, next(self._numbers), state, None, self._radius)
        if not self._task.robot.handling.holds_itself:
            keys = {
                "goal": "follow",
                "heading": "track",
                "radius": self._radius,
                "timeout": _DOCKED_TIMEOUT,
            }
            order = replace(order, legs=(keys,))
        return self._job(order)

    def _job(self, order: Order) -> Job:
        order, reference = replace(order, correction=self._correction), order.reference(self._task)
        return Job(order, Purpose.STATION, reference, order.correction.law(reference))
