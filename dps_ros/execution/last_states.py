"""Make sure of the last states of an episode, before it is judged by them."""

import math
from collections.abc import Callable

from dps_ros.control.live import LiveEpisode
from dps_ros.control.task import RobotTask
from dps_ros.errors import NeedsPersonError, VoidEpisodeError
from dps_ros.estimation.health import HealthMonitor
from dps_ros.estimation.tuning import TUNING
from dps_ros.execution.control import ControlLoop, Post
from dps_ros.execution.job import Job, Purpose
from dps_ros.execution.watchdog import ContradictionError, OutageError, Watchdog
from dps_ros.maths.arrays import Array

# In seconds: for the health monitor to clear a suspect axis, and to blend in the largest fix.
_LONGEST_TEST = TUNING.test_seconds[1] + 2
_LONGEST_BLENDING = 8 * TUNING.blend_seconds


class LastStates:
    """Each method raises `VoidEpisodeError` if the episode cannot be judged by its states."""

    def __init__(
        self, task: RobotTask, link: Watchdog, health: HealthMonitor, loop: ControlLoop
    ) -> None:
        self._task, self._link, self._health, self._loop = task, link, health, loop

    def confirm_end(self, job: Job, post: Post, interrupt: Callable[[], object]) -> str:
        """Keep the robot at `post` until no state is in doubt. Say how a late fix fails `job`."""
        health, live = self._health, job.live
        assert live is not None

        def is_clear(seconds: float, state: Array) -> bool:
            return seconds > _LONGEST_TEST or not (health.may_freeze or health.may_be_stuck)

        self._loop.wait_at(post, is_clear, live.bounds)
        if health.may_be_stuck:
            raise ContradictionError("a position seems to be stuck, and answers no push")
        goes_on = job.repeats or self._task.robot.handling.starts_under_way
        ends_here = job.purpose is not Purpose.TRIAL and not goes_on
        missed = self._blend_last_fix(live, post, interrupt) if ends_here else ""
        if violation := live.bounds.violation(self._link.latest.state):
            raise _limit_error(job, f"just after its end it {violation}")
        return missed

    def confirm_abort(self, job: Job, violation: str) -> None:
        """A robot that is past a limit is driven no further, so a suspicion voids its episode."""
        if self._health.may_be_stuck:
            raise ContradictionError(f"a position seemed to be stuck, and then {violation}")
        try:
            for _ in self._link.control_steps(self._link.latest):
                if not self._health.may_freeze:
                    return
        except OutageError as outage:
            raise _limit_error(job, f"it {violation}, and then {outage}") from None

    def _blend_last_fix(
        self, live: LiveEpisode, post: Post, interrupt: Callable[[], object]
    ) -> str:
        """A robot has arrived only if the newest fix says so too."""
        health, radius = self._health, live.reference.goal.length_scale
        if math.hypot(*live.error_at_end) >= radius:
            return ""

        def distance(state: Array) -> float:
            measured = self._task.robot.space.task_state(health.as_measured(state))
            return math.dist(measured.position, post.place.position)

        def is_off(state: Array) -> bool:
            return health.is_blending and distance(state) >= radius

        def is_over(seconds: float, state: Array) -> object:
            return not is_off(state) or seconds > _LONGEST_BLENDING or interrupt()

        self._loop.wait_at(post, is_over, live.bounds)
        if is_off(state := self._link.latest.state):
            return f"the last fix put its position {distance(state):.2g} m off at the end"
        return ""


def _limit_error(job: Job, cause: str) -> VoidEpisodeError:
    """A served robot that is past a limit waits for a person. A learner's goes home."""
    return NeedsPersonError(cause) if job.purpose is Purpose.GOAL else VoidEpisodeError(cause)
