"""Tell the user how a phase is going: a bar on a terminal, plain lines elsewhere."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from dps_ros.mission.sections import MAX_EPISODES
from dps_ros.process import interrupts
from dps_ros.store.journal import Record
from dps_ros.store.summary import reward_digits

_LINES_PER_PHASE = 10
"""The number of evenly spaced progress lines in a phase, where there is no bar."""
_LONGEST_SILENCE = 5.0
"""The time without a line after which the next episode gets one (s)."""


class Progress:
    """Shows the episodes as they end, and passes each reward to `on_reward`."""

    def __init__(
        self, on_reward: Callable[[float], None] = lambda _: None, *, quiet: bool = False
    ) -> None:
        self._on_reward = on_reward
        self._quiet = quiet
        self._bar: Any = None

    def say(self, text: str) -> None:
        """Print a line, without breaking the bar."""
        if not self._quiet:
            tqdm.write(text)
            sys.stdout.flush()

    @contextmanager
    def phase(self, name: str, budget: int, done: int) -> Iterator[None]:
        """Show a phase of `budget` episodes, of which `done` are on record."""
        self._name, self._done = name, done
        self._budget = budget if budget < MAX_EPISODES else None  # Until it is stopped.
        self._best = -math.inf
        self._last_line = time.monotonic()
        if done:
            self.say(f"{name}: {done} episodes are on record")
        if sys.stdout.isatty() and not self._quiet and done < budget:
            self._bar = tqdm(
                desc=name, total=self._budget, initial=done, unit=" episodes", file=sys.stdout
            )
        try:
            yield
        finally:
            if self._bar is not None:
                self._bar.close()
                self._bar = None

    def episode(self, record: Record, *, counts: bool = True) -> None:
        """Show an episode, which moves the bar if it `counts`."""
        interrupts.raise_if_signalled()
        if counts:
            self._done += 1
        if math.isfinite(record.reward):
            self._best = max(self._best, record.reward)
            self._on_reward(record.reward)
        if record.withheld:
            self.say(f"online: the {record.role} trial was {record.cause}")
        elif record.phase == "online" and record.status != "ok":
            self.say(f"online: episode {record.index + 1} is {record.status}: {record.cause}")
        if not counts or self._quiet:
            return
        digits = reward_digits(record.reward)
        figures = f"reward {record.reward:.{digits}f}, best {self._best:.{digits}f}"
        figures = figures if math.isfinite(record.reward) else "no reward"
        if self._bar is not None:
            self._bar.set_postfix_str(figures, refresh=False)
            self._bar.update()
        elif self._budget is None:
            self.say(f"{self._name}: episode {self._done}, {figures}")
        elif (
            self._done % math.ceil(self._budget / _LINES_PER_PHASE) == 0
            or time.monotonic() - self._last_line > _LONGEST_SILENCE
        ):
            self._last_line = time.monotonic()
            self.say(f"{self._name}: episode {self._done}/{self._budget}, {figures}")
