"""The life of a job on the robot: how it begins, goes on after an outage, and is judged."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dps_ros.control.live import LiveEpisode, new_supervisor
from dps_ros.control.reference import Reference
from dps_ros.control.regulator import Regulator
from dps_ros.control.screening import predicted
from dps_ros.control.supervisor import Supervisor
from dps_ros.errors import Interruption, NeedsPersonError, VoidEpisodeError
from dps_ros.estimation.identification.response import step_response
from dps_ros.estimation.target import Target
from dps_ros.execution.connection import Connection
from dps_ros.execution.control import ControlLoop, Post, SeabedLostError
from dps_ros.execution.guidance.guide import Guide
from dps_ros.execution.job import Job, Purpose, scores_slowly
from dps_ros.execution.last_states import LastStates
from dps_ros.execution.orders import Correction
from dps_ros.execution.preparation import Preparation
from dps_ros.execution.watchdog import REST, JumpError, Watchdog
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.search import Trial
from dps_ros.tasks import Episode
from dps_ros.tasks.episode import Trace

_POINTS_ON_THE_WAY_BACK = 200
"""The points at which the way back after an outage is checked: 10 cm apart on 20 m."""


class Episodes:
    """Prepares, drives and judges jobs for the executor. It knows nothing of the transitions.

    Args:
        mission: The robot, its limits and its reset.
        connection: The interface to the robot.
        link: The watchdog on that connection.
        ask: Returns once a person has done what it is given.
        regulator: The regulator of a served robot, if it has one.
        target: The estimate of `dps/target`.
    """

    def __init__(
        self,
        mission: Mission,
        connection: Connection,
        link: Watchdog,
        ask: Callable[[str], None],
        regulator: Regulator | None,
        target: Target,
    ) -> None:
        task = mission.robot_task
        self._mission, self._task, self._plant = mission, task, mission.plant
        self._regulator, self._target = regulator, target
        self._connection, self._link, self._handling = connection, link, task.robot.handling
        self.preparation = Preparation(mission, connection, link, ask)
        self._loop = ControlLoop(
            task, connection, link, self.preparation.tracking_monitor, regulator
        )
        self._last_states = link.health and LastStates(task, link, link.health, self._loop)
        self.unreported: VoidEpisodeError | None = None
        """A fault between two trials, which voids the next."""
        self._last: Job | None = None
        """The last job that set off."""
        self._post: Post | None = None
        self._supervisor: Supervisor | None = None
        self._supervised: Reference | None = None
        """The reference that the supervisor was made for."""
        self._approach: Trace = {}
        law = mission.policy.law(Trial(np.zeros(mission.policy.size)))
        self.preparation.compile(law, mission.reference, regulates=regulator is not None)
        self._policies_score_slowly = scores_slowly(task, mission.reference, law)

    def prepare(self, job: Job) -> Episode | None:
        """Get the robot ready for `job`. If the model forbids that, give the simulated episode."""
        unreported, self.unreported = self.unreported, None
        if unreported:
            raise unreported
        if job.live:
            self._rejoin(job, job.live)
            return None
        if self._is_supervised(job) and job.reference is not self._supervised:
            self._supervised, self._supervisor = job.reference, self._new_supervisor(job.reference)
        self._link.latest = self.preparation.bring_to_start(job, follows_on=self._follows_on(job))
        if self._last and self._is_next_lap(job):
            self._finish_lap(self._last)
            return None
        return self.preparation.withheld(job, self._link.latest)

    def follow(self, job: Job, interrupt: Callable[[], object]) -> None:
        """Drive `job`, until it ends, is suspended for want of a range, or `interrupt()`."""
        if job.live is None:
            self._set_off(job)
        try:
            self._loop.follow(job, interrupt)
        except SeabedLostError as lost:
            if not job.survives_outages:
                raise
            job.suspension, job.outages = str(lost), job.outages + 1

    def violation(self, job: Job) -> str | None:
        """Describe the limit of `job` that the robot is past or about to touch; None if none."""
        bounds = job.live.bounds if job.live else self._task
        return job.contact_ahead or bounds.violation(self._link.latest.state)

    def finish(
        self, job: Job, is_replaced: Callable[[], bool], is_cancelled: Callable[[], bool]
    ) -> Outcome:
        """Judge a job that has been followed. The robot is halted unless it is to keep station."""
        link, live, violation, missed = self._link, job.live, self.violation(job), None
        assert live is not None
        link.approach.forget()
        self._post = self._post_after(job, live)
        last_states = self._last_states
        if last_states and job.is_complete and not violation:
            missed = last_states.confirm_end(
                job, self._post, lambda: is_replaced() or is_cancelled()
            )
        keeps_moving = not violation and self._keeps_moving(job, replaced=is_replaced())
        if not keeps_moving:
            link.slow_down()
            link.halt()
        if violation and last_states:
            last_states.confirm_abort(job, violation)
        if not (violation or job.is_complete):
            return self.void(job, VoidEpisodeError(Interruption.CANCELLED))
        if tracking_monitor := self.preparation.tracking_monitor:
            tracking_monitor.conclude(going_on=keeps_moving)
            if not keeps_moving:  # It may have sent pulses.
                link.halt()
        return self._judge(job, live, violation, missed)

    def _judge(
        self, job: Job, live: LiveEpisode, violation: str | None, missed: str | None
    ) -> Outcome:
        is_trial = job.purpose is Purpose.TRIAL
        if job.outages and job.purpose is not Purpose.GOAL and (violation or is_trial):
            cause = violation and f"the link dropped, and then {violation}"
            return self.void(job, VoidEpisodeError(cause or Interruption.DROPPED))
        episode = live.conclude(job.contact_ahead)
        shortfall = job.reference.shortfall(episode)
        if job.guide and job.guide.failure and not violation:
            if job.repeats:  # Its next lap would begin far from the robot.
                raise NeedsPersonError(job.guide.failure)
            episode, shortfall = replace(episode, success=False), job.guide.failure
        if missed and episode.success:
            episode, shortfall = replace(episode, success=False), missed
        job.has_succeeded = bool(episode.success)
        if job.outages and job.purpose is Purpose.DEPLOYMENT:
            # It is judged, but its reward cannot be compared with an unbroken episode's.
            void = self.void(job, VoidEpisodeError(Interruption.DROPPED))
            judged = replace(void.episode, success=episode.success is not False)
            return replace(void, episode=judged, shortfall=shortfall)
        episode.trace.update(self._approach)
        if is_trial and self._link.health:
            self._link.health.note_scored_episode()
        return Outcome(episode, self._seconds(live), shortfall=shortfall)

    def void(self, job: Job, void: VoidEpisodeError) -> Outcome:
        """The outcome of a job that `void` has cut short."""
        self._link.approach.forget()
        if job.live is None:
            return Outcome.never_set_off(void)
        return Outcome.of_void(void, job.live.trace(), self._seconds(job.live))

    def wait_for_next(self, has_come: Callable[[], bool], is_over: Callable[[], object]) -> bool:
        """Keep station until the next trial `has_come`, and say whether it can begin there."""
        post, repeats = self._post, self._last is not None and self._last.repeats
        assert post is not None
        if self._plant.lockstep:  # That world stands still by itself.
            self._connection.wait_until(
                lambda: has_come() or is_over(), self._connection.now() + REST
            )
            return True

        def can_begin(state: Array) -> bool:
            tolerance = self._task.safety.start_tolerance
            passes = not (repeats and post.steps)
            return has_come() and (passes or self._handling.can_go_on(post.place, state, tolerance))

        def has_waited(seconds: float, state: Array) -> object:
            post.overdue = post.overdue + self._task.period if has_come() else 0.0
            if post.overdue > self._plant.home_timeout:
                raise NeedsPersonError("it did not get back to its start in plant.home_timeout")
            return can_begin(state) or is_over()

        self._loop.wait_at(post, has_waited, self._task)
        state = self._link.latest.state
        return can_begin(state) and not self._task.violation(state)

    def keeps_station_after(self, job: Job) -> bool:
        """Whether the robot would drift while a learner works, and may be kept from that."""
        # Where a person places the robot, it must not resist.
        between_trials = job.purpose is Purpose.TRIAL and self._plant.reset != "operator"
        return between_trials and self._plant.is_real and not self._handling.holds_itself

    def take_post_here(self) -> None:
        """Make the robot's present place the one where it waits for the next trial."""
        place = self._task.robot.space.task_state(self._link.latest.state)
        self._post = Post(place, place.heading)

    def check_drift(self, before: Reading, after: Reading) -> None:
        """Raise `JumpError` if the robot cannot have come so far during an outage."""
        axes, safety = self._task.axes, self._task.safety
        seconds = abs(after.stamp - before.stamp) / 1e9
        speed = safety.max_command + np.linalg.norm(axes.velocity(before.state))
        moved = np.abs(axes.position(after.state - before.state)).max()
        if moved > max(safety.max_jump, safety.max_fix) + speed * seconds:
            raise JumpError(f"a jump in position of {moved:.2f} {axes.unit} during an outage")

    def _is_supervised(self, job: Job) -> bool:
        """Whether `job` is supervised. A trial must measure its policy as it is, so is not.

        Nor is a job under a remote controller, since another node cannot run in a shadow.
        """
        is_deployed = job.purpose is Purpose.DEPLOYMENT and job.reference.is_tracked
        return is_deployed and self._handling.is_regulated and not self._task.controller.remote

    def _new_supervisor(self, reference: Reference) -> Supervisor | None:
        """None if the model finds that the base controller breaks a limit, or ends saturated."""
        task, believed = self._task.with_own_controller(), self._mission.simulation.conditions
        response = step_response(task, believed, self._handling.ready_at(reference.start))
        alone = predicted(task, Correction().law(reference), reference, believed, reference.start)
        is_saturated = (
            alone.status == "ok" and abs(alone.trace["pd"][-1]).max() >= task.top_base_speed
        )
        if not response.size or alone.status != "ok" or is_saturated:
            return None
        return new_supervisor(self._task, response, self._connection.warn)

    def _is_next_lap(self, job: Job) -> bool:
        last = self._last
        return bool(
            last and last.repeats and last.reference is job.reference and not last.contact_ahead
        )

    def _follows_on(self, job: Job) -> bool:
        """Whether it begins where the last job has left the robot and its controller."""
        return self._is_next_lap(job) or (self._link.moving and self._plant.reset == "none")

    def _set_off(self, job: Job) -> None:
        last, link = self._last, self._link
        follows = last.live if last and self._follows_on(job) else None
        helpers = self._regulator, self._supervisor if self._is_supervised(job) else None
        if job.purpose is not Purpose.TRIAL:
            job.guide = Guide(self._task, job.reference, job.order.placement, self._target)
        live = LiveEpisode(
            self._task, job.law, job.reference, follows, link.ramp, *helpers, job.guide
        )
        if last and last.purpose is Purpose.GOAL and not last.has_succeeded:
            live.keep_present_heading()  # Its turn ends with it.
        if job.purpose in (Purpose.GOAL, Purpose.STATION):
            live.bounds = self._task.admitting(link.latest.state)
        else:
            self._approach = link.approach.before(link.latest.stamp)
        job.live, self._last = live, job

    def _finish_lap(self, last: Job) -> None:
        """Drive the rest of an interrupted lap, as the straight way back may cross anything."""
        if not (last.live and last.reference.moves and last.live.step > 0) or last.is_complete:
            return
        self._rejoin(last, last.live)
        self._loop.follow(last, lambda: False)
        if violation := self.violation(last):
            raise VoidEpisodeError(f"the rest of an interrupted lap was aborted: {violation}")

    def _rejoin(self, job: Job, live: LiveEpisode) -> None:
        """Go back to where `job` was suspended, and wait there for any range that it needs."""
        link, handling, safety = self._link, self._handling, self._task.safety
        if not link.moving:
            link.latest = self.preparation.present(job)
        post, radius = Post(live.wanted(live.step), live.heading), live.reference.goal.length_scale
        needs_range = not math.isnan(live.reference.altitude_at(live.row))
        near = max(math.hypot(*live.error_at_end) + radius / 10, radius / 2)
        returns = live.reference.moves and not handling.holds_itself
        if not (handling.holds_itself or handling.starts_under_way):
            self._check_way_back(post, live)

        def is_back(seconds: float, state: Array) -> bool:
            if needs_range and math.isnan(link.latest.seabed):
                if seconds > safety.max_drop:
                    most = f"safety.max_drop ({safety.max_drop:g} s)"
                    raise VoidEpisodeError(f"no valid range to the seabed has come for {most}")
                return False
            away = math.dist(self._task.robot.space.task_state(state).position, post.place.position)
            if not returns or (away < near and not post.steps):
                return True
            if seconds > self._plant.home_timeout:
                raise NeedsPersonError("it did not get back to its route in plant.home_timeout")
            if handling.starts_under_way:
                return handling.can_go_on(post.place, state, safety.start_tolerance)
            return away < near

        self._loop.wait_at(post, is_back, live.bounds)
        job.suspension = None

    def _check_way_back(self, post: Post, live: LiveEpisode) -> None:
        """Check the straight way back from where the robot has drifted, which no plan has seen."""
        axes, state = self._task.axes, self._link.latest.state
        way = post.place.position - axes.position(state)
        for move in np.outer(np.linspace(0, 1, _POINTS_ON_THE_WAY_BACK), way):
            if violation := live.bounds.violation(axes.moved(state, move)):
                raise VoidEpisodeError(
                    f"on the straight way back to where it stopped, it {violation}"
                )

    def _post_after(self, job: Job, live: LiveEpisode) -> Post:
        """The end of its reference if the robot is there, or has to circle; else where it is."""
        reference = job.reference
        if job.repeats:
            return Post(reference.at(0), live.heading, is_on_goal=True)
        is_there = math.hypot(*live.error_at_end) < reference.goal.length_scale
        if is_there or self._handling.starts_under_way:
            return Post(live.wanted(live.step - 1), live.heading)
        return Post(self._task.robot.space.task_state(self._link.latest.state), live.heading)

    def _keeps_moving(self, job: Job, *, replaced: bool) -> bool:
        if job.purpose is Purpose.GOAL:
            slow = job.scores_slowly and job.is_complete
            return not slow and (replaced or not self._handling.holds_itself)
        if self._policies_score_slowly or not job.is_complete:
            return False
        return job.repeats or self.keeps_station_after(job)

    def _seconds(self, live: LiveEpisode) -> float:
        return max(live.step, 1) * self._task.period
