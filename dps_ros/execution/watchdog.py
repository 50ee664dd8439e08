"""The executor's link to the robot: every state and command passes through its watchdog."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.errors import NeedsPersonError, VoidEpisodeError
from dps_ros.estimation.health import Fault, FaultKind, HealthMonitor
from dps_ros.estimation.seabed import SeabedEstimator
from dps_ros.execution.approach import Approach
from dps_ros.execution.connection import Connection
from dps_ros.execution.stopping import UNSTOPPED, Stop
from dps_ros.maths.arrays import Array
from dps_ros.mission.plant import PlantSettings
from dps_ros.robots.probing.rig import Link, Reading

LOCKSTEP_TIMEOUT = 8.0
"""The least wait for a state in lockstep (s). That world stands still, so nothing is at risk."""
REST = 0.1
"""How often an unconfirmed stop is repeated, and the longest that `Watchdog.rest` takes (s)."""
_OVERSLEPT = 0.15
"""A wait that ends this long after its deadline shows a stall of this process (s)."""
_SETTLED_RATE = 0.02
"""The joint rate below which an arm has settled, and may be halted (rad/s)."""
_LONGEST_SETTLING = 1.0
"""The time allowed for an arm to settle, once its command has ramped down (s)."""

Listener = Callable[[Reading, Array], None]
"""A callback that is given a state and a command."""


class OutageError(VoidEpisodeError):
    """No state of any use comes, as when a link drops or a sensor freezes. That may pass."""


class JumpError(VoidEpisodeError):
    """The states have jumped for good."""


class ContradictionError(NeedsPersonError):
    """The position and the velocity cannot both be right."""


class UnstoppedError(NeedsPersonError):
    """The robot was not seen to take its stop."""


_ERRORS = {
    FaultKind.OUTAGE: OutageError,
    FaultKind.JUMP: JumpError,
    FaultKind.CONTRADICTION: ContradictionError,
}


class Watchdog(Link):
    """The link to the robot, which checks each state's age, stamp and health, and each stop."""

    latest: Reading
    """The last state that `control_steps` or `rest` gave."""
    _good: Array

    def __init__(self, task: RobotTask, connection: Connection, plant: PlantSettings) -> None:
        self._task, self._connection, self._lockstep = task, connection, plant.lockstep
        self._timeout = (
            max(LOCKSTEP_TIMEOUT, task.longest_gap) if plant.lockstep else task.longest_gap
        )
        # A simulated plant's states all count, so that the nodes give the journal of `dps learn`.
        self.health = HealthMonitor(task) if plant.is_real else None
        self._seabed: SeabedEstimator | None = None
        self.approach, self.ramp = Approach(), task.ramp()
        self.on_state: list[Listener] = []
        """Listeners to the state of each control step or rest, with the command before it."""
        self.on_command: list[Listener] = [self.approach.add]
        """Listeners to each command and first stop, with the state that it answers."""
        self._stamp: int | None = None
        self._answer_due: int | None = None
        self._command: Array | None = None
        self._stop: Stop | None = None
        self._halted_at = self._repeated_at = 0.0

    @property
    def moving(self) -> bool:
        """Whether the last command was any but the stop."""
        return self._command is not None

    @property
    def may_move(self) -> bool:
        """Whether the robot is driven, or has yet to be seen to take its stop."""
        return self.moving or self._stop is not None

    @property
    def fault(self) -> Fault | None:
        """The fault that the health monitor finds in the states, if any."""
        return self.health.fault if self.health else None

    # Commands

    def send(self, command: Array, state: Array) -> Array:
        ramped = self.ramp.follow(command.copy())
        self.relay(ramped, state)
        return ramped

    def relay(self, command: Array, state: Array) -> None:
        """Send a command that has been through `ramp` already, if it is finite."""
        self._connection.checkpoint()  # Nothing is sent once the executor has left its state.
        if not math.isfinite(sum(command.tolist())):
            raise VoidEpisodeError("a command was not finite")
        self._connection.send(command, state)
        self._command, self._good, self._stop = command.copy(), state, None
        self._note_command(self._command)

    def slow_down(self) -> None:
        task = self._task
        if self._lockstep or not (self.moving and self.ramp.is_limited):
            return  # A world in lockstep stands still without a command.
        ramping, hard_limits = 0.0, [limit for limit in task.limits if not limit.looks_ahead]
        for _, seconds, state in self.control_steps(self.latest):
            ramping = ramping if self.ramp.can_stop else seconds + task.period
            # An arm's halt may hold the measured pose, which is a step back until it has settled.
            settled = task.axes.spatial or np.abs(task.axes.velocity(state)).max() < _SETTLED_RATE
            if self.ramp.can_stop and (settled or seconds > ramping + _LONGEST_SETTLING):
                return
            if task.violation(state, hard_limits) or task.contact_ahead(state, self.ramp.command):
                return
            self.send(task.robot.handling.stop, state)

    def halt(self) -> None:
        self.ramp.reset()
        if self._command is None:
            return
        self._stop = Stop(self._task, self._command, self._good) if self.health else None
        self._command, self._halted_at = None, self._connection.now()
        self._repeated_at = self._halted_at
        self._connection.halt(None if self.fault else self._good)
        self._note_command(self._task.robot.handling.stop)

    def yield_to_pilot(self) -> None:
        """Halt once, and do not repeat that, since someone else has the robot."""
        self.halt()
        self._stop = None

    # States of a halted robot

    def rest(self) -> Reading | None:
        """Wait a moment for a state to set off from, and repeat a stop that has not been taken.

        `UnstoppedError` if that stop is not seen to be taken within `safety.stop_timeout`.
        """
        reading = self.changed(min(self._connection.now() + REST, self._next_repeat))
        now, timeout = self._connection.now(), self._task.safety.stop_timeout
        if self._stop and now - self._halted_at > timeout:
            self._stop = None
            cause = f"was not seen to take its stop within safety.stop_timeout ({timeout:g} s)"
            self._connection.alarm(f"{UNSTOPPED} It {cause}.")
            raise UnstoppedError(f"it {cause}")
        if now >= self._next_repeat - 1e-9:
            self._repeated_at = now
            self._connection.halt(None)
        if reading:
            self._note_state(reading)
        return reading

    def come_to_rest(self) -> None:
        """Halt, and see that an external robot takes the stop."""
        self.halt()
        while self._stop:
            self.rest()

    def present(self, deadline: float) -> Reading:
        """The halted robot's state now, after a wait for which no state was read.

        A lockstep plant takes a step for each command, so every command must have had its answer
        first. Otherwise the late answer would be taken for part of the next episode.
        """
        due, self._answer_due = self._answer_due, None
        while (reading := self._connection.next_reading(deadline)) is not None:
            if due is None or reading.stamp >= due:
                self._stamp = reading.stamp
                return self._with_seabed(reading)
        raise VoidEpisodeError(self._connection.silent_part() or "no state arrives from the robot")

    def changed(self, deadline: float) -> Reading | None:
        """The halted robot's next sound state with a new stamp, even an earlier one, or None."""
        while (reading := self._connection.next_reading(deadline)) is not None:
            if reading.stamp != self._stamp:
                self._stamp = reading.stamp
                if self._is_fit_to_start(reading):
                    return self._with_seabed(reading)
            if self._connection.now() >= deadline:
                break
        return None

    def silence(self, context: str = "") -> VoidEpisodeError:
        """The error that says why `changed` gave no state. Its text begins with `context`."""
        if fault := self.fault:
            return NeedsPersonError(context + fault.text)
        cause = self._connection.silent_part() or (self.health and self.health.outlier)
        return VoidEpisodeError(context + (cause or "no new state arrives from the robot"))

    # States of a robot that is driven

    def control_steps(self, first: Reading) -> Iterator[tuple[int, float, Array]]:
        step, reading, period = 0, first, self._task.period_ns
        self._note_state(first)
        began_at = asked_at = self._connection.now()
        yield 0, 0.0, first.state
        answered_at = self._connection.now()
        while True:
            busy, now = answered_at - asked_at, self._connection.now()
            if now - began_at > self._timeout + _OVERSLEPT:  # It hung with a state in hand.
                busy = now - began_at
            previous, reading, began_at = reading, self._next_in_time(reading, busy), now
            elapsed, self._good = reading.stamp - first.stamp, reading.state
            # Take the state nearest to each tick, so that jitter neither skips nor doubles a step.
            slack = min(reading.stamp - previous.stamp, period) // 2
            waited = (self._connection.now() - answered_at) * reading.pace
            if elapsed + slack >= (step + 1) * period:
                step = max(step + 1, (elapsed + period // 4) // period)
                self._note_state(reading)
                asked_at = self._connection.now()
                yield step, elapsed / 1e9, reading.state
                answered_at = self._connection.now()
            elif waited > self._timeout + self._task.period:
                raise VoidEpisodeError(
                    "the stamps of the states advance too slowly; see safety.state_timeout"
                )
            elif self.moving:
                self._connection.follow(reading.state)

    def _next_in_time(self, previous: Reading, busy: float) -> Reading:
        """The next admitted state. The last answer took `busy` seconds, in which none was read."""
        deadline = self._connection.now() + self._timeout
        fault: VoidEpisodeError = OutageError(f"no new state for {self._timeout:g} s")
        while (reading := self._connection.next_reading(deadline)) is not None:
            gap = (reading.stamp - previous.stamp) / 1e9
            if gap > self._task.longest_gap:
                fault = OutageError(
                    f"a gap or jump of {gap:.2f} s between the stamps of two states"
                )
                break
            if gap > 0:
                self._stamp = reading.stamp
                if admitted := self._admitted(reading):
                    return admitted
                previous, deadline = reading, self._connection.now() + self._timeout
            if gap < 0:  # One such state is merely late; if no newer follows, the clock jumped.
                fault = VoidEpisodeError(f"the robot's clock jumped back by {-gap:.2f} s")
        # A stall of ours, in a wait or in an answer, looks like a fault of the robot's link.
        late = self._connection.now() - deadline
        if late > _OVERSLEPT or busy > self._task.longest_gap / 2:
            stall = max(busy, late + self._timeout if late > _OVERSLEPT else 0)
            raise OutageError(f"the controller node hung for {stall:.2f} s")
        raise fault

    def _admitted(self, reading: Reading) -> Reading | None:
        require_finite(reading.state)
        if self.health is None:
            return self._with_seabed(reading)
        admitted = self.health.observe(reading, self._command)
        if fault := self.health.fault:
            raise _ERRORS[fault.kind](fault.text)
        return admitted and self._with_seabed(admitted)

    def _is_fit_to_start(self, reading: Reading) -> bool:
        if self.health is None:
            return True
        if not np.isfinite(reading.state).all():
            return False
        believed = bool(self.health.observe(reading, None)) and not self.health.fault
        if self._stop and self._stop.is_taken(reading, believed=believed):
            self._stop = None
        return self.health.is_settled

    def _with_seabed(self, reading: Reading) -> Reading:
        if reading.echo and not self._seabed:
            self._seabed = SeabedEstimator(self._task.axes)
        return replace(reading, seabed=self._seabed.update(reading)) if self._seabed else reading

    @property
    def _next_repeat(self) -> float:
        return self._repeated_at + REST if self._stop else math.inf

    def _note_state(self, reading: Reading) -> None:
        self.latest = reading
        for listener in self.on_state:
            listener(reading, self.ramp.command)

    def _note_command(self, command: Array) -> None:
        for listener in self.on_command:
            listener(self.latest, command)
        if self._lockstep and self._stamp is not None:
            self._answer_due = max(self._answer_due or 0, self._stamp) + self._task.period_ns


def require_finite(state: Array) -> None:
    """Raise `OutageError` unless `state` is finite."""
    if not math.isfinite(sum(state.tolist())):
        raise OutageError("a state was not finite, or had no valid orientation")
