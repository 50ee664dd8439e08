"""The ask-and-tell interface that gives every method a budget and safety limits."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.config.schema import setting
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.search.method import Method

BUDGET_SPENT = "the budget is spent"
DIVERGED = "the method diverged"
_FAILED_REWARD = -1e30
"""The stand-in for a reward that is not finite, until a finite one gives a scale."""
_DIVERGED_SIZE = 1e15
"""A method that asks for a parameter this large has diverged."""


@dataclass(frozen=True)
class SearchLimits:
    """The options that every method has."""

    budget: int | None = setting(None, "The most rewards to ask for.", at_least=0)
    rollouts: int = setting(1, "Episodes averaged for each point.", at_least=1, at_most=10_000)
    max_stray: float | None = setting(
        None, "How far any parameter of a trial may be from the recommended one.", above=0
    )


class Search:
    """A running search. Alternate `ask` and `tell` until `done`; `stop_reason` then says why.

    A reward that is NaN or infinite counts as worse than every finite one so far.
    """

    def __init__(self, method: Method[Any], limits: SearchLimits) -> None:
        self.method = method
        self.evaluations: int = 0
        """How many rewards the search has been told."""
        self.stop_reason: str | None = BUDGET_SPENT if limits.budget == 0 else None
        """Why the search has ended; None while it goes on."""
        self._limits = limits
        self._current = self._best_point = method.x0
        self._best, self._worst = -math.inf, math.inf
        self._asked = 0
        self._loop = method.run()
        self._take_batch(next(self._loop))

    @property
    def done(self) -> bool:
        """Whether the method has stopped, or the budget is spent."""
        return self.stop_reason is not None

    def ask(self, at_most: int | None = None) -> Array:
        """The points to try next: (k, n). Asking again before `tell` repeats them."""
        if self.done:
            raise InputError(f"ask: the search has stopped, since {self.stop_reason}")
        told = len(self._rewards)
        count = len(self._rows) - told
        if at_most is not None:
            count = min(count, max(at_most, 1))
        if self._limits.budget is not None:
            count = min(count, self._limits.budget - self.evaluations)
        self._asked = count
        return self._rows[told : told + count].copy()

    def tell(self, rewards: ArrayLike) -> None:
        """Give one reward for each row of the last `ask`. Higher is better."""
        values = np.asarray(rewards, dtype=float).ravel().tolist()
        if not self._asked:
            raise InputError("tell: no points are waiting for a reward; call ask first")
        if len(values) != self._asked:
            raise InputError(f"tell: expected {self._asked} rewards, got {len(values)}")
        self._asked = 0
        self.evaluations += len(values)
        for value in values:
            self._note(value)
        if len(self._rewards) == len(self._rows):
            self._resume_method()
        if not self.done and self.evaluations == self._limits.budget:
            self.stop_reason = BUDGET_SPENT

    def recommend(self) -> Array:
        """The method's best estimate, which need not be its luckiest episode."""
        estimate = self.method.estimate
        if estimate is None or self.stop_reason == DIVERGED:
            return self._confine(self._best_point)
        return self.method.box.clip(estimate)

    def _note(self, reward: float) -> None:
        self._rewards.append(reward)
        rollouts = self._limits.rollouts
        if len(self._rewards) % rollouts:
            return
        mean = sum(self._rewards[-rollouts:]) / rollouts
        self._means.append(mean)
        if math.isfinite(mean):
            self._worst = min(self._worst, mean)
            if mean > self._best:
                self._best, self._best_point = mean, self._rows[len(self._rewards) - 1].copy()

    def _resume_method(self) -> None:
        failed = _FAILED_REWARD
        if self._best >= self._worst:
            failed = self._worst - max(self._best - self._worst, 1.0)
        means = np.array([mean if math.isfinite(mean) else failed for mean in self._means])
        try:
            points = self._loop.send((self._points, means))
        except StopIteration as stop:
            self.stop_reason, points = stop.value, self._points
        self._take_batch(points)

    def _take_batch(self, points: Array) -> None:
        if self._limits.max_stray is not None:
            # The current policy moves no further at a time than a trial may.
            self._current = self._confine(self.recommend())
            if self.method.estimate is not None:
                self.method.estimate = self._current
        if np.count_nonzero(np.abs(points) < _DIVERGED_SIZE) < points.size:
            self.stop_reason = DIVERGED
        self._points = self._confine(points)
        self._rows = self._points.repeat(self._limits.rollouts, axis=0)
        self._rewards: list[float] = []
        self._means: list[float] = []

    def _confine(self, points: Array) -> Array:
        """The points, clipped to the trust region of `max_stray` and to the bounds."""
        if (reach := self._limits.max_stray) is not None:
            points = np.clip(points, self._current - reach, self._current + reach)
        return self.method.box.clip(points)
