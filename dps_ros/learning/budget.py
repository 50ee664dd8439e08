"""What is left of the online phase's episodes and minutes."""

import collections
import statistics
from collections.abc import Iterable

from dps_ros.mission.sections import OnlineSettings
from dps_ros.store.journal import Record

_EPISODES_PER_FINAL = 5
"""The episodes of budget for each one that is reserved for measuring the result."""
_TIGHT_BUDGET = 3
"""The episodes that two references and a last measurement would use up, with no trial."""
_REMEMBERED = 15
"""How many of the latest episodes give the usual duration of one."""


class Budget:
    """The episodes and the minutes that the online phase has left."""

    def __init__(
        self, settings: OnlineSettings, episode_seconds: float, records: Iterable[Record]
    ) -> None:
        self._settings = settings
        self._episode_seconds = episode_seconds
        self.episodes = 0
        self.seconds = 0.0
        self._before_extension = 0
        self._finals_in_a_row = 0
        self._recent = collections.deque([episode_seconds], maxlen=_REMEMBERED)
        for record in records:
            self.spend(record)

    def spend(self, record: Record) -> None:
        """Count an episode that has been recorded."""
        if record.role != "final" and self._finals_in_a_row:
            self._before_extension, self._finals_in_a_row = self.episodes, 0
        if record.seconds > 0:
            self.episodes += 1
            if record.role == "final":
                self._finals_in_a_row += 1
        self.seconds += record.seconds
        if record.seconds:
            self._recent.append(record.seconds)

    @property
    def left(self) -> int:
        """How many more episodes fit, if each takes as long as is usual of late."""
        left = self._settings.episodes - self.episodes
        if self._settings.minutes is None:
            return left
        cost = max(self._episode_seconds, statistics.median_low(self._recent))
        return min(left, int((60 * self._settings.minutes - self.seconds) / cost + 1e-9))

    @property
    def is_tight(self) -> bool:
        """Whether a calibrating run needs all its episodes for trials, which measure too."""
        return self._settings.calibrate and self._settings.episodes == _TIGHT_BUDGET

    @property
    def final(self) -> int:
        """How many episodes are kept for measuring the result."""
        if self.is_tight:
            return 0
        whole = self.episodes - self._before_extension + self.left
        return max(min(self._settings.final_episodes, whole // _EPISODES_PER_FINAL), 1)

    def notice_extension(self) -> None:
        """If the budget was raised after the final episodes, reserve from what was added."""
        if self._finals_in_a_row and self._finals_in_a_row + self.left > self.final:
            self._before_extension = self.episodes
