"""Receding-horizon planning. Each round plans from where the robot will be when it ends."""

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

_LEAST_SEARCH = 5
"""The shortest round, as a multiple of the time that choosing its result takes."""
_SHORTEST_REST = 5
"""The fewest steps left of a goal that are worth a plan."""
_LONGEST_WAY = 6.0
"""The time allowed for a detour to a place, as a multiple of the straight way's."""
_TIME_MARGIN = 1.25
"""The factor on the time that the base controller takes to a place in the model."""
_SETTLING = 2.0
"""The time allowed to settle at a place, in the base controller's response times."""
_TURNING_TIME = 15.0
"""The time that a slow vehicle may need to turn about and settle (s)."""
_REGULATOR_TOLERANCE = 1.2
"""The most error that the regulator may have in the model, relative to the base controller's."""
_QUICK_ROUND = 0.15
"""The length of a search before setting off in open water (s). Later rounds make up for it."""
_AT_ONCE = 0.1
"""The time from the beginning of a round with no search until its order is in force (s)."""


class Present(NamedTuple):
    """The order that the robot is carrying out, and its progress as last reported."""

    order: Order
    reference: Reference
    step: int
    """The step of `reference` that the robot has come to."""
    memory: Memory
    is_halted: bool
    usual_error: float
    """The regulator's recent tracking error (m RMS)."""
    is_faded: bool
    """Whether the regulator has been faded out, for doing worse than the base controller."""

    @property
    def is_timeless(self) -> bool:
        """Whether the robot keeps station at a point, so that one step is like any other."""
        return self.order.number < 0 and not self.reference.moves

    @property
    def is_led(self) -> bool:
        """Whether the goal follows a stream of poses or a target, which no plan can foresee."""
        return any(self.order.placement.velocity) or bool(pursuing_leg(self.reference.goal))

    def distance_to_go(self, place: Array) -> float:
        """Return the distance from `place` to the reference, and along that to its end (m)."""
        rest = self.reference.tables.position[self.step :]
        way = np.vstack([place, rest if len(rest) else self.reference.tables.position[-1]])
        return float(np.linalg.norm(np.diff(way, axis=0), axis=1).sum())

    def moved_to(self, place: Array) -> "Present":
        """Return a copy whose reference is now at `place` (m), or itself if it nearly is."""
        wanted = self.reference.at(self.step)
        shift, step = place - wanted.position, wanted.velocity * self.reference.times[1]
        if np.linalg.norm(shift) < np.linalg.norm(step) + self.reference.goal.length_scale / 10:
            return self
        return self._replace(reference=self.reference.shifted_by(shift))


class _Round(NamedTuple):
    """A goal as it will begin, and the means to plan it."""

    states: StateEnsemble
    order: Order
    search: Search
    remark: str | None


class Amendment(NamedTuple):
    """The result of a round for the present order."""

    correction: Correction
    episode: Episode
    """The model's prediction under `correction`, over the horizon."""
    is_searched: bool
    """Whether the round had to search. If so, the next should follow at once."""


class Planner:
    """The receding-horizon planner, which finds a correction for a new or a running goal.

    Each round is a generator that yields after each small piece of work, and ends by the clock
    `now` (s). With `until_there`, a goal's duration is set to what its way takes.

    The *plain* correction is the regulator, or none for a robot that has no regulator. It needs no
    search and no further round, so a robot sets off under it wherever it would meet the goal.
    """

    def __init__(
        self,
        mission: Mission,
        task: RobotTask,
        estimator: MovingHorizonEstimator,
        now: Callable[[], float],
    ) -> None:
        self._mission, self._task, self._estimator, self._now = mission, task, estimator, now
        self._rounds, self._choosing_time = itertools.count(), 0.0
        self._regulator: tuple[object, Correction] = None, Correction()
        """The model that the regulator's step response was taken from, and that correction."""

    def fault(self, order: Order, *, until_there: bool) -> str | None:
        """Return why a goal could not begin from where the robot is, or None if it could."""
        if not self._estimator.is_ready:
            return "the robot is not ready"
        task, conditions, legs = self._task, self._estimator.conditions(), order.legs
        start = task.axes.position(task.robot.dynamics.body_at(conditions, self._estimator.state))
        if until_there:
            legs = (legs[0] | {"duration": min(3600, MAX_STEPS * task.period)},)
        try:
            course = task.robot.space.course(self._estimator.state)
            order = replace(order, legs=legs, start=tuple(start.tolist()), course=course)
            self._checked(routed(self._bounds, order))
        except InputError as error:
            return str(error)
        return None

    def at_once(
        self, present: Present, order: Order, *, until_there: bool
    ) -> Generator[None, None, Plan | None]:
        """Plan without a search: the plain correction if it meets the goal safely, else None.

        Raises `InputError` if the goal is out of bounds.
        """
        states, order, search, remark = self._begin(present, order, _AT_ONCE, until_there)
        yield
        reference = search.reference
        plain, whole = self._plain(present, states, reference)
        if not self._meets(reference, whole):
            return None
        if not (yield from search.keeps_limits(plain)):
            return None
        order = replace(order, correction=plain)
        return Plan(order, reference, whole, whole, present.usual_error, remark=remark)

    def quickly(
        self, present: Present, order: Order, known: list[Correction], *, until_there: bool
    ) -> Generator[None, None, Plan | None]:
        """Plan by a brief search from the `known` corrections; None if unsafe on any sample."""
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
        """Plan a goal that begins in `seconds`, by searching until then from the `known` ones.

        Raises `InputError` if the goal is out of bounds.
        """
        deadline = self._now() + seconds
        begun = self._begin(present, order, seconds, until_there)
        return (yield from self._searched_plan(present, begun, known, deadline))

    def _searched_plan(
        self, present: Present, begun: _Round, known: list[Correction], deadline: float
    ) -> Generator[None, None, Plan]:
        states, order, search, remark = begun
        plain = self._plain(present, states, search.window)
        correction = yield from self._search(search, plain, known, deadline, afresh=True)
        correction = correction.ending()
        reference, window, share = search.reference, search.window, 1.0
        ahead = states.episode(correction, window)
        whole = states.episode(correction, reference)
        if reference.is_tracked and correction.heights.any():
            alone = states.episode(Correction(), window)
            share = min(ahead.reward / min(alone.reward, -1e-12), 1.0)
        plan = replace(order, correction=correction), reference, ahead, whole
        share = share if window.steps < reference.steps else 1.0
        return Plan(*plan, present.usual_error, share, remark)

    def again(
        self, present: Present, known: list[Correction], seconds: float, *, afresh: bool
    ) -> Generator[None, None, Amendment | None]:
        """Replan the present order. Return None if it is about to end.

        Args:
            present: The order and its progress.
            known: Corrections to warm-start from, besides the one in force.
            seconds: The least length of the round. The new correction begins at its end.
            afresh: Whether to explore anew, as after a change in the disturbance.
        """
        seconds = max(seconds, _LEAST_SEARCH * self._choosing_time)
        first = 0 if present.is_timeless else present.step + round(seconds / self._task.period)
        if first + _SHORTEST_REST > present.reference.steps:
            return None
        deadline, states = self._now() + seconds, self._predict_states(present, seconds)
        search = Search(self._task, states, present.reference, first, next(self._rounds))
        plain, episode = self._plain(present, states, search.window)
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
        return Amendment(correction, states.episode(correction, search.window), is_searched=True)

    def _plain(
        self, present: Present, states: StateEnsemble, reference: Reference
    ) -> tuple[Correction, Episode]:
        """Return the plain correction and its episode: the regulator if it helps, else none."""
        task, estimator = self._task, self._estimator
        alone = states.episode(Correction(), reference)
        stays_faded = present.is_faded and reference.moves == present.reference.moves
        if stays_faded or not self._regulates(reference):
            return Correction(), alone
        if self._regulator[0] is not estimator.model:
            response = step_response(task, estimator.conditions(), estimator.state)
            self._regulator = estimator.model, Correction(response=response)
        regulated = states.episode(self._regulator[1], reference)
        regulated_error = reference.motion(regulated.trace).rms_shares().sum()
        base_error = reference.motion(alone.trace).rms_shares().sum()
        # The model lacks the waves and the target that the regulator is for.
        is_worse = regulated_error > _REGULATOR_TOLERANCE * (base_error + present.usual_error)
        harms = regulated.status != "ok" or (is_worse and not pursuing_leg(reference.goal))
        if harms and alone.status == "ok":
            return Correction(), alone
        return self._regulator[1], regulated

    def _meets(self, reference: Reference, episode: Episode) -> bool:
        """Whether a search could add little. None tracks a reference better than a regulator."""
        if episode.status != "ok" or (reference.is_tracked and self._regulates(reference)):
            return episode.status == "ok"
        distances = reference.motion(episode.trace).distances
        return bool(episode.success and distances[-1] < reference.goal.length_scale)

    def _regulates(self, reference: Reference) -> bool:
        """Whether the regulator suits the goal. An arm's known paths get a feed-forward."""
        return self._task.robot.handling.is_regulated or bool(pursuing_leg(reference.goal))

    def _begin(self, present: Present, order: Order, seconds: float, until_there: bool) -> _Round:
        """Set up the round for a goal that begins where the robot will be in `seconds`."""

        def try_out(trial: Order) -> tuple[Reference, Episode]:
            reference = self._checked(trial)
            return reference, self._plain(present, states, reference)[1]

        states = self._predict_states(present, seconds)
        states.begin_another_goal()
        order = replace(order, start=states.start, course=states.course, current=self.current())
        crab = self._task.robot.dynamics.cheapest_crab(self._estimator.conditions())
        order = routed(self._bounds, replace(order, crab=crab))
        if until_there:
            order = self._timed(order, states)
        order, remark = kept_speed(self._task, order, try_out)
        search = Search(self._task, states, self._checked(order), 0, next(self._rounds))
        return _Round(states, order, search, remark)

    def current(self) -> Triple:
        """Return the estimated water current, east, north and up (m/s); zero for an arm."""
        east, north, up = getattr(self._estimator.conditions(), "current", (0.0, 0.0, 0.0))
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
        """Search until `deadline`, unless the model fails to explain the robot's motion."""
        default, expected = plain
        if self._estimator.is_lost and expected.status == "ok":
            return default
        for _ in search.steps(known, afresh=afresh):
            if self._now() + self._choosing_time >= deadline:
                break
            yield
        began, best = self._now(), search.best(default)
        self._choosing_time = min(self._now() - began, 0.5)
        return best

    @property
    def _bounds(self) -> RobotTask:
        """The task, with limits that a robot on its way back in is within."""
        return self._task.admitting(self._estimator.state)

    def _checked(self, order: Order) -> Reference:
        return checked(self._task, self._bounds, order, self._estimator.conditions())

    def _predict_states(self, present: Present, seconds: float) -> StateEnsemble:
        """Sample the model, and predict each sample `seconds` ahead under the present order."""
        rng = self._mission.rng("outlook", next(self._rounds))
        states = StateEnsemble(self._bounds, self._estimator, present.memory, rng)
        order, reference = present.order, present.reference
        if present.is_halted:
            return states
        first = 0 if present.is_timeless else present.step
        last = min(first + round(seconds / self._task.period), reference.steps)
        if last > first:
            states.advance(order.correction, reference.between(first, last))
        return states

    def _timed(self, order: Order, states: StateEnsemble) -> Order:
        """Give `order` the duration that the base controller needs, or else time for a detour."""
        task, (leg,) = self._task, order.legs
        if task.robot.goals.get(Carry, Carry).Settings.duration is None:  # It works its own out.
            return order
        start = task.robot.space.task_state(
            task.robot.handling.ready_at(np.array(order.start))
        ).position
        unit, speed = response_time(task), task.top_base_speed
        straight = float(np.abs(leg["target"] - start).max() / speed)
        turning = 0.0 if leg["heading"] == "start" else _TURNING_TIME
        if "via" in leg:  # That way ends at the place.
            return replace(order, legs=(leg | {"duration": max(_SETTLING * unit, turning / 2)},))
        seconds = min(max(_LONGEST_WAY * straight + 4 * unit, turning), 3600.0)
        trial = replace(order, legs=(leg | {"duration": seconds},))
        reference = self._checked(trial)
        episode = states.episode(Correction(), reference)
        if episode.success:
            outside = reference.motion(episode.trace).distances >= leg["radius"]
            if turning:
                turns = episode.trace["state"][:, task.axes.count] - leg["heading"]
                outside |= np.cos(turns) < np.cos(task.safety.heading_tolerance)
            seconds = (
                _TIME_MARGIN * task.period * np.flatnonzero(np.append(True, outside))[-1]
                + _SETTLING * unit
            )
        return replace(order, legs=(leg | {"duration": round(float(seconds), 1)},))
