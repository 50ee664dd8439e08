"""Tell a value that has frozen from one that has a reason to repeat.

A noiseless simulator at rest repeats its values, and so do a coarse encoder and a slow fix. So a
repeat counts only if the value's past, its own rate or the commands speak against it.
"""

import collections
import itertools
import math
from collections.abc import Container
from typing import NamedTuple

_LIVELY = 10  # Changes in a row.
_DEAD = 0.5  # A lively value that repeats for this long has frozen (s),
_MISSED = 3  # or for this many of its usual intervals, if that is longer.
_MOVING, _FAST = 0.05, 0.1  # m/s or rad/s
_NOTHING, _SAME = 1e-9, 1e-6
_FINE, _LOG_ODDS = 3.5, 18  # Steps of this many quanta repeat by chance only at odds of e^-18.
_OR_STUCK = "although it is told to move: its sensor has frozen, or it does not move"


class Senses(NamedTuple):
    """What is usual in a family's states. The defaults suit a body that floats."""

    slowest_fix: float = 2.2
    """How long a position may wait for its next update (s)."""
    blind_travel: float = 1.4
    """How far it may be told to go with nothing to show for it, in units of `safety.max_jump`."""
    memory: float = 10.0
    """The time over which such travel adds up (s)."""
    long_memory: float = 40.0
    """The time over which travel adds up that its velocity shows and its position does not (s)."""
    sticks: Container[int] = ()
    """The axes that friction or the ground can stop dead."""


class Repeats:
    """One coordinate, a control step at a time."""

    def __init__(self, senses: Senses, blind_travel: float, *, sticks: bool) -> None:
        self.frozen = ""
        """Why it is taken to have frozen, as the end of a sentence; nothing if it is not."""
        self.suspect = False
        """Whether it will be, if it goes on repeating for a moment."""
        self.seconds = 0.0
        """How long it has repeated."""
        self._senses, self._blind_travel, self._sticks = senses, blind_travel, sticks
        self._value = self._rate = math.nan
        self._steps: collections.deque[float] = collections.deque(maxlen=_LIVELY)
        """The latest changes, as far as they came in a row."""
        self._waits: collections.deque[float] = collections.deque([0.0], maxlen=_LIVELY)
        """How long each of them took, since a sensor may be slower than the control rate."""
        self._finest, self._rests, self._thawing = math.inf, False, False
        self._begin_run(0.0)

    def take(self, value: float, rate: float, wanted: float | None, dt: float) -> None:
        """`wanted` is the commanded rate, or None if the robot is halted or may be blocked."""
        if value != self._value:
            self._change(value - self._value, dt)
            self._value, self._rate = value, rate
            self._begin_run(wanted or 0.0)
            return
        if wanted is not None or not self.seconds:
            self._forced &= abs(wanted or 0.0) > _NOTHING
        self.seconds += dt
        self._thawing &= self.seconds < self._senses.slowest_fix
        self._rests |= math.isinf(self._finest)
        self._rate_repeats &= rate == self._rate
        self._reported += rate * dt
        if wanted is not None:
            # The balance only excuses: a command that falls back from it asks for no motion.
            excused = sorted((0.0, wanted, self._balance))[1]
            self._asked += (wanted - excused - self._asked / self._senses.memory) * dt
        self.frozen = self.frozen or self._verdict()

    def excuse(self) -> None:
        """Something has placed the robot, so it may rest; but what has surely frozen stays so."""
        self._steps.clear()
        self._begin_run(0.0)
        if self.frozen == _OR_STUCK:
            self.frozen = ""

    def _change(self, step: float, dt: float) -> None:
        if self.seconds + dt < self._senses.slowest_fix:
            self._waits.append(self.seconds + dt)
        elif self.seconds:
            self._steps.clear()
        if math.isfinite(step):
            self._steps.append(step)
            self._finest = min(self._finest, abs(step))
        if self._thawing:  # One change may only have led to another frozen value.
            self.frozen = ""
        self._thawing = bool(self.frozen)

    def _begin_run(self, wanted: float) -> None:
        self.seconds = self._reported = self._asked = 0.0
        self.suspect, self._rate_repeats, self._forced = False, True, abs(wanted) > _NOTHING
        # One that came to rest slowly may be holding out against a current.
        abrupt = bool(self._steps) and abs(self._steps[-1]) > max(2.5 * self._finest, _SAME)
        self._balance = 0.0 if abrupt or abs(self._rate) > _FAST else wanted

    def _verdict(self) -> str:
        prompt = len(self._steps) >= _LIVELY / 2
        overdue = max(_DEAD, _MISSED * (usual := max(self._waits))) - _NOTHING
        patience = min(self._senses.slowest_fix - _NOTHING, overdue if prompt else math.inf)
        moves = abs(self._reported) > max(_MOVING * self.seconds, 4 * self._finest)
        moves |= prompt and self._rate_repeats and abs(self._rate) > 1e3 * _NOTHING
        dead = math.isfinite(repeats := self._repeats_to_die())
        self.suspect = (dead or (prompt and moves)) and self.seconds > 0.9 * usual
        if moves and self.seconds >= patience:
            return "although its velocity says that it moves"
        if dead and self.seconds >= max(overdue, repeats * usual - _NOTHING):
            return "although it never did before"
        if abs(self._asked) > self._blind_travel and self.seconds >= patience:
            return _OR_STUCK
        return ""

    def _repeats_to_die(self) -> float:
        """How many updates it may miss before chance no longer explains that."""
        steps = self._steps
        if len(steps) < _LIVELY or abs(steps[-1]) < _NOTHING or (self._rests and not self._forced):
            return math.inf
        if self._sticks and sum(one * other < 0 for one, other in itertools.pairwise(steps)) < 3:
            return math.inf
        sizes = sorted(map(abs, steps))
        gaps = [more - less for less, more in itertools.pairwise(sizes)]
        if min(gaps) > _SAME * sizes[0]:  # Only a coarse sensor takes the same step twice.
            return _MISSED
        quantum = min([self._finest, *(gap for gap in gaps if gap > _SAME * sizes[0])])
        counts = min(sizes[_LIVELY // 2], max(map(abs, [*steps][-3:]))) / quantum
        return max(_LOG_ODDS / math.log(2 * counts), _MISSED) if counts > _FINE else math.inf
