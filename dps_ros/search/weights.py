"""Weights that turn a generation's rewards into an average of its points."""

import numpy as np

from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array


def check_elites(elites: int, population: int) -> None:
    """Refuse to keep more of a generation than it has."""
    if elites > population:
        raise SettingError("elites", f"must be at most the population, {population}")


def by_rank(weights_best_first: Array, rewards: Array) -> Array:
    """Give each point the weight of its rank."""
    weights = np.empty(len(rewards))
    weights[np.argsort(-rewards, kind="stable")] = weights_best_first
    return weights


def log_rank_weights(count: int, cutoff: float) -> Array:
    """Weights in proportion to max(ln(cutoff) - ln(rank), 0), best first; they add up to 1."""
    weights = np.maximum(np.log(cutoff) - np.log(np.arange(1, count + 1)), 0)
    return np.asarray(weights / weights.sum())


def exponential_weights(rewards: Array, eliteness: float) -> Array:
    """PI²'s probabilities along the first axis, with the rewards scaled to span 0 to 1.

    The scaling is that of Theodorou, Buchli and Schaal (2010).
    """
    spread = np.ptp(rewards, axis=0)
    weights = np.exp(eliteness * (rewards - rewards.max(axis=0)) / np.where(spread, spread, 1))
    return np.asarray(weights / weights.sum(axis=0))


def shaping_weights(count: int) -> Array:
    """Rank weights that add up to 0: Kochenderfer, Wheeler and Wray (2022), equation 10.13."""
    return log_rank_weights(count, count / 2 + 1) - 1 / count
