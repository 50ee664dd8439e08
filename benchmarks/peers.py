"""Other people's optimisers, behind one signature. Each gets exactly `budget` episodes at most."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import cma
import nlopt
import numpy as np
from scipy.optimize import minimize

from dps_ros.maths.arrays import Array

Reward = Callable[[Array], float]


def pycma_means(
    reward: Reward, x0: Array, step: float, seed: int, budget: int, **options: object
) -> Iterator[tuple[int, Array]]:
    """The episodes used and the distribution's mean, after each whole generation that fits."""
    search = cma.CMAEvolutionStrategy(x0, step, {"seed": seed + 1, "verbose": -9, **options})
    yield 0, x0
    while search.countevals + search.popsize <= budget:
        points = search.ask()
        search.tell(points, [-reward(point) for point in points])
        yield search.countevals, np.array(search.result.xfavorite)


def nlopt_crs2(
    reward: Reward, low: Array, high: Array, seed: int, budget: int, population: int
) -> Array:
    nlopt.srand(seed)
    search = nlopt.opt(nlopt.GN_CRS2_LM, len(low))
    search.set_lower_bounds(low)
    search.set_upper_bounds(high)
    search.set_population(population)
    return _best_within(
        budget, reward, lambda counted: _run_nlopt(search, counted, (low + high) / 2)
    )


def cobyqa(reward: Reward, x0: Array, step: float, budget: int) -> Array:
    options = {"initial_tr_radius": step, "maxfev": budget}
    return _best_within(
        budget,
        reward,
        lambda counted: minimize(lambda x: -counted(x), x0, method="COBYQA", options=options),
    )


def _run_nlopt(search: nlopt.opt, reward: Reward, x0: Array) -> None:
    search.set_max_objective(lambda x, _gradient: reward(x))
    search.optimize(x0)


def _best_within(budget: int, reward: Reward, run: Callable[[Reward], object]) -> Array:
    """Both methods answer with their best episode. NLopt's own limit can be overrun."""
    tried: list[tuple[float, Array]] = []

    def counted(theta: Array) -> float:
        if len(tried) == budget:
            raise nlopt.ForcedStop
        tried.append((reward(theta), theta.copy()))
        return tried[-1][0]

    with suppress(nlopt.ForcedStop):
        run(counted)
    return max(tried, key=lambda pair: pair[0])[1]
