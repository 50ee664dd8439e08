"""The control loop: the next step of a job, or of a wait at a place, for each state."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from dps_ros.control.live import LiveEpisode, command_towards, uncorrected
from dps_ros.control.regulator import Regulator
from dps_ros.control.task import RobotTask
from dps_ros.errors import VoidEpisodeError
from dps_ros.estimation.tuning import TUNING
from dps_ros.execution.connection import Connection
from dps_ros.execution.job import Job, Purpose
from dps_ros.execution.watchdog import ContradictionError, Watchdog
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.tracking import TrackingMonitor
from dps_ros.robots.task_space import TaskState

_BACK_INSIDE_TIME = 2.0
"""How long a robot that began past a limit must keep to it before it binds again (s)."""


class SeabedLostError(VoidEpisodeError):
    """A leg keeps an altitude, and no believable range has come for longer than a dropout."""


@dataclass
class Post:
    """A place where the robot waits under its base controller."""

    place: TaskState
    heading: float
    """Which way to face, unless `place` says (rad)."""
    is_on_goal: bool = False
    """Whether the wait lies between two laps of a goal. If so, even an arm is steered there."""
    steps: int = 0
    """The number of control steps for which the robot has been driven there."""
    overdue: float = 0.0
    """How long the next trial has been waiting for the robot to get there (s)."""


class ControlLoop:
    """The control loop: it answers each state with a command, and feeds the tracking monitor."""

    def __init__(
        self,
        task: RobotTask,
        connection: Connection,
        link: Watchdog,
        tracking: TrackingMonitor | None,
        regulator: Regulator | None,
    ) -> None:
        self._regulator, self._stepped_at = regulator, -math.inf
        self._task, self._connection, self._link = task, connection, link
        self._handling, self._tracking = task.robot.handling, tracking

    def follow(self, job: Job, interrupt: Callable[[], object]) -> None:
        """Drive `job` on from the step that it has got to, to its end, a limit or `interrupt()`."""
        live, link = job.live, self._link
        assert live is not None
        done, inside_since = max(live.step, 0), math.inf
        began = self._seconds_so_far(job, live)
        if self._tracking:
            self._tracking.begin()
        try:
            for step, seconds, state in link.control_steps(link.latest):
                if live.bounds is not self._task:
                    outside = self._task.violation(state)
                    inside_since = math.inf if outside else min(inside_since, seconds)
                    if seconds - inside_since > _BACK_INSIDE_TIME:
                        live.bounds = self._task
                goes_on = live.observe(done + step, began + seconds, state, link.latest.seabed)
                if goes_on and link.moving and link.health:  # A simulated one ends as in a search.
                    job.contact_ahead = self._task.contact_ahead(state, link.ramp.command)
                if not goes_on or job.contact_ahead or (step and interrupt()):
                    return
                if live.blind_seconds > TUNING.dropout_seconds:
                    raise SeabedLostError("no valid range to the seabed arrives")
                self._step(live, seconds, state)
        except ContradictionError as contradiction:  # A wrong frame, sign or unit says more.
            wiring = self._tracking and self._tracking.misreport(self._task.safety.start_tolerance)
            raise ContradictionError(wiring or str(contradiction)) from None

    def wait_at(
        self, post: Post, done: Callable[[float, Array], object], bounds: RobotTask
    ) -> None:
        """Keep the robot at `post` until `done(seconds, state)`, or until it leaves `bounds`."""
        for step, seconds, state in self._link.control_steps(self._link.latest):
            if done(seconds, state) or bounds.violation(state):
                return
            if step or not self._link.moving:  # So that a prompt order follows on smoothly.
                self._link.send(self._waiting_command(post, state), state)
                post.steps += 1

    def _seconds_so_far(self, job: Job, live: LiveEpisode) -> float:
        """A goal's own time waits during an outage. A trial's trace shows the gap, for the fit."""
        if live.step < 0:
            self._began = self._link.latest.stamp
        own = max(live.step, 0) * self._task.period_ns / 1e9
        if job.purpose is Purpose.TRIAL:
            since = (self._link.latest.stamp - self._began) / 1e9
            return max(since, own)
        return own

    def _step(self, live: LiveEpisode, seconds: float, state: Array) -> None:
        base, health = None, self._link.health
        if self._task.controller.remote:
            base = self._connection.base_command(state, live.wanted(live.step + 1))
        if self._regulator:
            self._catch_up(self._regulator, state)
        is_doubted = bool(health and health.may_be_stuck)
        command = live.command(
            base, health.feedforward() if health else None, is_doubted=is_doubted
        )
        self._link.relay(command, state)
        if self._tracking and health:
            self._tracking.observe(seconds, health.without_fixes(state), command, live.error)

    def _catch_up(self, regulator: Regulator, state: Array) -> None:
        """Tell the regulator of any control periods that have passed with no step."""
        link, space = self._link, self._task.robot.space
        periods = (link.latest.stamp - self._stepped_at) / self._task.period_ns - 1
        self._stepped_at = link.latest.stamp
        if abs(periods) > 0.5 or not link.moving:
            command = space.from_command(state, link.ramp.command)
            regulator.miss(periods if link.moving else math.inf, space.task_state(state), command)

    def _waiting_command(self, post: Post, state: Array) -> Array:
        task, wanted = self._task, self._handling.waiting(post.place, state)
        feedforward = self._link.health.feedforward() if self._link.health else None
        if task.controller.remote:
            base = self._connection.base_command(state, wanted)
            return uncorrected(task, base, state, feedforward)
        if self._handling.holds_itself and not post.is_on_goal:
            return self._handling.stop if feedforward is None else self._handling.stop + feedforward
        return command_towards(task, state, post.heading, wanted, feedforward)
