"""The health monitor: fault detection on a robot's state estimate, live or from a log."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.blending import FixBlender
from dps_ros.estimation.covariance import CovarianceCheck
from dps_ros.estimation.freeze import FreezeDetector
from dps_ros.estimation.innovations import InnovationFilter
from dps_ros.estimation.standstill import StandstillTest
from dps_ros.estimation.tuning import TUNING
from dps_ros.maths.arrays import Array
from dps_ros.maths.numerics import shortest_turn
from dps_ros.robots.probing.rig import Reading

_FAULT_PREFIX = "the state cannot be believed"
_BLIND_TURN = 1.5
"""How far a vehicle may be told to turn with nothing to show for it (rad)."""


class FaultKind(Enum):
    """The kinds of fault, by what it takes for the state to be usable again."""

    OUTAGE = auto()
    """A sensor has dropped out. That passes by itself."""
    JUMP = auto()
    """The state has moved elsewhere for good. It is of use again once the robot is halted."""
    CONTRADICTION = auto()
    """Position and velocity disagree, which a robot at rest cannot disprove. It takes a person."""


@dataclass(frozen=True)
class Fault:
    """A fault of the state, with a `text` for the user and the `age` that it may have (s)."""

    kind: FaultKind
    text: str
    age: float = 0.0


class HealthMonitor:
    """A monitor that gates states on their innovations, blends fixes in and finds failed sensors.

    | The innovation of a position         | Is taken for                   |
    | within the gate                      | motion, and summed for a drift |
    | beyond it, up to `safety.max_fix`    | a fix, which is blended in     |
    | further                              | an outlier; a jump if it lasts |
    """

    def __init__(self, task: RobotTask) -> None:
        axes, safety = task.axes, task.safety
        self._axes, self._safety, self._period = axes, safety, task.period
        senses, count = task.robot.handling.senses, axes.count
        blind_travel = senses.blind_travel * safety.max_jump
        bias = blind_travel / senses.memory
        self._longest_gap = task.longest_gap
        self._most_disagreement = max(blind_travel, safety.max_fix)
        self._filters = [
            InnovationFilter(senses.slowest_fix, safety.max_command, bias) for _ in range(count)
        ]
        self._standstills = [StandstillTest(safety.max_jump, bias) for _ in range(count)]
        self._names = (axes.names + axes.angles)[: max(count, len(axes.commands))]
        self._freezes = [
            FreezeDetector(
                senses, blind_travel if axis < count else _BLIND_TURN, sticks=axis in senses.sticks
            )
            for axis in range(len(self._names))
        ]
        self._covariance = CovarianceCheck(senses, task.period, safety.max_uncertainty)
        self._blender = FixBlender(count, safety.max_command)
        self._steps: Array = np.zeros(count)
        """The sum of all steps that the navigation has made (m)."""
        self._good: Reading | None = None
        self._stamp = self._calm_since = 0
        self._checked_at: int | None = None
        self._contradiction: Fault | None = None
        self._jump: Fault | None = None
        self.outlier: str | None = None
        """Why the latest state was set aside, if it was."""

    @property
    def fault(self) -> Fault | None:
        """The fault that forbids driving by the states now, or None."""
        if self._covariance.fault:
            return Fault(FaultKind.OUTAGE, f"{_FAULT_PREFIX}: {self._covariance.fault}")
        for name, detector in zip(self._names, self._freezes, strict=True):
            if detector.freeze:
                text = f"{_FAULT_PREFIX}: {name} repeats, {detector.freeze.value}"
                return Fault(FaultKind.OUTAGE, text, detector.seconds)
        return self._contradiction or self._jump

    @property
    def may_freeze(self) -> bool:
        """Whether a value has begun to repeat that the next few states must clear."""
        return any(detector.is_suspect and not detector.freeze for detector in self._freezes)

    @property
    def may_be_stuck(self) -> bool:
        """Whether an axis has yet to show that its position is live. Only driving can tell."""
        return any(test.is_suspect for test in self._standstills)

    @property
    def is_settled(self) -> bool:
        """Whether a halted robot may set off: its states are sound, and have been for a moment."""
        calm = (self._stamp - self._calm_since) / 1e9 >= TUNING.outlier_seconds
        return calm and not (self.outlier or self.fault or self.may_freeze)

    @property
    def is_blending(self) -> bool:
        """Whether the states that `observe` returns have yet to take in a fix."""
        return bool(
            np.abs(self._blender.offset).max() > TUNING.least_motion * self._safety.max_jump
        )

    def observe(self, reading: Reading, command: Array | None) -> Reading | None:
        """Check the next state, and return the one to steer by.

        Args:
            reading: The measured state, which must be finite.
            command: The command in force, or None for a halted robot.

        Returns:
            The reading with any fixes blended in, or None for an outlier.
        """
        good, dt = self._good, (reading.stamp - self._stamp) / 1e9
        self._stamp, driven = reading.stamp, command is not None
        if good is None or not 0 < dt <= self._longest_gap:
            self._restart_at(reading)
        elif outlier := self._gate(reading, good, dt):
            self.outlier = self.outlier or outlier
            if (reading.stamp - good.stamp) / 1e9 <= TUNING.outlier_seconds + self._period / 2:
                return None
            if driven:
                self._jump = Fault(FaultKind.JUMP, self.outlier)
                return None
            self._restart_at(reading)  # A halted robot may be put anywhere.
        else:
            self._correct(reading, command, dt)
        self._good, self.outlier, self._jump = reading, None, None
        self._check_sensors(reading, command)
        if not self._blender.offset.any():
            return reading
        return replace(reading, state=self._shifted(reading.state, self._blender.offset))

    def feedforward(self) -> Array:
        """The velocities (axes,) to add to the next command, for blending and standstill tests."""
        pushes = [test.push(self._period) for test in self._standstills]
        return np.subtract(pushes, self._blender.rate)

    def as_measured(self, state: Array) -> Array:
        """The latest `state` from `observe`, without the blending: as the navigation has it."""
        return self._shifted(state, -self._blender.offset)

    def without_fixes(self, state: Array) -> Array:
        """The latest `state` from `observe`, without any fixes: as odometry would have it."""
        return self._shifted(state, -self._blender.offset - self._steps)

    def note_scored_episode(self) -> None:
        """Count an episode as scored by the states so far, for `take_spoilt_episodes`."""
        for test in self._standstills:
            test.unproven_episodes += 1

    def take_spoilt_episodes(self) -> int:
        """How many of the latest scored episodes a stuck position may have spoilt, told once."""
        stuck = [test for test in self._standstills if test.is_stuck or test.is_suspect]
        count = max((test.unproven_episodes for test in stuck), default=0)
        for test in self._standstills:
            test.unproven_episodes = max(test.unproven_episodes - count, 0)
        return count

    def restart(self) -> None:
        """Let the next state differ freely from the last, as after the robot was placed."""
        self._good = None
        for detector in self._freezes:
            detector.excuse()

    def take_on_trust(self) -> None:
        """Accept the state on an operator's word. What is still plainly wrong stays a fault."""
        self.restart()
        self._covariance.forget()
        self.forget_contradiction()

    def forget_contradiction(self) -> None:
        """Judge position and velocity afresh."""
        self._contradiction = None
        for axis_filter, test in zip(self._filters, self._standstills, strict=True):
            axis_filter.clear_sums()
            test.restart()

    def _restart_at(self, reading: Reading) -> None:
        self._calm_since = reading.stamp
        self._blender.clear()
        for axis, axis_filter in enumerate(self._filters):
            axis_filter.restart(*reading.state[axis :: self._axes.coordinates].tolist())
            self._standstills[axis].restart()

    def _gate(self, reading: Reading, good: Reading, dt: float) -> str | None:
        """Predict the positions, and say which value cannot follow from `good`, if one cannot."""
        axes, safety = self._axes, self._safety
        state, before, rates = reading.state.tolist(), good.state.tolist(), axes.coordinates
        outliers = []
        for axis, (name, axis_filter) in enumerate(zip(axes.names, self._filters, strict=True)):
            velocity = state[rates + axis]
            # A robot may go from full ahead to full astern at once, and noise comes on top.
            change = abs(velocity - before[rates + axis])
            if change > 3 * max(safety.max_command, 0.5):
                outliers.append(f"velocity: {name} changed by {change:.2f} {axes.unit}/s at once")
                velocity = before[rates + axis]
            axis_filter.predict(velocity, dt)
            step = axis_filter.innovation(state[axis])
            # Fixes that follow each other may have their errors on opposite sides.
            piled_up = abs(step - self._blender.offset[axis]) > 2 * self._largest_step
            if axis_filter.excess(state[axis]) > (0 if piled_up else self._largest_step):
                outliers.append(f"position: {name} changed by {abs(step):.2f} {axes.unit} at once")
        seconds = (reading.stamp - good.stamp) / 1e9
        for index, name in enumerate(axes.angles, axes.count):
            turn, rate = abs(shortest_turn(state[index] - before[index])), before[rates + index]
            if turn > TUNING.angle_gate + (1.5 * abs(rate) + safety.max_command) * seconds:
                outliers.append(f"{name}, of {turn:.2f} rad")
            change = abs(state[rates + index] - rate)
            if change > TUNING.turn_rate_gate:
                outliers.append(f"the rate of {name}, of {change:.2f} rad/s")
        return f"a jump in {outliers[0]}" if outliers else None

    @property
    def _largest_step(self) -> float:
        """The largest step that counts as a fix, with all that a dropout left unmeasured."""
        unmeasured = self._safety.max_command * self._covariance.raised_for
        return max(self._safety.max_fix, self._safety.max_jump) + unmeasured

    def _correct(self, reading: Reading, command: Array | None, dt: float) -> None:
        positions = self._axes.position(reading.state).tolist()
        steps = np.array(list(map(InnovationFilter.correct, self._filters, positions)))
        if not self._safety.max_fix:
            return
        self._steps += steps
        if command is not None:
            self._blender.update(steps, self._axes.commanded_velocity(reading.state, command), dt)
        else:
            self._blender.clear()
            if np.abs(steps).max() > self._safety.max_jump:  # It may be a stray fix.
                self._calm_since = reading.stamp

    def _check_sensors(self, reading: Reading, command: Array | None) -> None:
        """Run the covariance, freeze and consistency checks, about once a control period."""
        axes, state = self._axes, reading.state
        dt = math.inf if self._checked_at is None else (reading.stamp - self._checked_at) / 1e9
        if 0 < dt < 0.75 * self._period:
            return
        self._checked_at = reading.stamp
        dt = dt if 0 < dt <= self._longest_gap else self._period
        self._covariance.update(reading.variances, dt)
        commanded = None if command is None else axes.commanded_rates(state, command).tolist()
        for axis, detector in enumerate(self._freezes):
            value, rate = state[axis :: axes.coordinates].tolist()
            wanted = commanded[axis] if commanded else None
            if not detector.freeze and axes.is_blocked(state, axis, wanted or 0.0):
                detector.excuse()
            detector.update(value, rate, wanted, dt)
        for axis in range(axes.count):
            self._check_agreement(axis, state, dt, driven=command is not None)

    def _check_agreement(self, axis: int, state: Array, dt: float, *, driven: bool) -> None:
        """Check one axis's position against its velocity, and latch any contradiction."""
        axes, axis_filter, test = self._axes, self._filters[axis], self._standstills[axis]
        velocity = float(axes.velocity(state)[axis])
        if not driven or axes.is_blocked(state, axis, velocity):
            axis_filter.clear_sums()
            test.restart()
            return
        if self._freezes[axis].is_suspect or axis_filter.lacks_velocity:
            return  # One of the two is missing, which is an outage at worst.
        test.update(axis_filter.position, velocity, axis_filter.noise, axis_filter.swell, dt)
        name = axes.names[axis]
        if test.is_stuck:
            text = f"{name} stands, although its velocity says that it moves"
            age = test.seconds
        elif axis_filter.disagreement > self._most_disagreement:
            text = f"{name} and its velocity disagree by {axis_filter.disagreement:.2f} {axes.unit}"
            age = axis_filter.disagreed_for
        else:
            return
        found = Fault(FaultKind.CONTRADICTION, f"{_FAULT_PREFIX}: {text}", age)
        self._contradiction = self._contradiction or found

    def _shifted(self, state: Array, offset: Array) -> Array:
        shifted = state.copy()
        shifted[: len(offset)] += offset
        return shifted
