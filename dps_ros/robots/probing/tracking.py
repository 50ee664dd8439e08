"""Monitor an external robot during episodes, for ignored commands and misreported velocities."""

from abc import ABC, abstractmethod

import numpy as np

from dps_ros.errors import NeedsPersonError, VoidEpisodeError
from dps_ros.maths.arrays import Array, Mask
from dps_ros.robots.probing import odometry
from dps_ros.robots.probing.course import ProbeRecording
from dps_ros.robots.probing.rig import Rig

NOT_RESPONDING = "the robot has stopped obeying"
SLOWEST = 0.1
"""The slowest command that is sure not to be lost in a dead band (m/s or rad/s)."""
_CHECK_INTERVAL = 0.5
"""The time between two checks (s)."""
_CONSISTENCY_WINDOW = 10.0
"""The time over which integrated velocity is compared with position (s)."""
_SWELL_WINDOW = 4
"""The time that averages a swell out, in units of `patience`."""
_STALL_SHARE = 0.15
"""The share of the commanded speed below which an axis counts as stalled."""


class DisobeyedError(NeedsPersonError):
    """The robot does not do what it is told, perhaps since someone has stopped it."""


class TrackingMonitor(ABC):
    """A monitor that sees every control step, and raises if the robot stalls or misreports.

    A stall raises `DisobeyedError`, and a misreported velocity `VoidEpisodeError`.
    """

    patience: float
    """How long an axis may be told in vain to move (s)."""

    def __init__(self, rig: Rig) -> None:
        self.answering: Mask | None = None
        """The axes that answered the probe; without a probe, no pulses are sent here either."""
        self._rig, self._error, self._has_moved = rig, np.zeros(3), False
        self.begin()

    def begin(self) -> None:
        """Forget the last episode."""
        self._course, self._due = ProbeRecording(self._rig.axes), _CHECK_INTERVAL

    def observe(self, seconds: float, state: Array, command: Array, error: Array) -> None:
        """Record a step, and run any checks that are due. `error` is the task-space error."""
        self._course.add(seconds, state, command)
        self._error = error
        if seconds < self._due:
            return
        self._due = seconds + _CHECK_INTERVAL
        # Over a shorter time, a DVL that drops out would look like a wrong unit.
        if seconds > _CONSISTENCY_WINDOW:
            self._check_wiring()
        if (axis := self._stalled()) is not None:
            name = self._rig.axes.names[axis]
            raise DisobeyedError(
                f"{NOT_RESPONDING}, or is stuck: it does not move in {name} as it is told"
            )

    def _check_wiring(self) -> None:
        if fault := self.misreport(3 * self._rig.safety.start_tolerance):
            raise VoidEpisodeError(fault)

    def misreport(self, tolerance: float) -> str | None:
        """A message on a wrong frame, sign or unit in the reported velocity, or None.

        `tolerance` is how far the integrated velocity may be from the position (m or rad).
        """
        recent = self._course.last(_CONSISTENCY_WINDOW)
        return self._velocity_fault(recent, tolerance) if recent.rows else None

    def conclude(self, *, going_on: bool) -> None:
        """Run the checks for the end of an episode.

        If the robot is `going_on`, any test pulses are added to its last command.
        """
        course = self._course
        if len(course.rows) < 3:
            return
        self._check_wiring()
        if odometry.follows_exactly(course.last(3 * _CONSISTENCY_WINDOW)):
            self._rig.warn(odometry.DEAD_RECKONED)
        self._has_moved = self._has_moved or not self._stood_still()
        if not self._has_moved and self.answering is None:
            raise DisobeyedError("the robot takes commands and does not move")
        self._confirm(going_on=going_on)

    @abstractmethod
    def _pressed(self, recent: ProbeRecording, least: Array) -> Mask:
        """The axes that cannot help moving, if told to at `least` throughout `recent`."""

    @abstractmethod
    def _confirm(self, *, going_on: bool) -> None:
        """Decide any doubt that the episode has left."""

    def _velocity_fault(self, recent: ProbeRecording, tolerance: float) -> str | None:
        return odometry.unit_fault(recent, tolerance)

    def _stalled(self) -> int | None:
        """The index of an axis that does not move as commanded, or None.

        Waves can undo a command for half their period, so they must be waited out.
        """
        for seconds, must_be_steady in (
            (self.patience, True),
            (_SWELL_WINDOW * self.patience, False),
        ):
            if self._course.rows[-1][0] - self._course.rows[0][0] < seconds:
                break
            recent = self._course.last(seconds)
            towards, half = np.sign(recent.wanted[-1]), len(recent.rows) // 2
            wanted, speeds = recent.wanted * towards, recent.velocities * towards
            slack = _STALL_SHARE * wanted[half:].mean(axis=0)
            stalled = self._pressed(recent, wanted.min(axis=0))
            # A velocity that has dropped out says nothing, so the position must agree.
            *_, earlier, last = (part.mean(axis=0) for part in np.array_split(recent.positions, 4))
            stalled &= (last - earlier) * towards < 2 * slack * seconds / 4
            if must_be_steady:
                parts = np.array([part.mean(axis=0) for part in np.array_split(speeds, 4)])
                stalled &= (parts[2:].mean(axis=0) < slack) & (parts[3] - parts[2] < slack / 2)
                stalled &= self._is_calm(parts, slack)
            else:
                stalled &= speeds.mean(axis=0) < slack
            if stalled.any():
                return int(stalled.argmax())
        return None

    def _is_calm(self, speeds: Array, slack: Array) -> Mask:
        """Whether a swell is ruled out on each axis, given mean speeds with a row per interval."""
        return np.ones(len(slack), dtype=bool)

    def _stood_still(self) -> bool:
        course = self._course
        asked = np.ptp(odometry.integral(course.times, course.wanted), axis=0).max()
        parts = np.array_split(course.positions, min(len(course.rows), 4))
        moved = np.ptp([part.mean(axis=0) for part in parts], axis=0).max()
        tolerance = self._rig.safety.start_tolerance
        away = np.abs(self._error).max()  # A hold stands still by right.
        return bool(min(asked, away) > tolerance and moved < min(asked / 20, tolerance / 3))
