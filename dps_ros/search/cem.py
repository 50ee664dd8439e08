"""The cross-entropy method: Kochenderfer, Wheeler and Wray (2022), algorithm 10.4."""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.search.method import Asking, Method
from dps_ros.search.uncertainty import Ranker, RankingOptions
from dps_ros.search.weights import check_elites


@dataclass(frozen=True)
class CemOptions(RankingOptions):
    """The options of `cem`."""

    step: float = setting(0.1, "The first standard deviation.", above=0)
    population: int = setting(30, "Samples an iteration (m).", at_least=2, at_most=100_000)
    elites: int = setting(6, "How many of the best the Gaussian is fitted to.", at_least=2)
    smoothing: bool = setting(
        True,
        "Take the elites' spread around the old mean, and blend it with the old covariance. "
        "The book's plain fit collapses unless the elites far outnumber the parameters.",
    )
    tolerance: float = setting(1e-8, "Stop when the spread is this small.", at_least=0)

    def __post_init__(self) -> None:
        check_elites(self.elites, self.population)


class CrossEntropy(Method[CemOptions]):
    """The cross-entropy method, which fits a Gaussian to the best of each iteration's samples."""

    Options = CemOptions

    def run(self) -> Asking[str]:
        options, n, ranker = self.options, len(self.x0), Ranker(self.options, self.rng)
        share = options.elites / (options.elites + 2 * n) if options.smoothing else 1.0
        self.estimate = mean = self.x0
        covariance = options.step**2 * np.eye(n)
        while True:
            variances, basis = np.linalg.eigh(covariance)
            scales = np.sqrt(np.maximum(variances, 0))
            drawn = mean + (self.rng.standard_normal((options.population, n)) * scales) @ basis.T
            points, rewards = yield from ranker.evaluate(drawn)
            elites = points[np.argsort(-rewards, kind="stable")[: options.elites]]
            offsets = elites - (mean if options.smoothing else elites.mean(axis=0))
            covariance = (1 - share) * covariance + share * offsets.T @ offsets / len(elites)
            self.estimate = mean = elites.mean(axis=0)
            if np.sqrt(covariance.diagonal().max()) <= options.tolerance:
                return "the distribution's spread is below the tolerance"
