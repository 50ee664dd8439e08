"""Judge one policy against another, by their rewards on the plant and by a model's promise."""

import collections
import math
from statistics import fmean

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.evidence import Evidence
from dps_ros.tasks import Episode

_NEEDED_LEAD = 1.0
"""The lead that a policy from the model needs to win a challenge, in standard errors."""
_NEEDED_LEAD_WITHOUT_MODEL = 1.5
"""The lead that any other policy needs, in standard errors."""
_MOST_EPISODES = 4
"""The most episodes that one challenge may take."""
_MOST_POLICIES = 100
"""How many of the latest policies have their rewards kept."""
_REPEATS_REMEMBERED = 24
"""How many of the latest repeated episodes the reward's noise is pooled over."""
_PRIOR_REPEATS = 2
"""The weight of the model's own prediction of that noise, in repeats."""


def promise_of(gains: Array, trust: float) -> Evidence:
    """Return the gain to expect of an untried policy, from its `gains` on a model's samples.

    The mean gain is scaled by the `trust` in the model. Half of that mean counts as a further
    error, since a search flatters what it finds by about so much.
    """
    gain = float(gains.mean())
    return Evidence(trust * gain, math.hypot(float(gains.std()), gain / 2))


class Scores:
    """The latest rewards of each policy that has been tried."""

    def __init__(self, remembered: int = 16) -> None:
        self._remembered = remembered
        self.expected_noise = 0.0
        """The model's prediction of a reward's standard deviation."""
        self._rewards: dict[bytes, list[float]] = {}
        self._squares: collections.deque[float] = collections.deque(maxlen=_REPEATS_REMEMBERED)

    def of(self, theta: Array) -> list[float]:
        """The latest rewards of the policy `theta`, oldest first."""
        return self._rewards.get(theta.tobytes(), [])

    def add(self, theta: Array, reward: float) -> None:
        """Add the reward of an episode of the policy `theta`."""
        known = self.of(theta)
        count = len(known)
        if count:
            self._squares.append((reward - fmean(known)) ** 2 * count / (count + 1))
        self._rewards.pop(theta.tobytes(), None)  # The latest tried comes last.
        if len(self._rewards) >= _MOST_POLICIES:
            del self._rewards[next(iter(self._rewards))]
        self._rewards[theta.tobytes()] = [*known, reward][-self._remembered :]

    def best(self, count: int) -> list[Array]:
        """The policies with the highest mean rewards."""
        keys = sorted(self._rewards, key=lambda key: -fmean(self._rewards[key]))
        return [np.frombuffer(key).copy() for key in keys[:count]]

    @property
    def noise(self) -> float:
        """The standard deviation of a reward, pooled over the latest repeats."""
        squares = sum(self._squares) + _PRIOR_REPEATS * self.expected_noise**2
        return max(math.sqrt(squares / (len(self._squares) + _PRIOR_REPEATS)), 1e-9)


class Challenge:
    """A sequential test on the plant of a new policy against the incumbent.

    The challenger wins only if it leads on the plant's rewards alone, and leads by enough standard
    errors once they are combined with the model's `promise`.
    """

    def __init__(
        self, scores: Scores, incumbent: Array, challenger: Array, promise: Evidence | None
    ) -> None:
        self._scores, self._incumbent, self._challenger = scores, incumbent, challenger
        self._promise = promise or Evidence(0.0, math.inf)
        self._needed = _NEEDED_LEAD if promise else _NEEDED_LEAD_WITHOUT_MODEL
        self._rewards = scores.of(challenger)[1:]  # The first may be what picked it.
        self._episodes = 0
        self._fault: str | None = None
        """Why the challenger's last episode did not end well, if it did not."""

    @property
    def winner(self) -> Array:
        """The incumbent, until the challenger has shown that it is better."""
        ahead = self._episodes and not self._fault and self._measured().is_better(0.0)
        wins = ahead and self._measured().beside(self._promise).is_better(self._needed)
        return self._challenger if wins else self._incumbent

    def next_trial(self) -> Array | None:
        """The policy to run next, or None if no more episodes are worth it."""
        if not self._episodes:
            return self._challenger
        has_hope = self._measured().beside(self._promise).is_better(0.0)
        decided = self._fault or self.winner is self._challenger or not has_hope
        if decided or self._episodes >= _MOST_EPISODES:
            return None
        fewer = len(self._scores.of(self._incumbent)) < len(self._rewards)
        return self._incumbent if fewer else self._challenger

    def note(self, theta: Array, episode: Episode) -> None:
        """Take an episode of either policy, which `scores` has already."""
        self._episodes += 1
        if theta is self._challenger:
            self._rewards = [*self._rewards, self._scores.of(theta)[-1]]
            self._fault = episode.cause

    def outcome(self) -> str:
        """How the challenge has ended, in words."""
        if self._fault:
            return f"the new policy is dropped: {self._fault}"
        known = fmean(self._scores.of(self._incumbent))
        scored = f"the new policy scored {fmean(self._rewards):.3g} against {known:.3g}"
        if self.winner is self._challenger:
            return f"{scored}, and is kept"
        if self._measured().gain < -self._scores.noise:
            return f"{scored}, and is dropped"
        return f"{scored}; these episodes cannot tell the two apart, so the old one stays"

    def _measured(self) -> Evidence:
        return Evidence.of_runs(self._rewards, self._scores.of(self._incumbent), self._scores.noise)
