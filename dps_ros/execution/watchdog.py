"""The robot's states in order, with a watchdog on their age, their stamps and their values."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dps_ros.errors import NeedsPersonError, VoidEpisodeError
from dps_ros.execution.approach import Approach
from dps_ros.execution.connection import Connection
from dps_ros.execution.jumps import JumpGate
from dps_ros.execution.stopping import Stop
from dps_ros.maths.arrays import Array
from dps_ros.mission.plant import PlantSettings
from dps_ros.robots.probing.rig import Link, Reading
from dps_ros.tasks.robot.task import RobotTask, belief_in

# A lockstep world stands still while it waits, so a slow answer there endangers nothing.
LOCKSTEP_TIMEOUT = 8.0
_OVERSLEPT = 0.15  # A wait that ends this long after its deadline was not awake (s).
_SETTLED, _LONGEST_SETTLING = 0.02, 1.0  # rad/s, s


class JumpError(VoidEpisodeError):
    """The states have jumped for good."""


class DoubtError(VoidEpisodeError):
    """The states go on coming, but cannot be believed."""


class DropError(VoidEpisodeError):
    """The states have stopped coming, as when a tether's link drops."""


class Watchdog(Link):
    """Every state and command of an episode passes through it."""

    latest: Reading
    """The last one that `control_steps` gave."""
    _good: Array

    def __init__(self, task: RobotTask, connection: Connection, plant: PlantSettings) -> None:
        self._connection = connection
        self._lockstep = lockstep = plant.lockstep
        self._period = task.period_ns
        self._longest_gap = max(task.safety.state_timeout, 2 * task.period)
        self._timeout = max(LOCKSTEP_TIMEOUT if lockstep else 0, self._longest_gap)
        self._stamp: int | None = None
        self._answer_due: int | None = None
        # A simulated plant's states all count, so that the nodes give the journal of `dps learn`.
        self._gate = JumpGate(task, self._longest_gap) if plant.kind == "external" else None
        self.belief = belief_in(task)
        self.approach = Approach()
        self._task, self.ramp = task, task.ramp()
        self._command: Array | None = None
        self._stop: Stop | None = None

    @property
    def moving(self) -> bool:
        """Whether the last command was any but the stop."""
        return self._command is not None

    @property
    def may_move(self) -> bool:
        """Whether it is driven, or has yet to be seen to take its stop."""
        return self.moving or self._stop is not None

    def send(self, command: Array, state: Array) -> Array:
        self.relay(ramped := self.ramp.follow(command.copy()), state)
        return ramped

    def slow_down(self) -> None:
        task = self._task
        if self._lockstep or not (self.moving and len(task.command_limits.ramp)):
            return  # A world in lockstep stands still without a command.
        ramping = 0.0
        for _, seconds, state in self.control_steps(self.latest):
            ramping = ramping if self.ramp.can_stop else seconds + task.period
            # An arm's halt may hold the measured pose, which is a step back until it has settled.
            settled = task.axes.spatial or np.abs(task.axes.velocity(state)).max() < _SETTLED
            if self.ramp.can_stop and (settled or seconds > ramping + _LONGEST_SETTLING):
                return
            if task.violation(state, [one for one in task.limits if not one.looks_ahead]):
                return
            self.send(task.robot.handling.stop, state)

    def relay(self, command: Array, state: Array) -> None:
        """Send a command that has been through `ramp` already, if it is finite."""
        if not math.isfinite(sum(command.tolist())):
            raise VoidEpisodeError("a command was not finite")
        self._connection.send(command, state)
        self._command, self._good, self._stop = command.copy(), state, None
        self.approach.add(self.latest.stamp, state, self._command)
        if self._gate:
            self._gate.expect(command, state)
        self._expect_answer()

    def halt(self) -> None:
        self.ramp.reset()
        if self._command is not None:
            self._stop = Stop(self._task, self._command, self._good) if self._gate else None
            self._command = None
            self.approach.add(self.latest.stamp, self.latest.state, self._task.robot.handling.stop)
            self._connection.halt(None if self.belief.doubt else self._good)
            self._expect_answer()

    def come_to_rest(self) -> None:
        """Halt, and see that an external robot takes the stop. A pilot needs none."""
        self.halt()
        if self._stop:
            with suppress(VoidEpisodeError):
                self._stop.enforce(self._connection, self._is_believed)
            self._stop = None

    def vouch(self) -> None:
        """Read on until no value is left that may have frozen in the last few steps."""
        for _ in self.control_steps(self.latest):
            if not self.belief.undecided:
                return

    def present(self, deadline: float) -> Reading:
        """The robot's state now, after a wait for which no state was read.

        A lockstep plant takes a step for each command, so every command must have had its answer
        first. Otherwise the late answer would be taken for part of the next episode.
        """
        due, self._answer_due = self._answer_due, None
        while (reading := self._connection.next_reading(deadline)) is not None:
            if due is None or reading.stamp >= due:
                self._stamp = reading.stamp
                return reading
        raise VoidEpisodeError(self._connection.silent_part() or "no state arrives from the robot")

    def changed(self, deadline: float) -> Reading | None:
        """The next good state with another stamp. Between episodes the clock may jump."""
        while (reading := self._connection.next_reading(deadline)) is not None:
            if reading.stamp != self._stamp:
                self._stamp, finite = reading.stamp, np.isfinite(reading.state).all()
                if not (self._gate and finite) or self._is_fit_to_start(self._gate, reading):
                    return reading
        return None

    def silence(self, context: str = "") -> VoidEpisodeError:
        """Why `changed` gave no state, after the words `context`."""
        if doubt := self.belief.doubt:
            return NeedsPersonError(context + doubt)
        cause = self._connection.silent_part() or (self._gate and self._gate.jump)
        return VoidEpisodeError(context + (cause or "no new state arrives from the robot"))

    def control_steps(self, first: Reading) -> Iterator[tuple[int, float, Array]]:
        step, reading, self.latest = 0, first, first
        asked_at = self._connection.now()
        yield 0, 0.0, first.state
        answered_at = self._connection.now()
        while True:
            previous, reading = reading, self._next_in_time(reading, answered_at - asked_at)
            elapsed, self._good = reading.stamp - first.stamp, reading.state
            # Take the state nearest to each tick, so that jitter neither skips nor doubles a step.
            slack = min(reading.stamp - previous.stamp, self._period) // 2
            if elapsed + slack >= (step + 1) * self._period:
                step = max(step + 1, (elapsed + self._period // 4) // self._period)
                self.latest, asked_at = reading, self._connection.now()
                yield step, elapsed / 1e9, reading.state
                answered_at = self._connection.now()
            elif (
                self._connection.now() - answered_at
            ) * reading.pace > self._timeout + self._period / 1e9:
                raise VoidEpisodeError(
                    "the stamps of the states advance too slowly; see safety.state_timeout"
                )
            elif self.moving:
                self._connection.follow(reading.state)

    def _expect_answer(self) -> None:
        if self._lockstep and self._stamp is not None:
            self._answer_due = max(self._answer_due or 0, self._stamp) + self._period

    def _is_believed(self, reading: Reading) -> bool:
        if not np.isfinite(reading.state).all():
            return False
        if self._gate:
            self.belief.observe(reading, self._command)
        return not self.belief.doubt

    def _is_fit_to_start(self, gate: JumpGate, reading: Reading) -> bool:
        settled = gate.settled(reading)
        return self._is_believed(reading) and settled and not self.belief.undecided

    def _next_in_time(self, previous: Reading, busy: float) -> Reading:
        """`busy` is how long the last answer took, for which no state was read."""
        deadline = self._connection.now() + self._timeout
        fault: VoidEpisodeError = DropError(f"no new state for {self._timeout:g} s")
        while (reading := self._connection.next_reading(deadline)) is not None:
            gap = (reading.stamp - previous.stamp) / 1e9
            if gap > self._longest_gap:
                cause = f"a gap or jump of {gap:.2f} s between the stamps of two states"
                if busy > self._longest_gap / 2:
                    cause += f", after the controller node took {busy:.2f} s over one command"
                    raise VoidEpisodeError(cause)
                fault = DropError(cause)
                break
            if gap > 0:
                self._stamp = reading.stamp
                if self._admits(reading):
                    return reading
                previous, deadline = reading, self._connection.now() + self._timeout
            if gap < 0:  # One such state is merely late; if no newer follows, the clock jumped.
                fault = VoidEpisodeError(f"the robot's clock jumped back by {-gap:.2f} s")
        if (late := self._connection.now() - deadline) > _OVERSLEPT:
            raise VoidEpisodeError(f"the controller node hung for {late + self._timeout:.1f} s")
        raise fault

    def _admits(self, reading: Reading) -> bool:
        require_finite(reading.state)
        if self._gate and not self._gate.admits(reading):
            if self._gate.lasts:
                raise JumpError(self._gate.jump)
            return False
        if not self._is_believed(reading):
            raise DoubtError(self.belief.doubt)
        return True


def require_finite(state: Array) -> None:
    """Void the episode unless `state` is finite."""
    if not math.isfinite(sum(state.tolist())):
        raise VoidEpisodeError("a state was not finite, or had no valid orientation")
