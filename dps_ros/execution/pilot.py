"""Tell a pilot's commands from the echoes of our own."""

import collections
import math
from collections.abc import Hashable
from typing import Any

_ECHO, _STOP_ECHO = 10.0, 2.0  # How late a bridge may repeat a command, and a stop (s).
_GUARD_WORD = 0.1  # The guard's word that a stop is its own may come this much after it (s).
_LONGEST_TICK = 0.1


class PilotWatch:
    """It goes by what commands say, and not by who sends them, so a two-way bridge is no pilot."""

    def __init__(self) -> None:
        self._sent: collections.deque[tuple[float, Hashable, Any]] = collections.deque()
        self._due, self._guard_at = math.inf, -math.inf
        self._clock, self._looked_at = 0.0, -math.inf

    def sent(self, now: float, topic: Hashable, content: Any, *, stop: bool) -> None:
        """Take note of a command of ours. All times are in seconds, on one clock."""
        now = self._awake(now)
        self._sent.append((now + (_STOP_ECHO if stop else _ECHO), topic, content))
        while self._sent[0][0] < now:
            self._sent.popleft()

    def is_echo(self, now: float, topic: Hashable, content: Any) -> bool:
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
        elif now - self._guard_at > _STOP_ECHO:
            self._due = min(self._due, now + _GUARD_WORD)

    def guard_stops(self, now: float) -> None:
        """Take a guard's word that it is stopping the robot."""
        self._guard_at = self._awake(now)
        if math.isfinite(self._due):
            self._due = math.inf

    def has_taken_over(self, now: float) -> bool:
        """Whether someone else has commanded the robot since this was last true."""
        if taken := self._awake(now) >= self._due:
            self._due = math.inf
        return taken

    def _awake(self, now: float) -> float:
        """The time without our own stalls, for which an echo may have lain unread."""
        self._clock += min(now - self._looked_at, _LONGEST_TICK)
        self._looked_at = now
        return self._clock
