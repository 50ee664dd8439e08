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

_LONGEST_TEST = TUNING.test_seconds[1] + 2
"""The time allowed for the health monitor to clear a suspect axis (s)."""
_LONGEST_BLENDING = 8 * TUNING.blend_seconds
"""The time allowed for it to blend in the largest position fix (s)."""


class LastStates:
    """Waits at an episode's end until the health monitor has no doubt of its last states.

    Each method raises `VoidEpisodeError` if the episode cannot be judged by its states.
    """

    def __init__(
        self, task: RobotTask, link: Watchdog, health: HealthMonitor, loop: ControlLoop
    ) -> None:
        self._task, self._link, self._health, self._loop = task, link, health, loop

    def confirm_end(self, job: Job, post: Post, interrupt: Callable[[], object]) -> str | None:
        """Keep the robot at `post` until no state is in doubt.

        Return how a late position fix shows that `job` has missed its goal, or None if none does.
        """
        health, live = self._health, job.live
        assert live is not None

        def is_clear(seconds: float, state: Array) -> bool:
            return seconds > _LONGEST_TEST or not (health.may_freeze or health.may_be_stuck)

        self._loop.wait_at(post, is_clear, live.bounds)
        if health.may_be_stuck:
            raise ContradictionError(
                "a position seems to be stuck, and does not respond to commands"
            )
        goes_on = job.repeats or self._task.robot.handling.starts_under_way
        ends_here = job.purpose is not Purpose.TRIAL and not goes_on
        missed = self._blend_last_fix(live, post, interrupt) if ends_here else None
        if violation := live.bounds.violation(self._link.latest.state):
            raise _limit_error(job, f"just after its end it {violation}")
        return missed

    def confirm_abort(self, job: Job, violation: str) -> None:
        """Check the states behind a `violation`. A doubt voids it, as no push can test them now."""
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
    ) -> str | None:
        """Wait for the newest fix to be blended in, and say how far off it leaves the robot."""
        health, radius = self._health, live.reference.goal.length_scale
        if math.hypot(*live.error_at_end) >= radius:
            return None

        def distance(state: Array) -> float:
            measured = self._task.robot.space.task_state(health.as_measured(state))
            return math.dist(measured.position, post.place.position)

        def is_off(state: Array) -> bool:
            return health.is_blending and distance(state) >= radius

        def is_over(seconds: float, state: Array) -> object:
            return not is_off(state) or seconds > _LONGEST_BLENDING or interrupt()

        self._loop.wait_at(post, is_over, live.bounds)
        state = self._link.latest.state
        if is_off(state):
            return f"the last fix put its position {distance(state):.2g} m off at the end"
        return None


def _limit_error(job: Job, cause: str) -> VoidEpisodeError:
    """A served robot that is past a limit waits for a person. A learner's goes home."""
    return NeedsPersonError(cause) if job.purpose is Purpose.GOAL else VoidEpisodeError(cause)
