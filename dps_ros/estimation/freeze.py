"""Tell a sensor that has frozen from one that has a reason to repeat its value.

A noiseless simulator at rest repeats its values, and so do a coarse encoder and a slow fix. So a
repeat counts only if the value's past, its own rate or the commands speak against it.
"""

import collections
import itertools
import math
from enum import Enum

from dps_ros.estimation.tuning import TUNING
from dps_ros.robots.senses import HealthThresholds

_HISTORY = 10
"""How many changes in a row show what a value usually does."""
_ROUNDING = 1e-9
"""The allowance for floating-point error in times, steps and commands."""
_SAME = 1e-6
"""Steps that differ by less than this share are equal, and a smaller step is no motion."""
_LOG_ODDS = 18
"""A noisy value has frozen once chance explains its repeats only at odds of e^-18."""


class Freeze(Enum):
    """The evidence that a repeating value has frozen, worded as the end of a sentence."""

    MOVING = "although its velocity says that it moves"
    NOISY = "although it never did before"
    COMMANDED = "although it is told to move: its sensor has frozen, or it does not move"


class FreezeDetector:
    """A detector of exact repeats in one coordinate, updated once a control step."""

    def __init__(self, senses: HealthThresholds, blind_travel: float, *, sticks: bool) -> None:
        """Begin with no history.

        Args:
            senses: The timing of the robot's sensors.
            blind_travel: The travel that may be commanded with no change in the value (m or rad).
            sticks: Whether the coordinate can really stop dead.
        """
        self.freeze: Freeze | None = None
        """Why the value counts as frozen, or None."""
        self.is_suspect = False
        """Whether the value will count as frozen if it goes on repeating for a moment."""
        self.seconds = 0.0
        """How long the value has repeated (s)."""
        self._senses, self._blind_travel, self._sticks = senses, blind_travel, sticks
        self._value = self._rate = math.nan
        self._steps: collections.deque[float] = collections.deque(maxlen=_HISTORY)
        """The latest changes, as far as they came in a row."""
        self._intervals: collections.deque[float] = collections.deque([0.0], maxlen=_HISTORY)
        """How long each of them took, since a sensor may be slower than the control rate."""
        self._resolution = math.inf
        self._is_noiseless = self._is_thawing = False
        self._begin_run(0.0)

    def update(self, value: float, rate: float, commanded: float | None, dt: float) -> None:
        """Take a sample, and set `freeze` and `is_suspect`.

        Args:
            value: The coordinate (m or rad).
            rate: Its reported velocity (m/s or rad/s).
            commanded: Its commanded velocity, or None for a halted robot.
            dt: The time since the last sample (s).
        """
        if value != self._value:
            self._note_change(value - self._value, dt)
            self._value, self._rate = value, rate
            self._begin_run(commanded or 0.0)
            return
        if commanded is not None or not self.seconds:
            self._was_driven &= abs(commanded or 0.0) > _ROUNDING
        self.seconds += dt
        self._is_thawing &= self.seconds < self._senses.slowest_fix
        self._is_noiseless |= math.isinf(self._resolution)
        self._rate_repeats &= rate == self._rate
        self._reported_travel += rate * dt
        if commanded is not None:
            # A command between zero and the one that it came to rest under asks for no motion.
            excused = sorted((0.0, commanded, self._resting_command))[1]
            leak = self._commanded_travel / self._senses.memory
            self._commanded_travel += (commanded - excused - leak) * dt
        self.freeze = self.freeze or self._verdict()

    def excuse(self) -> None:
        """Allow the value to rest, as after the robot was placed. A sure freeze still stands."""
        self._steps.clear()
        self._begin_run(0.0)
        if self.freeze is Freeze.COMMANDED:
            self.freeze = None

    def _note_change(self, step: float, dt: float) -> None:
        if self.seconds + dt < self._senses.slowest_fix:
            self._intervals.append(self.seconds + dt)
        elif self.seconds:
            self._steps.clear()
        if math.isfinite(step):
            self._steps.append(step)
            self._resolution = min(self._resolution, abs(step))
        if self._is_thawing:  # One change may only have led to another frozen value.
            self.freeze = None
        self._is_thawing = self.freeze is not None

    def _begin_run(self, commanded: float) -> None:
        self.seconds = self._reported_travel = self._commanded_travel = 0.0
        self.is_suspect, self._rate_repeats = False, True
        self._was_driven = abs(commanded) > _ROUNDING
        # One that came to rest slowly may be holding out against a current.
        abrupt = bool(self._steps) and abs(self._steps[-1]) > max(2.5 * self._resolution, _SAME)
        fast = abs(self._rate) > 2 * TUNING.least_rate
        self._resting_command = 0.0 if abrupt or fast else commanded

    def _verdict(self) -> Freeze | None:
        interval, was_updating = max(self._intervals), len(self._steps) >= _HISTORY / 2
        overdue = max(TUNING.repeat_seconds, TUNING.missed_updates * interval) - _ROUNDING
        patience = min(self._senses.slowest_fix - _ROUNDING, overdue if was_updating else math.inf)
        least = max(TUNING.least_rate * self.seconds, 4 * self._resolution)
        moves = abs(self._reported_travel) > least
        if was_updating and self._rate_repeats:  # Its velocity has frozen with it, under way.
            moves |= min(abs(self._rate), abs(self._steps[-1])) > _SAME
        repeats = self._repeats_by_chance()
        is_noisy = math.isfinite(repeats)
        self.is_suspect = (is_noisy or (was_updating and moves)) and self.seconds > 0.9 * interval
        if moves and self.seconds >= patience:
            return Freeze.MOVING
        if is_noisy and self.seconds >= max(overdue, repeats * interval - _ROUNDING):
            return Freeze.NOISY
        if abs(self._commanded_travel) > self._blind_travel and self.seconds >= patience:
            return Freeze.COMMANDED
        return None

    def _repeats_by_chance(self) -> float:
        """How many updates in a row chance can give the same value; infinite if any number."""
        steps = self._steps
        may_rest = self._is_noiseless and not self._was_driven
        if len(steps) < _HISTORY or abs(steps[-1]) < _ROUNDING or may_rest:
            return math.inf
        if self._sticks and sum(last * step < 0 for last, step in itertools.pairwise(steps)) < 3:
            return math.inf
        sizes = sorted(map(abs, steps))
        gaps = [more - less for less, more in itertools.pairwise(sizes)]
        if min(gaps) > _SAME * sizes[0]:  # Only a coarse sensor takes the same step twice.
            return TUNING.missed_updates
        quantum = min([self._resolution, *(gap for gap in gaps if gap > _SAME * sizes[0])])
        quanta = min(sizes[_HISTORY // 2], max(map(abs, [*steps][-3:]))) / quantum
        if quanta <= 3.5:  # Noise of so few quanta often repeats.
            return math.inf
        return max(_LOG_ODDS / math.log(2 * quanta), TUNING.missed_updates)
