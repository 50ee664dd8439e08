"""Carry out a planner's orders, and keep the robot on station between them."""

import collections
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dps_ros.errors import Interruption, VoidEpisodeError
from dps_ros.execution.connection import Connection
from dps_ros.execution.orders import Correction, Order, Report, Result, station
from dps_ros.execution.runner import EpisodeRunner
from dps_ros.goals.legs import scores_of
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.tasks.robot.control_law import Memory
from dps_ros.tasks.robot.live import LiveEpisode
from dps_ros.tasks.robot.reference import Reference

_PLANNER_TIMEOUT = 5.0
_MOST_ROWS, _RESULTS_KEPT = 10_000, 3


class Steward:
    """`work` drives. Meanwhile `offer` and `report` are called from the connection's waits."""

    def __init__(
        self, mission: Mission, connection: Connection, show: Callable[[Reference], None]
    ) -> None:
        """`show` is told of each new reference."""
        self._task, self._connection, self._show = mission.robot_task, connection, show
        self._radius = mission.reference.goal.length_scale
        self._order, self._stations = Order(0), itertools.count(-1, -1)
        self._reference: Reference | None = None
        self._next: Order | None = None
        self._amended: Correction | None = None
        self._live: LiveEpisode | None = None
        self._place: Array | None = None
        """Where to keep station next, if not where the robot is."""
        self._rows: collections.deque[Array] = collections.deque(maxlen=_MOST_ROWS)
        self._results: collections.deque[Result] = collections.deque(maxlen=_RESULTS_KEPT)
        self._memory = Memory(self._task.robot.handling.stop, np.zeros(DIMENSIONS))
        self._taken = self._stops = self._failures = self._step = self._stamp = 0
        self._has_range = False
        self._heard_at, self._obstacle, self._trouble = -math.inf, "the robot is not ready", ""

    def offer(self, order: Order | None) -> None:
        """Take the planner's latest order. Each call is also its sign of life."""
        self._heard_at = self._connection.now()
        if order is None:
            return
        if order.number == self._order.number:
            self._amended = order.correction
        elif self._next and order.number == self._next.number:
            self._next = order
        elif order.number > self._taken:
            self._drop_next("a newer goal replaced it")
            self._taken, self._next = order.number, order
            if self._obstacle or order.stops != self._stops:
                self._drop_next(self._obstacle or "the robot was stopped while it was planned")

    def report(self) -> Report:
        """With the rows since the last one."""
        rows, order = np.array([self._rows.popleft() for _ in range(len(self._rows))]), self._order
        own = replace(order, correction=Correction()) if order.number < 0 else None
        progress = self._taken - bool(self._next), order.number, self._step, self._memory
        return Report(
            rows, self._stops, self._obstacle, *progress, own, self._has_range, [*self._results]
        )

    def work(self, runner: EpisodeRunner) -> Outcome:
        """One order, or one stretch on station."""
        if self._trouble:
            self._connection.wait_for_operator(
                f"The robot is stopped, since {self._trouble}. See to it"
            )
            self._trouble = ""
        self._live = None
        self._take(runner.ready().state)
        assert self._reference is not None
        law = self._order.correction.law(self._reference)
        return runner.run(law, self._reference, reset=False, go_on=True, guide=self._guide)

    def conclude(self, outcome: Outcome) -> None:
        """Take what came of `work`, also if that could not begin."""
        episode, order, live = outcome.episode, self._order, self._live
        carried_on = episode.status == "ok" or outcome.interruption is Interruption.DROPPED
        if order.number > 0:
            self._results.append(result := self._result(outcome, carried_on=carried_on))
            arrived = live and result.state == "succeeded" and not self._next
            self._place = self._last_place(live) if live and arrived else None
            self._order = Order(0)
        self._failures = 0 if carried_on else self._failures + (not outcome.interruption)
        if carried_on:
            return
        self._stops, self._order, self._place = self._stops + 1, Order(0), None
        self._obstacle = f"the robot is stopped: {episode.cause}"
        self._drop_next(self._obstacle)
        if episode.status == "aborted" or self._failures >= self._task.safety.max_failures:
            self._trouble, self._failures = episode.cause, 0

    def _take(self, state: Array) -> None:
        order, self._next = self._next, None
        if order is None and self._order.number < 0:
            assert self._reference is not None
            if not self._reference.moves:
                return
            self._place = np.array(self._order.legs[0]["target"])  # It circles on from here.
        if order is None or not order.legs:
            place = None if order else self._place
            order = station(self._task, next(self._stations), state, place, self._radius)
        self._order, self._reference, self._amended = order, order.reference(self._task), None
        self._show(self._reference)

    def _guide(self, live: LiveEpisode, reading: Reading) -> bool:
        self._live, self._obstacle = live, ""
        self._step, self._memory = live.step, live.memory
        self._has_range = not math.isnan(reading.seabed)
        if reading.stamp != self._stamp:
            self._stamp = reading.stamp
            self._rows.append(np.hstack([reading.stamp / 1e9, reading.state, self._memory.command]))
        if self._connection.now() - self._heard_at > _PLANNER_TIMEOUT and self._order.number > 0:
            raise VoidEpisodeError("the planner went silent")
        if (correction := self._amended) is not None:
            self._order, self._amended = replace(self._order, correction=correction), None
            live.adopt(correction.law(live.reference))
        return self._next is None or not live.step

    def _result(self, outcome: Outcome, *, carried_on: bool) -> Result:
        episode, number, live = outcome.episode, self._order.number, self._live
        if outcome.interruption and not carried_on:
            return Result(number, "cancelled", episode.cause)
        if live is None or not (carried_on or episode.status == "aborted"):
            return Result(number, "failed", episode.cause)
        if carried_on and live.step < live.reference.steps:
            return Result(number, "cancelled")
        scored = live.conclude() if episode.status == "void" else episode
        scores = scores_of(live.reference.goal, live.reference.motion(scored.trace))
        reward = scored.reward if math.isfinite(scored.reward) else None
        if scored.success:
            return Result(number, "succeeded", episode.cause, reward, scores)
        reason = episode.cause or f"it did not meet its goal: {scores['']}"
        return Result(number, "failed", reason, reward, scores)

    def _last_place(self, live: LiveEpisode) -> Array | None:
        """A robot that has only passed its target is not sent back by a way that nobody planned."""
        error = live.reference.motion(live.trace()).distances[-1]
        return live.wanted(live.step).position if error < live.reference.goal.length_scale else None

    def _drop_next(self, reason: str) -> None:
        if self._next and self._next.legs:
            self._results.append(Result(self._next.number, "cancelled", reason))
        self._next = None
