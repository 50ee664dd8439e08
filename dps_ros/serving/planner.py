"""One round of planning: from where the robot will be when the round ends."""

import itertools
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.control.control_law import Memory
from dps_ros.control.reference import Reference
from dps_ros.control.settings import MAX_STEPS
from dps_ros.control.task import RobotTask
from dps_ros.errors import InputError
from dps_ros.estimation.identification.response import step_response
from dps_ros.execution.orders import Correction, Order
from dps_ros.goals.carry import Carry
from dps_ros.goals.legs import pursuing_leg
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.serving.moving_horizon import MovingHorizonEstimator
from dps_ros.serving.plan import Plan
from dps_ros.serving.planning import Search, response_time
from dps_ros.serving.requests import checked
from dps_ros.serving.routing import routed
from dps_ros.serving.speed import kept_speed
from dps_ros.serving.state_ensemble import StateEnsemble
from dps_ros.tasks import Episode

_LEAST_SEARCH = 5  # A round lasts at least this many times as long as choosing its result does.
_SHORTEST_REST = 5  # Steps. Less of a goal is not worth a plan.
_LONGEST_WAY, _SPARE, _SETTLING = 6.0, 1.25, 2.0  # In straight ways, as a share, in response times.
_TURNING = 15.0
"""The time that a slow vehicle may need to turn about and settle (s)."""
_DOUBT = 1.2
"""How much more error than the base controller the regulator may have in the model."""
_QUICK_ROUND = 0.15
"""A search before setting off in open water. The rounds under way make up for its brevity (s)."""
_AT_ONCE = 0.1
"""From the beginning of a round with no search until its order is in force (s)."""


class Present(NamedTuple):
    """What the robot is doing."""

    order: Order
    reference: Reference
    step: int
    memory: Memory
    is_halted: bool
    usual_error: float
    is_faded: bool
    """Both as in a `Report`."""

    @property
    def is_timeless(self) -> bool:
        """Whether it waits at a point, so that one step is like any other."""
        return self.order.number < 0 and not self.reference.moves

    @property
    def is_led(self) -> bool:
        """Whether its place moves as no plan can foresee."""
        return any(self.order.placement.velocity) or bool(pursuing_leg(self.reference.goal))

    def distance_to_go(self, place: Array) -> float:
        """From a robot at `place` to its reference, and along that to the end (m)."""
        rest = self.reference.tables.position[self.step :]
        way = np.vstack([place, rest if len(rest) else self.reference.tables.position[-1]])
        return float(np.linalg.norm(np.diff(way, axis=0), axis=1).sum())

    def moved_to(self, place: Array) -> "Present":
        """With a reference that is at `place` now (m), unless that makes little difference."""
        wanted = self.reference.at(self.step)
        shift, step = place - wanted.position, wanted.velocity * self.reference.times[1]
        if np.linalg.norm(shift) < np.linalg.norm(step) + self.reference.goal.length_scale / 10:
            return self
        return self._replace(reference=self.reference.shifted_by(shift))


class _Round(NamedTuple):
    """A goal as it will begin, and the means to plan it."""

    outlook: StateEnsemble
    order: Order
    search: Search
    remark: str


class Amendment(NamedTuple):
    """The result of a round for the present order."""

    correction: Correction
    episode: Episode
    """What the model expects of it, as far as it has been planned."""
    is_searched: bool
    """Whether the round had to search. If so, the next should follow at once."""


class Planner:
    """Its rounds yield after each small piece of work, and end by the clock `now` (s).

    The *plain* correction is the regulator, or none for a robot that has no regulator. It needs no
    search and no further round, so a robot sets off under it wherever it would meet the goal.
    """

    def __init__(
        self,
        mission: Mission,
        task: RobotTask,
        tracker: MovingHorizonEstimator,
        now: Callable[[], float],
    ) -> None:
        self._mission, self._task, self._tracker, self._now = mission, task, tracker, now
        self._rounds, self._choosing = itertools.count(), 0.0
        self._regulator: tuple[object, Correction] = None, Correction()
        """With the model that it is of."""

    def fault(self, order: Order, *, until_there: bool) -> str:
        """Why a goal could not begin from where the robot is, or nothing."""
        if not self._tracker.is_ready:
            return "the robot is not ready"
        task, conditions, legs = self._task, self._tracker.conditions(), order.legs
        start = task.axes.position(task.robot.dynamics.body_at(conditions, self._tracker.state))
        if until_there:
            legs = (legs[0] | {"duration": min(3600, MAX_STEPS * task.period)},)
        try:
            course = task.robot.space.course(self._tracker.state)
            order = replace(order, legs=legs, start=tuple(start.tolist()), course=course)
            self._checked(routed(self._bounds, order))
        except InputError as error:
            return str(error)
        return ""

    def at_once(
        self, present: Present, order: Order, *, until_there: bool
    ) -> Generator[None, None, Plan | None]:
        """The plain plan, if it meets the goal safely. `InputError` if that is out of bounds."""
        outlook, order, search, remark = self._begin(present, order, _AT_ONCE, until_there)
        yield
        reference = search.reference
        plain, whole = self._plain(present, outlook, reference)
        if not self._meets(reference, whole):
            return None
        if not (yield from search.keeps_limits(plain)):
            return None
        order = replace(order, correction=plain)
        return Plan(order, reference, whole, whole, present.usual_error, remark=remark)

    def quickly(
        self, present: Present, order: Order, known: list[Correction], *, until_there: bool
    ) -> Generator[None, None, Plan | None]:
        """The plan of a brief search, if that is safe on every sample."""
        deadline = self._now() + _QUICK_ROUND
        begun = self._begin(present, order, _QUICK_ROUND, until_there)
        plan = yield from self._searched_plan(present, begun, known, deadline)
        return plan if (yield from begun.search.keeps_limits(plan.order.correction)) else None

    def first(
        self,
        present: Present,
        order: Order,
        known: list[Correction],
        seconds: float,
        *,
        until_there: bool,
    ) -> Generator[None, None, Plan]:
        """The searched plan for a goal that begins in `seconds`. `InputError` as for `at_once`."""
        deadline = self._now() + seconds
        begun = self._begin(present, order, seconds, until_there)
        return (yield from self._searched_plan(present, begun, known, deadline))

    def _searched_plan(
        self, present: Present, begun: _Round, known: list[Correction], deadline: float
    ) -> Generator[None, None, Plan]:
        outlook, order, search, remark = begun
        plain = self._plain(present, outlook, search.window)
        correction = yield from self._search(search, plain, known, deadline, afresh=True)
        correction = correction.ending()
        reference, window, share = search.reference, search.window, 1.0
        ahead = outlook.episode(correction, window)
        whole = outlook.episode(correction, reference)
        if reference.is_tracked and correction.heights.any():
            alone = outlook.episode(Correction(), window)
            share = min(ahead.reward / min(alone.reward, -1e-12), 1.0)
        plan = replace(order, correction=correction), reference, ahead, whole
        share = share if window.steps < reference.steps else 1.0
        return Plan(*plan, present.usual_error, share, remark)

    def again(
        self, present: Present, known: list[Correction], seconds: float, *, afresh: bool
    ) -> Generator[None, None, Amendment | None]:
        """The present order's correction from `seconds` on; None if it is about to end."""
        seconds = max(seconds, _LEAST_SEARCH * self._choosing)
        first = 0 if present.is_timeless else present.step + round(seconds / self._task.period)
        if first + _SHORTEST_REST > present.reference.steps:
            return None
        deadline, outlook = self._now() + seconds, self._outlook(present, seconds)
        search = Search(self._task, outlook, present.reference, first, next(self._rounds))
        plain, episode = self._plain(present, outlook, search.window)
        in_force = present.order.correction
        yield
        is_station = present.order.number < 0 and episode.status == "ok"
        # On the way to a place a search may still gain time, as by a current or a calm layer.
        away = search.window.motion(episode.trace).distances[0]
        is_there = search.window.is_tracked or away < search.window.goal.length_scale
        is_met = self._regulates(search.window) and is_there and self._meets(search.window, episode)
        if is_station or is_met or present.is_led:
            return Amendment(plain, episode, is_searched=False)
        afresh |= not in_force.heights.any()
        known = [in_force, *known]
        correction = yield from self._search(
            search, (plain, episode), known, deadline, afresh=afresh
        )
        correction = correction.ending()
        return Amendment(correction, outlook.episode(correction, search.window), is_searched=True)

    def _plain(
        self, present: Present, outlook: StateEnsemble, reference: Reference
    ) -> tuple[Correction, Episode]:
        """The plain correction, and its episode. Only a regulator that helps is that."""
        task, tracker = self._task, self._tracker
        alone = outlook.episode(Correction(), reference)
        stays_faded = present.is_faded and reference.moves == present.reference.moves
        if stays_faded or not self._regulates(reference):
            return Correction(), alone
        if self._regulator[0] is not tracker.model:
            response = step_response(task, tracker.conditions(), tracker.state)
            self._regulator = tracker.model, Correction(response=response)
        regulated = outlook.episode(self._regulator[1], reference)
        ours, theirs = (
            reference.motion(one.trace).rms_shares().sum() for one in (regulated, alone)
        )
        # The model lacks the waves and the target that the regulator is for.
        is_worse = ours > _DOUBT * (theirs + present.usual_error)
        harms = regulated.status != "ok" or (is_worse and not pursuing_leg(reference.goal))
        return (
            (Correction(), alone)
            if harms and alone.status == "ok"
            else (self._regulator[1], regulated)
        )

    def _meets(self, reference: Reference, episode: Episode) -> bool:
        """Whether a search could add little. None tracks a reference better than a regulator."""
        if episode.status != "ok" or (reference.is_tracked and self._regulates(reference)):
            return episode.status == "ok"
        distances = reference.motion(episode.trace).distances
        return bool(episode.success and distances[-1] < reference.goal.length_scale)

    def _regulates(self, reference: Reference) -> bool:
        """An arm's other goals are known in advance, and so get a feed-forward."""
        return self._task.robot.handling.is_regulated or bool(pursuing_leg(reference.goal))

    def _begin(self, present: Present, order: Order, seconds: float, until_there: bool) -> _Round:
        """For a goal that begins where the robot will be in `seconds`."""

        def try_out(trial: Order) -> tuple[Reference, Episode]:
            return (reference := self._checked(trial)), self._plain(present, outlook, reference)[1]

        outlook = self._outlook(present, seconds)
        outlook.begin_another_goal()
        order = replace(order, start=outlook.start, course=outlook.course, current=self.current())
        crab = self._task.robot.dynamics.cheapest_crab(self._tracker.conditions())
        order = routed(self._bounds, replace(order, crab=crab))
        if until_there:
            order = self._timed(order, outlook)
        order, remark = kept_speed(self._task, order, try_out)
        search = Search(self._task, outlook, self._checked(order), 0, next(self._rounds))
        return _Round(outlook, order, search, remark)

    def current(self) -> Triple:
        """The estimate of it (m/s); none for an arm."""
        east, north, up = getattr(self._tracker.conditions(), "current", (0.0, 0.0, 0.0))
        return east, north, up

    def _search(
        self,
        search: Search,
        plain: tuple[Correction, Episode],
        known: list[Correction],
        deadline: float,
        *,
        afresh: bool,
    ) -> Generator[None, None, Correction]:
        """A model that does not explain the robot's motion is no ground for a feed-forward."""
        default, expected = plain
        if self._tracker.is_lost and expected.status == "ok":
            return default
        for _ in search.steps(known, afresh=afresh):
            if self._now() + self._choosing >= deadline:
                break
            yield
        began, best = self._now(), search.best(default)
        self._choosing = min(self._now() - began, 0.5)
        return best

    @property
    def _bounds(self) -> RobotTask:
        """The task, with limits that a robot on its way back in is within."""
        return self._task.admitting(self._tracker.state)

    def _checked(self, order: Order) -> Reference:
        return checked(self._task, self._bounds, order, self._tracker.conditions())

    def _outlook(self, present: Present, seconds: float) -> StateEnsemble:
        rng = self._mission.rng("outlook", next(self._rounds))
        outlook, order, reference = (
            StateEnsemble(self._bounds, self._tracker, present.memory, rng),
            *present[:2],
        )
        if present.is_halted:
            return outlook
        first = 0 if present.is_timeless else present.step
        if (last := min(first + round(seconds / self._task.period), reference.steps)) > first:
            outlook.advance(order.correction, reference.between(first, last))
        return outlook

    def _timed(self, order: Order, outlook: StateEnsemble) -> Order:
        """With the time that the base controller needs, or else with time for a detour."""
        task, (leg,) = self._task, order.legs
        if task.robot.goals.get(Carry, Carry).Settings.duration is None:  # It works its own out.
            return order
        start = task.robot.space.task_state(
            task.robot.handling.ready_at(np.array(order.start))
        ).position
        unit, speed = response_time(task), task.top_base_speed
        straight = float(np.abs(leg["target"] - start).max() / speed)
        turning = 0.0 if leg["heading"] == "start" else _TURNING
        if "via" in leg:  # That way ends at the place.
            return replace(order, legs=(leg | {"duration": max(_SETTLING * unit, turning / 2)},))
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
