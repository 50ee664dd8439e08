"""Controlled random search with a weighted centroid and reflection.

Leonetti, Kormushev and Sagratella (2012), section 4.1.1. The paper minimises, so the code works
on costs, the negated rewards.
"""

from dataclasses import dataclass

import numpy as np

from dps_ros.arrays import Array
from dps_ros.errors import SettingError
from dps_ros.schema import setting
from dps_ros.search.method import Asking, Method

# The paper draws again until a trial is inside the box, which can go on for ever.
_MAX_DRAWS = 100


@dataclass(frozen=True)
class CrsOptions:
    population: int | None = setting(
        None,
        "Points kept, at least n + 1. By default 100, or 2 (n + 1) if that is more.",
        at_least=2,
        at_most=100_000,
    )
    tolerance: float = setting(1e-6, "Stop when all rewards are this close.", at_least=0)
    batch: int = setting(
        1,
        "Trials drawn at once, for workers to share. The paper has 1.",
        at_least=1,
        at_most=10_000,
    )


class ControlledRandomSearch(Method[CrsOptions]):
    Options = CrsOptions
    needs_bounds = True

    def run(self) -> Asking[str]:
        n = len(self.x0)
        size = self.options.population or max(100, 2 * (n + 1))
        if size <= n:
            raise SettingError("population", f"must be at least {n + 1} for {n} parameters")
        points, rewards = yield self.rng.uniform(self.box.low, self.box.high, (size, n))  # Step 0
        costs = -rewards
        first_spread = np.ptp(costs)
        while (spread := costs.max() - costs.min()) > self.options.tolerance:  # Step 1
            phi = n * spread**2 / first_spread
            trials = [self._draw_trial(points, costs, phi) for _ in range(self.options.batch)]
            tried, rewards = yield np.array(trials)
            for trial, cost in zip(tried, -rewards, strict=True):
                worst = costs.argmax()
                if cost < costs[worst]:  # Steps 3 and 4
                    points[worst], costs[worst] = trial, cost
        return "the population's rewards agree within the tolerance"

    def _draw_trial(self, points: Array, costs: Array, phi: float) -> Array:  # Step 2
        lowest, highest = costs.min(), costs.max()
        for _ in range(_MAX_DRAWS):
            chosen = self.rng.permutation(len(points))[: points.shape[1] + 1]
            trial = weighted_reflection(points[chosen], costs[chosen], lowest, highest, phi)
            if self.box.contains(trial):
                break
        return trial


def weighted_reflection(
    simplex: Array, costs: Array, lowest: float, highest: float, phi: float
) -> Array:
    """Reflect the worst of n + 1 points through the weighted centroid of all of them."""
    eta = 1 / (costs - lowest + phi)
    weights = eta / eta.sum()
    centroid = weights @ simplex
    worst = costs.argmax()
    alpha = 1 - (costs[worst] - weights @ costs) / (highest - lowest + phi)
    trial: Array = centroid - alpha * (simplex[worst] - centroid)
    return trial
