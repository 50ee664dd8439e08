"""Tell a pilot's commands from the echoes of our own."""

import collections
import math
from collections.abc import Hashable

_ECHO_DELAY = 10.0
"""How late a bridge may repeat a command (s)."""
_STOP_ECHO_DELAY = 2.0
"""How late a bridge may repeat a stop (s)."""
_GUARD_NOTICE_DELAY = 0.1
"""How long after a stop the guard's notice that it was its own may come (s)."""
_LONGEST_TICK = 0.1
"""The most time that counts between two calls (s). More is a stall of this process."""


class PilotWatch:
    """Detects a manual takeover: a command on the robot's topic that is no echo of ours.

    It goes by what commands say, and not by who sends them, so a two-way bridge is no pilot.
    """

    def __init__(self) -> None:
        self._sent: collections.deque[tuple[float, Hashable, object]] = collections.deque()
        self._due, self._guard_at = math.inf, -math.inf
        self._clock, self._looked_at = 0.0, -math.inf

    def sent(self, now: float, topic: Hashable, content: object, *, stop: bool) -> None:
        """Take note of a command of ours. All times are in seconds, on one clock."""
        now = self._awake(now)
        self._sent.append((now + (_STOP_ECHO_DELAY if stop else _ECHO_DELAY), topic, content))
        while self._sent[0][0] < now:
            self._sent.popleft()

    def is_echo(self, now: float, topic: Hashable, content: object) -> bool:
        """Whether a command from the robot's topic is one of ours."""
        now = self._awake(now)
        return any(
            to == topic and until >= now and ours == content
            for until, to, ours in reversed(self._sent)
        )

    def heard(self, now: float, *, may_be_guard: bool) -> None:
        """Take note of a command that is no echo."""
        now = self._awake(now)
        if not may_be_guard:
            self._due = -math.inf
        elif now - self._guard_at > _STOP_ECHO_DELAY:
            self._due = min(self._due, now + _GUARD_NOTICE_DELAY)

    def guard_stops(self, now: float) -> None:
        """Take a guard's word that it is stopping the robot."""
        self._guard_at = self._awake(now)
        if math.isfinite(self._due):
            self._due = math.inf

    def has_taken_over(self, now: float) -> bool:
        """Whether someone else has commanded the robot since this was last true."""
        taken = self._awake(now) >= self._due
        if taken:
            self._due = math.inf
        return taken

    def _awake(self, now: float) -> float:
        """The time without our own stalls, for which an echo may have lain unread."""
        self._clock += min(now - self._looked_at, _LONGEST_TICK)
        self._looked_at = now
        return self._clock
