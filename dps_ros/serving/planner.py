"""One round of planning: from where the robot will be when the round ends."""

import itertools
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dps_ros.errors import InputError
from dps_ros.execution.orders import Correction, Order
from dps_ros.goals.carry import Carry
from dps_ros.goals.legs import scores_of
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.serving.outlook import Outlook
from dps_ros.serving.planning import Search, response_time
from dps_ros.serving.requests import checked
from dps_ros.serving.tracker import Tracker
from dps_ros.tasks import Episode
from dps_ros.tasks.robot.control_law import Memory
from dps_ros.tasks.robot.reference import Reference
from dps_ros.tasks.robot.settings import MAX_STEPS
from dps_ros.tasks.robot.task import RobotTask

_LEAST_SEARCH = 5  # A round lasts at least this many times as long as choosing its result does.
_SHORTEST_REST = 5  # Steps. Less of a goal is not worth a plan.
_LONGEST_WAY, _SPARE, _SETTLING = 6.0, 1.25, 2.0  # In straight ways, as a share, in response times.
_TURNING = 15.0
"""The time that a slow vehicle may need to turn about and settle (s)."""


class Present(NamedTuple):
    """What the robot is doing."""

    order: Order
    reference: Reference
    step: int
    memory: Memory
    is_halted: bool

    @property
    def is_timeless(self) -> bool:
        """Whether it waits at a point, so that one step is like any other."""
        return self.order.number < 0 and not self.reference.moves


@dataclass(frozen=True)
class Plan:
    """An order, and what is expected of it."""

    order: Order
    reference: Reference
    ahead: Episode
    """As far as it has been planned."""
    whole: Episode

    @cached_property
    def path(self) -> Array:
        """Where the tool is expected to go (m)."""
        return self.reference.motion(self.whole.trace).path

    @cached_property
    def scores(self) -> dict[str, str]:
        """As in a `Result`."""
        return scores_of(self.reference.goal, self.reference.motion(self.whole.trace))


class Planner:
    """Its rounds yield after each small piece of work, and end by the clock `now` (s)."""

    def __init__(
        self, mission: Mission, task: RobotTask, tracker: Tracker, now: Callable[[], float]
    ) -> None:
        self._mission, self._task, self._tracker, self._now = mission, task, tracker, now
        self._rounds, self._choosing = itertools.count(), 0.0

    def fault(self, legs: tuple[dict[str, Any], ...], *, until_there: bool) -> str:
        """Why a goal could not begin from where the robot is, or nothing."""
        if not self._tracker.is_ready:
            return "the robot is not ready"
        task, conditions = self._task, self._tracker.conditions()
        start = task.axes.position(task.robot.dynamics.body_at(conditions, self._tracker.state))
        if until_there:
            legs = (legs[0] | {"duration": min(3600, MAX_STEPS * task.period)},)
        try:
            course = task.robot.space.course(self._tracker.state)
            self._checked(Order(0, legs, tuple(start.tolist()), course=course))
        except InputError as error:
            return str(error)
        return ""

    def first(
        self,
        present: Present,
        order: Order,
        known: list[Correction],
        seconds: float,
        *,
        until_there: bool,
    ) -> Generator[None, None, Plan]:
        """The plan for a goal that begins in `seconds`. `InputError` if it is out of bounds."""
        deadline, outlook = self._now() + seconds, self._outlook(present, seconds)
        outlook.begin_another_goal()
        order = replace(order, start=outlook.start, course=outlook.course)
        if until_there:
            order = self._timed(order, outlook)
        reference = self._checked(order)
        search = Search(self._task, outlook, reference, 0, next(self._rounds))
        correction = yield from self._search(search, outlook, known, deadline, afresh=True)
        ahead = whole = outlook.episode(correction, search.window)
        if search.window.steps < reference.steps:
            whole = outlook.episode(correction, reference)
        if ahead.status == "ok" and whole.status != "ok":
            # Later rounds will not keep this feed-forward, and may always fall back on none.
            correction = correction.ending()
            whole = outlook.episode(correction, reference)
        return Plan(replace(order, correction=correction), reference, ahead, whole)

    def again(
        self, present: Present, known: list[Correction], seconds: float, *, afresh: bool
    ) -> Generator[None, None, tuple[Correction, Episode] | None]:
        """The present order's correction from `seconds` on, and its episode; None if it ends."""
        seconds = max(seconds, _LEAST_SEARCH * self._choosing)
        first = 0 if present.is_timeless else present.step + round(seconds / self._task.period)
        if first + _SHORTEST_REST > present.reference.steps:
            return None
        deadline, outlook = self._now() + seconds, self._outlook(present, seconds)
        search = Search(self._task, outlook, present.reference, first, next(self._rounds))
        known = [present.order.correction, *known]
        correction = yield from self._search(search, outlook, known, deadline, afresh=afresh)
        return correction, outlook.episode(correction, search.window)

    def _search(
        self,
        search: Search,
        outlook: Outlook,
        known: list[Correction],
        deadline: float,
        *,
        afresh: bool,
    ) -> Generator[None, None, Correction]:
        """A model that does not explain the robot's motion is no ground for a correction."""
        if self._tracker.is_lost and outlook.episode(Correction(), search.window).status == "ok":
            return Correction()
        for _ in search.steps(known, afresh=afresh):
            if self._now() + self._choosing >= deadline:
                break
            yield
        began, best = self._now(), search.best()
        self._choosing = min(self._now() - began, 0.5)
        return best

    @property
    def _bounds(self) -> RobotTask:
        """The task, with limits that a robot on its way back in is within."""
        return self._task.admitting(self._tracker.state)

    def _checked(self, order: Order) -> Reference:
        return checked(self._task, self._bounds, order, self._tracker.conditions())

    def _outlook(self, present: Present, seconds: float) -> Outlook:
        rng = self._mission.rng("outlook", next(self._rounds))
        outlook, order, reference = (
            Outlook(self._bounds, self._tracker, present.memory, rng),
            *present[:2],
        )
        if present.is_halted:
            return outlook
        first = 0 if present.is_timeless else present.step
        if (last := min(first + round(seconds / self._task.period), reference.steps)) > first:
            outlook.advance(order.correction, reference.between(first, last))
        return outlook

    def _timed(self, order: Order, outlook: Outlook) -> Order:
        """With the time that the base controller needs, or else with time for a detour."""
        task, (leg,) = self._task, order.legs
        if task.robot.goals.get(Carry, Carry).Settings.duration is None:  # It works its own out.
            return order
        start = task.robot.space.task_state(
            task.robot.handling.ready_at(np.array(order.start))
        ).position
        unit, gains = response_time(task), task.controller.kernel_gains
        speed = min(task.safety.max_command, np.inf if gains is None else gains[3].min())
        straight = float(np.abs(leg["target"] - start).max() / speed)
        turning = 0.0 if leg["heading"] == "start" else _TURNING
        seconds = min(max(_LONGEST_WAY * straight + 4 * unit, turning), 3600.0)
        trial = replace(order, legs=(leg | {"duration": seconds},))
        reference = self._checked(trial)
        if (episode := outlook.episode(Correction(), reference)).success:
            outside = reference.motion(episode.trace).distances >= leg["radius"]
            if turning:
                turns = episode.trace["state"][:, task.axes.count] - leg["heading"]
                outside |= np.cos(turns) < np.cos(task.safety.heading_tolerance)
            seconds = (
                _SPARE * task.period * np.flatnonzero(np.append(True, outside))[-1]
                + _SETTLING * unit
            )
        return replace(order, legs=(leg | {"duration": round(float(seconds), 1)},))
