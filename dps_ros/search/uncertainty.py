"""Uncertainty handling for any method that only ranks: Heidrich-Meisner and Igel, section 3."""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.search.method import Asking

_ROLLOUT_FACTOR = 1.5
"""The paper's alpha: the factor by which the episodes for each point rise or fall."""


@dataclass(frozen=True)
class RankingOptions:
    """The options of a method that only ranks its points."""

    adapt_rollouts: bool = setting(
        False, "Average as many episodes for each point as a stable ranking needs."
    )
    rank_tolerance: float = setting(
        0.2, "With `adapt_rollouts`: how much disorder is tolerated (theta).", at_least=0, at_most=1
    )
    max_rollouts: int = setting(
        100, "With `adapt_rollouts`: the most for one point.", at_least=1, at_most=10_000
    )


class Ranker:
    """An evaluator of generations: `points, rewards = yield from ranker.evaluate(points)`."""

    def __init__(self, options: RankingOptions, rng: np.random.Generator) -> None:
        self._options, self._rng = options, rng
        self.rollouts = 1.0
        """The paper's n_eval."""

    def evaluate(self, points: Array) -> Asking[tuple[Array, Array]]:
        """The points as they were run, and their rewards."""
        if not self._options.adapt_rollouts:
            return (yield points)
        points, rewards = yield from self._average(points)
        count = min(int(max(len(points) / 10, 2) + self._rng.random()), len(points))
        _, again = yield from self._average(points[:count])  # Line 1
        unsure = uncertainty_level(rewards, again, self._options.rank_tolerance) > 0
        wanted = (
            self.rollouts * _ROLLOUT_FACTOR if unsure else self.rollouts / _ROLLOUT_FACTOR
        )  # Line 7
        self.rollouts = min(max(wanted, 1), self._options.max_rollouts)
        rewards[:count] = (rewards[:count] + again) / 2  # Line 8
        return points, rewards

    def _average(self, points: Array) -> Asking[tuple[Array, Array]]:
        repeats = round(self.rollouts)
        tried, rewards = yield points.repeat(repeats, axis=0)
        return tried[::repeats], rewards.reshape(-1, repeats).mean(axis=1)


def uncertainty_level(rewards: Array, again: Array, tolerance: float) -> float:
    """The paper's uncertainty level (lines 2 to 6); above 0 if noise upsets the ranking.

    `again` holds second rewards for the first few points, and `tolerance` is the paper's theta.
    """
    # Each point's two values stand side by side, so that a tie is no change of rank.
    joint = np.column_stack([rewards, np.concatenate([again, rewards[len(again) :]])]).ravel()
    ranks = 1 + joint.argsort(kind="stable").argsort().reshape(-1, 2)[: len(again)]
    first, second = ranks.T
    among_others = np.concatenate(
        [np.where(first > second, first - 1, first), np.where(second > first, second - 1, second)]
    )
    possible_changes = np.abs(np.arange(1, len(joint)) - among_others[:, np.newaxis])
    limits = np.percentile(possible_changes, 50 * tolerance, axis=1)
    return float((2 * (np.abs(second - first) - 1).sum() - limits.sum()) / len(again))
