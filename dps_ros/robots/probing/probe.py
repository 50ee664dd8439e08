"""The motion probe's findings: each axis's gain, sign and frame, and the delay."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing import odometry
from dps_ros.robots.probing.directions import gain_fault
from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.pulses import PulseResult
from dps_ros.robots.probing.response import Response, fit_response
from dps_ros.robots.probing.rig import Reading, Rig

SUBJECT = "motion"
_MAX_STOP_TIME_RATIO = 1.5
"""The ratio of measured to assumed stop time above which the probe reports a mismatch.

Below that the clearance absorbs the difference, and the fit is rough.
"""


class Probe(ABC):
    """A motion test that pulses each command, fits the response, and diagnoses the wiring.

    The constructor moves the robot, and halts it afterwards.

    Args:
        rig: The connected robot.
        first: The reading at which the pulses begin.
        headings: The headings that the goal asks for (rad, or NaN).
    """

    if_still: str
    """What the operator should check if the robot does not move at all."""
    unused: tuple[int, ...] = ()
    """The entries of a command that mean nothing to this robot."""

    def __init__(self, rig: Rig, first: Reading, headings: Array) -> None:
        self._rig, self._names, self._headings = rig, rig.axes.commands, headings
        try:
            self._pulsed = self._pulse(first)
        finally:
            rig.link.halt()
        self._course = self._pulsed.course
        self.response = self._fit()
        self.confirmed = self.response.answers & (self.response.achieved > 0)
        """Whether the robot has responded correctly to each entry of a command."""

    @property
    def unchecked(self) -> list[str]:
        """The entries of a command whose wiring is still unknown."""
        unconfirmed = np.flatnonzero(~self.confirmed).tolist()
        return [self._names[axis] for axis in unconfirmed if axis not in self.unused]

    @property
    def is_worth_another_try(self) -> bool:
        """Whether no fault was found, and harder pulses may check what these could not."""
        return bool(self.unchecked and not (self._fault() or self._pulsed.limit))

    def findings(self) -> list[Finding]:
        """A mismatch with its cause and its remedy, or else what was measured."""
        if fault := self._fault():
            return [Finding("mismatch", SUBJECT, fault)]
        if not self.confirmed.any():
            advice = "see that it is armed and has room, or set safety.probe: false"
            return [Finding("missing", SUBJECT, f"{next(self._notes())}; {advice}")]
        if slow := self._slow_to_stop(_MAX_STOP_TIME_RATIO):
            return [Finding("mismatch", SUBJECT, slow)]
        return [*self._measured(), *(Finding("note", SUBJECT, text) for text in self._notes())]

    @abstractmethod
    def _pulse(self, first: Reading) -> PulseResult:
        """Move the robot."""

    @abstractmethod
    def _direction_fault(self) -> str | None:
        """How the robot moves in other directions than commanded, or None."""

    def _fit(self) -> Response:
        course, rows = self._course, np.ones(len(self._course.rows), dtype=bool)
        return fit_response(course.times, course.commands, course.velocities, rows)

    def _runaway(self) -> tuple[str, str]:
        """What a robot that ran away did, and what to do about that."""
        advice = "check the unit of its commands, and plant.command_scale"
        return "moved far faster than it was told to", advice

    def _must_move(self, axis: int) -> bool:
        """Whether only a fault can keep this entry of the command from having an answer."""
        return True

    def _fault(self) -> str | None:
        response, course = self.response, self._course
        fault = self._direction_fault() or gain_fault(response, self._rig.wiring, self._names)
        if fault:
            return fault
        if self._pulsed.ran_away:
            return "it {}; {}".format(*self._runaway())
        if self._pulsed.limit:
            return None
        if not course.velocities.any() and np.ptp(course.positions, axis=0).any():
            return "its position changes, but every velocity that it reports is zero"
        if response.ignores.any() and not response.answers.any():
            return f"it takes commands and does not move; see that {self.if_still}"
        ignored = np.flatnonzero(response.ignores).tolist()
        dead = [self._names[axis] for axis in ignored if self._must_move(axis)]
        if dead:
            advice = "if it has a dead band, raise safety.probe_speed"
            return f"it does not move for commands in {' and '.join(dead)}; {advice}"
        return None

    def _measured(self) -> Iterator[Finding]:
        response = self.response
        gains = [
            f"{self._names[axis]} {response.achieved[axis]:.2f}"
            for axis in np.flatnonzero(self.confirmed & response.answers).tolist()
        ]
        if gains:
            timing = f"a delay of {response.delay:.2f} s and a lag of {response.lag:.1f} s"
            yield Finding("ok", SUBJECT, f"gains of {', '.join(gains)}, after {timing}")

    def _notes(self) -> Iterator[str]:
        course = self._course
        if unclear := self.unchecked:
            cause = "the pulses were lost in noise or drift; a larger safety.probe_speed may tell"
            if self._pulsed.limit:
                cause = f"it was stopped before it {self._pulsed.limit}"
            elif not course.commands[:, ~self.confirmed].any():
                cause = "there is no room for pulses within the limits"
            yield f"{' and '.join(unclear)} could not be checked: {cause}"
        if slow := self._slow_to_stop(1.0):
            yield slow
        if odometry.follows_exactly(course):
            yield odometry.DEAD_RECKONED

    def _slow_to_stop(self, tolerance: float) -> str | None:
        """A message if stopping takes over `tolerance` times the assumed stop time."""
        needed = self._rig.period + self.response.delay + self.response.lag
        assumed = self._rig.stop_time
        if assumed is None or needed <= tolerance * assumed + 1e-6:
            return None
        return f"it needs {needed:.2f} s to stop, so it may hit something; raise task.stop_time"
