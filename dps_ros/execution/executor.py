"""The one executor of trials, deployments, identification drives and served goals."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

from dps_ros.control.live import new_regulator
from dps_ros.control.reference import Reference
from dps_ros.errors import Interruption, NeedsPersonError, RunError, VoidEpisodeError
from dps_ros.estimation.target import Target
from dps_ros.execution.connection import Connection
from dps_ros.execution.episodes import Episodes
from dps_ros.execution.inbox import Inbox
from dps_ros.execution.job import Job, Purpose, policy_job
from dps_ros.execution.orders import Order, Result
from dps_ros.execution.states import Event, State, StateMachine
from dps_ros.execution.station import Stations
from dps_ros.execution.watchdog import (
    REST,
    ContradictionError,
    JumpError,
    OutageError,
    UnstoppedError,
    Watchdog,
)
from dps_ros.goals.legs import pursuing_leg, scores_of
from dps_ros.learning.plant import Outcome
from dps_ros.mission.mission import Mission
from dps_ros.policies import Law
from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.tracking import DisobeyedError

_MOST_OUTAGES = 3
"""The most outages in a row with no headway. A link that flaps would jerk the robot about."""
_HEADWAY_TIME = 1.0
"""How much of a job must be driven between two outages to count as headway (s)."""
_STALE_TIME = 1.0
"""An idle robot takes no goal once its states have been of no use for this long (s)."""
_MODE_DELAY = 2.5
"""After `dps/resume`, the robot's report of its mode may be this much out of date (s)."""


class _Overtaken(Exception):  # noqa: N818 (not an error)
    """The state has changed while its handler was waiting."""


class Executor:
    """The state machine that carries out one order after another, by the table in `states.py`.

    `spin` runs the handler of the present state. The other public methods return at once, and may
    be called from the connection's waits. Each order gets one result, which `on_result` is shown.
    """

    def __init__(self, mission: Mission, connection: Connection, *, serves: bool = False) -> None:
        """With `serves`, the executor takes a planner's goals, and keeps station between them."""
        self._mission, self._task, self._connection = mission, mission.robot_task, connection
        self._handling, self.machine = self._task.robot.handling, StateMachine()
        self.link = Watchdog(self._task, connection, mission.plant)
        self.on_result: list[Callable[[Result], None]] = []
        self.inbox = Inbox(mission, connection, self._deliver)
        self.job: Job | None = None
        """The job under way. A station is kept here too while the robot is halted on it."""
        self.stops = 0
        """How often the robot has been stopped for a fault or a person."""
        self.obstacle: str | None = "the robot is not ready"
        """Why the robot takes no goal now, or None if it takes one."""
        self.target = target = Target(self._task.robot.space)
        """The estimate of `dps/target`, which is given the sightings and which a goal may use."""
        self.regulator = new_regulator(self._task) if serves and self._task.can_pursue else None
        if serves:
            self.link.on_state.append(lambda seen, _: target.note_state(seen.stamp, seen.state))
        self._episodes = Episodes(mission, connection, self.link, self._ask, self.regulator, target)
        radius = mission.reference.goal.length_scale
        self._stations = Stations(self._task, radius) if serves else None
        self._handlers: dict[State, Callable[[], None]] = {
            State.IDLE: self._idle,
            State.PREPARING: self._prepare,
            State.RUNNING: self._run,
            State.HOLDING: self._hold,
            State.STOPPING: self._come_to_rest,
            State.SUSPENDED: self._await_state,
            State.PAUSED: self._await_resume,
            State.FAULT: self._await_resume,
            State.ENDED: self._rest,
        }
        self._until: Callable[[], object] = lambda: False
        self._numbers, self._handled, self._failures = itertools.count(1), 0, 0
        self._is_connected = self._is_cancelled = False
        self._owes_station = False
        """Whether the robot was halted between two trials, for a cause that passes."""
        self._request: str | None = None
        """What a person has yet to be asked."""
        self._entered_at = self._seen_at = connection.now()
        self._resumed_at = -math.inf
        connection.checkpoint = self._checkpoint

    @property
    def state(self) -> State:
        """The state machine's present state."""
        return self.machine.state

    @property
    def ordered_job(self) -> Job | None:
        """The present job, if a client has ordered it."""
        return self.job if self.job and self.job.purpose is not Purpose.STATION else None

    # Orders

    def submit(self, order: Order) -> None:
        """Take a client's order. One with a known number amends it, and an empty one cancels."""
        job, waiting = self.job, self.inbox.order
        if self._stations:
            self._stations.learn_from(order)
        if job and job.order.is_amended_by(order):
            job.amend(order)
        elif waiting and waiting.is_amended_by(order):
            self.inbox.order = order
        elif not self.inbox.admits(order):
            return
        elif order.is_empty:
            self._cancel()
        elif self.state is State.ENDED:
            self.inbox.refuse(order, Interruption.STOPPED)
        elif order.legs and (self.obstacle or order.stops != self.stops):
            self.inbox.refuse(order, self.obstacle or "the robot was stopped while it was planned")
        else:
            if self.ordered_job and self.ordered_job.suspension:
                self._cancel()
            self.inbox.put(order)

    def abandon(self, cause: str) -> None:
        """Fail the orders of a client that is gone, and halt a robot that was waiting for it."""
        self.inbox.drop(cause)
        self._owes_station = False
        if self.ordered_job or (self.state is State.HOLDING and not self._stations):
            self._fail(VoidEpisodeError(cause))

    def carry_out(self, reference: Reference, law: Law, purpose: Purpose) -> Outcome:
        """Order a trial or a deployment from this process, and spin until it has its outcome."""
        order, results = Order(next(self._numbers)), list[Result]()
        if self.state is State.ENDED:
            return Outcome.never_set_off(VoidEpisodeError(Interruption.STOPPED))
        self.inbox.put(order, policy_job(self._mission, order, purpose, reference, law))
        self.on_result.append(results.append)
        try:
            self.spin(lambda: results)
        finally:
            self.on_result.remove(results.append)
        return results[0].outcome

    def release(self) -> None:
        """Slow a robot that was left moving down, and spin until it has taken its stop."""
        self._cancel()
        self.spin(lambda: not (self.link.may_move or self.state is State.STOPPING))

    def probe(self) -> list[Finding]:
        """Run the motion probe where the idle robot is; `VoidEpisodeError` if it is cut short."""
        self._go(Event.ORDER)
        try:
            return self._episodes.preparation.probe()
        except _Overtaken:
            raise VoidEpisodeError(self.machine.reason) from None
        finally:
            self._fire(Event.HALT)
            self.release()

    # The operator

    def pause(self, why: Interruption = Interruption.PAUSED, request: str | None = None) -> None:
        """Halt the robot until `resume`. `request` is what a person is to do before that."""
        self._request = self._request if self.state is State.FAULT else request
        if self._fire(Event.PAUSE, why.value):
            self._end_job(VoidEpisodeError(why))

    def resume(self) -> bool:
        """Let the robot move again, on a person's word. False if nothing was waiting for that."""
        if not self.state.needs_resume:
            return False
        if self.state is not State.PAUSED and self.link.health:
            self.link.health.take_on_trust()
        self._resumed_at, self._request = self._connection.now(), None
        return self._fire(Event.RESUME)

    def end(self) -> None:
        """Halt the robot for good."""
        if self._fire(Event.END, Interruption.STOPPED.value):
            self._end_job(VoidEpisodeError(Interruption.STOPPED))
            self.inbox.drop(Interruption.STOPPED)

    # The loop

    def spin(self, until: Callable[[], object]) -> None:
        """Work until `until()`. A job that is under way is not left before its state changes."""
        self._until = until
        while not until():
            self._handled = self.machine.transitions
            try:
                self._handlers[self.state]()
            except _Overtaken:
                pass
            except VoidEpisodeError as void:
                self._fail(void)
            except BaseException:
                self.link.halt()
                raise

    def _checkpoint(self) -> None:
        connection = self._connection
        if connection.pilot_has_taken_over():
            if not self.state.needs_resume:
                request = "Someone else commands the robot, so it is left to them. Hand it back"
                self.pause(Interruption.PILOT, request)
            self.link.yield_to_pilot()
        at_work = self.link.moving or self.state is State.SUSPENDED
        if at_work and (refusal := connection.refusal()):
            self._fail(NeedsPersonError(refusal))
            self.link.yield_to_pilot()
        if self._handled != self.machine.transitions:
            raise _Overtaken

    def _fire(self, event: Event, reason: str = "") -> bool:
        if not self.machine.fire(event, reason):
            return False
        self._entered_at = self._connection.now()
        self._owes_station &= self.state in (State.STOPPING, State.IDLE)
        if not self.state.drives:
            self.link.halt()
        if reason:
            self.stops += 1
            self.obstacle = f"the robot is stopped: {self.machine.reason}"
            if self.inbox.order and self.inbox.order.legs:
                self.inbox.drop(self.obstacle)
        self._connection.report(self.state.value)
        return True

    def _go(self, event: Event) -> None:
        """Fire an event from a handler that goes on afterwards."""
        self._fire(event)
        self._handled = self.machine.transitions

    # One handler for each state

    def _idle(self) -> None:
        if self._stations:
            self._connect()
        if self.inbox.is_ready():
            self._take_next()
        elif self.ordered_job:  # It was suspended until a person came.
            self._fire(Event.ORDER)
        elif self._stations:
            self._idle_on_station(self._stations)
        elif self._owes_station:
            self._regain_station()
        else:
            self._rest()

    def _regain_station(self) -> None:
        if reading := self.link.rest():
            self._owes_station = False
            if not (self._task.violation(reading.state) or self._connection.refusal()):
                self._fire(Event.HOLD)

    def _idle_on_station(self, stations: Stations) -> None:
        now = self._connection.now()
        if reading := self.link.rest():
            self._seen_at = now
            if self._handling.holds_itself:
                self.job = self.job or stations.here(reading.state)
                self.obstacle = None
            else:
                self.job = stations.here(reading.state)
                self._fire(Event.ORDER)
        elif now - self._seen_at > _STALE_TIME:
            self.obstacle = f"the robot is not ready: {self.link.silence()}"

    def _prepare(self) -> None:
        job = self.job
        assert job is not None
        self._connect()
        self._require_mode()
        if unsent := self._episodes.prepare(job):
            self._conclude(job, Outcome(unsent, 0.0))
            self._episodes.take_post_here()
            self._fire(Event.HOLD if self._episodes.keeps_station_after(job) else Event.HALT)
        else:
            self.obstacle = None
            self._fire(Event.HOLD if job.purpose is Purpose.STATION else Event.READY)

    def _require_mode(self) -> None:
        connection = self._connection
        connection.wait_until(lambda: not connection.refusal(), self._resumed_at + _MODE_DELAY)
        if refusal := connection.refusal():
            raise NeedsPersonError(refusal)

    def _run(self) -> None:
        job = self.job
        assert job is not None
        self._episodes.follow(job, lambda: self._is_cancelled or self.inbox.is_ready())
        if job.suspension and not self._is_cancelled:
            self._fire(Event.ORDER)
            return
        outcome = self._episodes.finish(job, self.inbox.is_ready, lambda: self._is_cancelled)
        self._conclude(job, outcome)
        if outcome.episode.status == "aborted" and self._stations:
            self._alarm(outcome.episode.cause)
            return
        self._failures = 0
        if self._stations:
            self.job = self._stations.after(job, self.link.latest.state)
        self._fire(Event.HOLD if self.link.moving else Event.HALT)

    def _hold(self) -> None:
        job = self.job
        if job is None:
            self._hold_for_next_trial()
        elif self.inbox.is_ready():
            self._take_next()
        else:
            self._keep_station(job)

    def _keep_station(self, job: Job) -> None:
        def is_released() -> bool:
            return self._is_cancelled and pursuing_leg(job.reference.goal) is not None

        self._episodes.follow(job, lambda: self.inbox.is_ready() or self._until() or is_released())
        if violation := self._episodes.violation(job):
            self.link.slow_down()
            raise NeedsPersonError(violation)
        if (job.is_complete or is_released()) and self._stations:
            self.job, self._failures = self._stations.after(job, self.link.latest.state), 0

    def _hold_for_next_trial(self) -> None:
        def is_over() -> object:
            return self._is_cancelled or self._until()

        is_back = self._episodes.wait_for_next(self.inbox.is_ready, is_over)
        if is_back and self.inbox.is_ready():
            self._take_next()
        elif self._is_cancelled or self._task.violation(self.link.latest.state):
            self.link.slow_down()
            self._fire(Event.HALT)

    def _come_to_rest(self) -> None:
        if self.link.may_move:
            self.link.rest()
        else:
            self._fire(Event.AT_REST)

    def _await_state(self) -> None:
        before, most = self.link.latest, self._task.safety.max_drop
        if reading := self.link.rest():
            self._episodes.check_drift(before, reading)
            self._fire(Event.ORDER)
        elif self._connection.now() - self._entered_at > most:
            cause = f"{self.machine.reason}, for longer than safety.max_drop ({most:g} s)"
            raise NeedsPersonError(cause)

    def _await_resume(self) -> None:
        if self._episodes.unreported and self.inbox.is_ready():  # Nobody may ever come.
            self.inbox.drop(self._episodes.unreported)
            self._episodes.unreported = None
        request, self._request = self._request, None
        if request:
            self._connection.ask(request)
            self._checkpoint()
        most = self._mission.plant.operator_timeout
        if self._connection.now() - self._entered_at > most:
            raise RunError(f"nobody called dps/resume within plant.operator_timeout ({most:g} s)")
        self._rest()

    def _ask(self, request: str) -> None:
        """Wait in the state WAITING, from `_prepare`, until a person has done `request`."""
        self._go(Event.ASK)
        self._request, self.obstacle = request, "the robot waits for dps/resume"
        try:
            while True:
                self._await_resume()
        except _Overtaken:
            if self.state is not State.PREPARING:
                raise
        self._handled = self.machine.transitions
        self._require_mode()

    def _rest(self) -> None:
        """Wait a moment. In lockstep no state is read, as it would be missing at the next start."""
        if self._is_connected and not self._mission.plant.lockstep:
            self.link.rest()
        else:
            can_begin = self.inbox.is_ready if self.state is State.IDLE else self._until
            self._connection.wait_until(can_begin, self._connection.now() + REST)

    # Jobs

    def _connect(self) -> None:
        if not self._is_connected:
            self._connection.connect(resets=bool(self.job and self.job.purpose is Purpose.TRIAL))
            self._is_connected = True
            self._checkpoint()

    def _take_next(self) -> None:
        self._end_job(VoidEpisodeError(Interruption.CANCELLED))
        self.job, self._is_cancelled = self.inbox.take(), False
        self._fire(Event.ORDER)

    def _cancel(self) -> None:
        """A robot that is running or holding slows down in its handler. Any other is halted."""
        self._is_cancelled = self.state in (State.RUNNING, State.HOLDING)
        self._owes_station = False
        if self.ordered_job and not self._is_cancelled:
            self._fire(Event.HALT)
            self._end_job(VoidEpisodeError(Interruption.CANCELLED))

    def _fail(self, void: VoidEpisodeError) -> None:
        """Halt the robot, and then suspend its job, end it, or call a person."""
        job, cause = self.job, str(void)
        if isinstance(void, OutageError) and job and self._outlasts_outage(job):
            job.suspension = cause
            self._fire(Event.OUTAGE, cause)
            self._connection.warn(f"the robot stops, and carries on once this passes: {cause}")
            return
        self.link.halt()
        if isinstance(void, DisobeyedError):
            self._episodes.preparation.doubt_wiring()
        if isinstance(void, ContradictionError) and self.link.health:
            void.voids_earlier = self.link.health.take_spoilt_episodes()
        if job is None and (isinstance(void, JumpError) or void.voids_earlier):
            self._episodes.unreported = VoidEpisodeError(cause, void.voids_earlier)
        self._failures += 1
        may_pass = isinstance(void, OutageError) and self._failures <= _MOST_OUTAGES
        self._owes_station = (
            may_pass and self.state is State.HOLDING and not (job or self._is_cancelled)
        )
        keeps_failing = self._stations and self._failures >= self._task.safety.max_failures
        if not (job and job.suspension and isinstance(void, UnstoppedError)):
            self._end_job(void)
        if isinstance(void, NeedsPersonError) or keeps_failing:
            self._alarm(cause)
        else:
            self._fire(Event.HALT, cause)

    def _outlasts_outage(self, job: Job) -> bool:
        if not (job.live and job.survives_outages and self.link.health and self.state.drives):
            return False
        if self._is_cancelled and job.purpose is not Purpose.STATION:
            return False
        headway = (job.live.step - job.resumed_at) * self._task.period > _HEADWAY_TIME
        job.outages_without_headway = 1 if headway else job.outages_without_headway + 1
        job.outages, job.resumed_at = job.outages + 1, job.live.step
        return self._task.safety.max_drop > 0 and job.outages_without_headway <= _MOST_OUTAGES

    def _alarm(self, cause: str) -> None:
        self._failures, self._request = 0, f"The robot is stopped, since {cause}. Check the robot"
        if self.ordered_job:
            self._request += "; it will then go on with its goal"
        self._fire(Event.ALARM, cause)

    def _end_job(self, void: VoidEpisodeError) -> None:
        job, self.job = self.ordered_job, None
        if job:
            self._conclude(job, self._episodes.void(job, void))

    def _conclude(self, job: Job, outcome: Outcome) -> None:
        self.job, self._is_cancelled = None, False
        scores, episode, reference = {}, outcome.episode, job.reference
        if job.purpose is Purpose.GOAL and episode.status != "void":
            scores = scores_of(reference.goal, reference.motion(episode.trace))
        if job.purpose is Purpose.GOAL:  # A planner has had each step, and hours of them are large.
            outcome = replace(outcome, episode=replace(episode, trace={}))
        remark = job.guide.remark if job.guide else None
        self._deliver(Result(job.order.client, job.order.number, outcome, scores, remark))

    def _deliver(self, result: Result) -> None:
        for listener in [*self.on_result]:
            listener(result)
