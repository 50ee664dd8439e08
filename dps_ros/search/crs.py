"""Controlled random search with a weighted centroid and reflection.

Leonetti, Kormushev and Sagratella (2012), section 4.1.1. The paper minimises, so the code works
on costs, the negated rewards.
"""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.search.method import Asking, Method

_MAX_DRAWS = 100
"""The most draws for one trial. The paper draws until one is inside the box, which may never
end."""
_PLATEAU_SPREAD = 0.01
"""On a plateau the rewards agree to this share of their first spread."""
_PLATEAU_WIDTH = 0.2
"""On a plateau the points still span more than this share of the box."""


@dataclass(frozen=True)
class CrsOptions:
    """The options of `crs`."""

    population: int | None = setting(
        None,
        "Points kept, at least n + 1. By default 100, or 40 with `mutation`, or 2 (n + 1) if "
        "that is more.",
        at_least=2,
        at_most=100_000,
    )
    tolerance: float = setting(1e-6, "Stop when all rewards are this close.", at_least=0)
    mutation: bool = setting(
        False,
        "A faster variant: it reflects towards the best point, and follows a failed trial "
        "with NLopt's local mutation. It starts afresh if caught on a plateau.",
    )
    include_start: bool = setting(
        False, "Make the starting point one of the population, as the online phase always does."
    )
    batch: int = setting(
        1,
        "Trials drawn at once, for workers to share. The paper has 1.",
        at_least=1,
        at_most=10_000,
    )


class ControlledRandomSearch(Method[CrsOptions]):
    """Controlled random search, which replaces a population's worst point by a reflection."""

    Options = CrsOptions
    needs_bounds = True
    can_include_start = True

    def run(self) -> Asking[str]:
        n = len(self.x0)
        size = self.options.population or max(40 if self.options.mutation else 100, 2 * (n + 1))
        if size <= n:
            raise SettingError("population", f"must be at least {n + 1} for {n} parameters")
        with_start = self.options.include_start
        while True:
            points = self.rng.uniform(self.box.low, self.box.high, (size, n))  # Step 0
            if with_start:
                points[0], with_start = self.x0, False
            points, rewards = yield points
            if (yield from self._contract(points, -rewards)):
                return "the population's rewards agree within the tolerance"

    def _contract(self, points: Array, costs: Array) -> Asking[bool]:
        """Steps 1 to 4. Return False if the population is caught on a plateau."""
        options, first_spread = self.options, np.ptp(costs)
        draw = self._reflect_greedily if options.mutation else self._reflect
        failed: list[Array] = []
        watching = options.mutation
        while (spread := costs[costs.argmax()] - costs[costs.argmin()]) > options.tolerance:
            if watching and spread < _PLATEAU_SPREAD * first_spread:
                if self._is_wide(points):
                    return False
                watching = False
            phi = points.shape[1] * spread**2 / first_spread
            trials = [self._mutate(points[costs.argmin()], trial) for trial in failed]
            mutants, failed = len(trials), []
            trials += [draw(points, costs, phi) for _ in range(options.batch - mutants)]
            tried, rewards = yield np.array(trials)
            for i, reward in enumerate(rewards.tolist()):
                worst = costs.argmax()
                if -reward < costs[worst]:
                    points[worst], costs[worst] = tried[i], -reward
                elif options.mutation and i >= mutants:
                    failed.append(tried[i])
        return True

    def _is_wide(self, points: Array) -> bool:
        return bool(
            np.ptp(points, axis=0).mean() > _PLATEAU_WIDTH * (self.box.high - self.box.low).mean()
        )

    def _reflect(self, points: Array, costs: Array, phi: float) -> Array:  # Step 2
        lowest, highest = costs[costs.argmin()], costs[costs.argmax()]
        for _ in range(_MAX_DRAWS):
            chosen = self.rng.permutation(len(points))[: points.shape[1] + 1]
            trial = weighted_reflection(points.take(chosen, 0), costs[chosen], lowest, highest, phi)
            if self.box.contains(trial):
                break
        return trial

    def _reflect_greedily(self, points: Array, costs: Array, phi: float) -> Array:
        """A reflection that includes the best point, as in NLopt's CRS2, and favours it sharply.

        That alone would collapse the population, so part of the difference of two points is added.
        """
        n, best = points.shape[1], costs.argmin()
        others = self.rng.permutation(len(points) - 1)[:n]
        others[others >= best] += 1  # Skip the best point's own index.
        chosen = np.concatenate([others, [best]])
        trial = weighted_reflection(
            points.take(chosen, 0), costs[chosen], costs[best], costs[costs.argmax()], phi / n**2
        )
        return np.asarray(trial + self.rng.random(n) * (points[chosen[0]] - points[chosen[1]]))

    def _mutate(self, best: Array, failed: Array) -> Array:
        """Kaelo and Ali (2006), as in NLopt: from the failed trial through the best point."""
        return best + self.rng.random(len(best)) * (best - failed)


def weighted_reflection(
    simplex: Array, costs: Array, lowest: float, highest: float, phi: float
) -> Array:
    """Reflect the worst of n + 1 points through the weighted centroid of all of them.

    Args:
        simplex: The points: (n + 1, n).
        costs: Their costs: (n + 1,).
        lowest: The lowest cost in the whole population.
        highest: The highest cost in the whole population.
        phi: The paper's phi. The larger it is, the more equal are the weights.
    """
    eta = 1 / (costs - lowest + phi)
    weights = eta / sum(eta.tolist())
    centroid = weights @ simplex
    worst = costs.argmax()
    alpha = 1 - (costs[worst] - weights @ costs) / (highest - lowest + phi)
    trial: Array = centroid - alpha * (simplex[worst] - centroid)
    return trial
