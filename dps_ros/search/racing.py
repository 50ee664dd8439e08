"""The line search for noisy rewards: a trial replaces the incumbent only on evidence.

The paper's method compares single episodes, so one lucky episode becomes an incumbent that no
honest trial can beat. Here the incumbent's estimate uses only episodes that did not select it.
"""

import collections
import math
import statistics

from dps_ros.maths.arrays import Array
from dps_ros.search.method import Asking, evaluate

_MOST_REPEATS = 3
"""The most episodes that one challenger gets."""
_MEMORY = 8
"""How many of the incumbent's latest rewards are averaged."""
_NOISE_MEMORY = 24
"""How many of the latest repeats the estimate of the noise is pooled over."""


class Race:
    """A sequential test, on noisy rewards, of whether a challenger beats the incumbent."""

    def __init__(self, incumbent: Array, evidence: float) -> None:
        self.incumbent = incumbent
        self._evidence = evidence
        self._rewards: list[float] = []
        self._squares: collections.deque[float] = collections.deque(maxlen=_NOISE_MEMORY)

    @property
    def noise(self) -> float:
        """The standard deviation of a reward, pooled over the latest repeats."""
        return math.sqrt(sum(self._squares) / max(len(self._squares), 1))

    def remeasure(self) -> Asking[None]:
        """Measure the incumbent again, with an episode that did not select it."""
        yield from self._sample(self.incumbent, self._rewards)
        del self._rewards[:-_MEMORY]  # The plant may change, so old episodes are forgotten.

    def challenge(self, move: Array) -> Asking[float]:
        """Try a move, and return its lead in standard errors. A lead of `evidence` wins."""
        while len(self._rewards) < 2:
            yield from self.remeasure()
        trial = self.incumbent + move
        rewards: list[float] = []
        for _ in range(_MOST_REPEATS):
            trial = yield from self._sample(trial, rewards)
            gain = statistics.fmean(rewards) - statistics.fmean(self._rewards)
            error = self.noise * math.sqrt(1 / len(rewards) + 1 / len(self._rewards))
            lead = gain / max(error, 1e-9)
            if lead <= 0 or lead >= 2 * self._evidence:
                break
        if lead >= self._evidence:
            self.incumbent, self._rewards = trial, []
        return lead

    def _sample(self, point: Array, rewards: list[float]) -> Asking[Array]:
        point, reward = yield from evaluate(point)
        if count := len(rewards):
            self._squares.append((reward - statistics.fmean(rewards)) ** 2 * count / (count + 1))
        rewards.append(reward)
        return point
