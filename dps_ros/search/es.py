"""Evolution strategies with rank shaping: Kochenderfer, Wheeler and Wray (2022), algorithm 10.5.

The search distribution is a Gaussian with covariance AᵀA, as in their example 10.2.
"""

import math
from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.search.method import Asking, Method
from dps_ros.search.uncertainty import Ranker, RankingOptions
from dps_ros.search.weights import by_rank, shaping_weights


@dataclass(frozen=True)
class EsOptions(RankingOptions):
    """The options of `es`."""

    step: float = setting(0.1, "The first standard deviation.", above=0)
    population: int = setting(20, "Samples an iteration (m).", at_least=2, at_most=100_000)
    learning_rate: float = setting(1.0, "The step factor (alpha).", above=0)
    natural: bool = setting(
        True,
        "Follow the natural gradient of Wierstra et al. (2014). The book's plain gradient "
        "grows without bound as the spread shrinks, and needs a small `learning_rate`.",
    )
    tolerance: float = setting(1e-8, "Stop when the spread is this small.", at_least=0)


class EvolutionStrategies(Method[EsOptions]):
    """An evolution strategy that follows the gradient of a Gaussian's expected reward."""

    Options = EsOptions

    def run(self) -> Asking[str]:
        options, n, ranker = self.options, len(self.x0), Ranker(self.options, self.rng)
        rate, shaping = options.learning_rate, shaping_weights(options.population)  # 10.13
        shape_rate = min(0.6 * (3 + math.log(n)) / n**1.5, 1)
        self.estimate = mean = self.x0
        factor = options.step * np.eye(n)
        while True:
            normals = self.rng.standard_normal((options.population, n))
            _, rewards = yield from ranker.evaluate(mean + normals @ factor)
            weights = by_rank(shaping, rewards)
            if options.natural:
                values, basis = np.linalg.eigh((normals.T * weights) @ normals)
                mean = self.estimate + rate * weights @ normals @ factor
                factor = (basis * np.exp(rate * shape_rate * values / 2)) @ basis.T @ factor
            else:
                by_mean, by_factor = search_gradient(factor, normals, weights)  # 10.12
                mean, factor = self.estimate + rate * by_mean, factor + rate * by_factor
            self.estimate = mean = self.box.clip(mean)
            if np.abs(factor).max() <= options.tolerance:
                return "the distribution's spread is below the tolerance"


def search_gradient(factor: Array, normals: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted gradients of log p by the mean and by A, for samples mean + Aᵀ normal."""
    inverse = np.linalg.pinv(factor)
    moments = (normals.T * weights) @ normals - weights.sum() * np.eye(len(factor))
    return inverse @ (weights @ normals), moments @ inverse.T
