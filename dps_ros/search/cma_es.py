"""The rank-mu CMA-ES of Heidrich-Meisner and Igel, Algorithm 1.

mu_eff stands inside the square roots, as in their prose and unlike in their listing.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.search.method import Asking, Method
from dps_ros.search.uncertainty import Ranker, RankingOptions
from dps_ros.search.weights import by_rank, exponential_weights, log_rank_weights

_WORST_CONDITION = 1e14
"""The condition number of the covariance at which the search stops."""


@dataclass(frozen=True)
class CmaOptions(RankingOptions):
    """The options of `cma_es`."""

    step: float = setting(0.1, "The first step size (sigma).", above=0)
    population: int | None = setting(
        None,
        "Offspring a generation (lambda). By default 4 + 3 ln n, and at least 5.",
        at_least=2,
        at_most=100_000,
    )
    rates: Literal["hansen", "paper", "off"] = setting(
        "hansen", "The learning rates: Hansen's of 2016, the paper's slower ones, or no adaptation."
    )
    eliteness: float | None = setting(
        None, "If given, weight by PI²'s exponential of the rewards, and not by rank.", above=0
    )
    tolerance: float = setting(1e-11, "Stop when the search's spread is this small.", at_least=0)


@dataclass(frozen=True)
class Rates:
    """The learning rates of CMA-ES, under their usual symbols.

    Attributes:
        c_sigma: The cumulation rate of the step size's evolution path.
        d_sigma: The damping of the step size's update.
        c_c: The cumulation rate of the covariance's evolution path.
        c_1: The rate of the covariance's rank-one update.
        c_mu: The rate of the covariance's rank-mu update.
    """

    c_sigma: float
    d_sigma: float
    c_c: float
    c_1: float
    c_mu: float

    @classmethod
    def of(cls, kind: str, n: int, mu_eff: float) -> "Rates":
        """The rates of the option `kind`, for n parameters and the selection mass `mu_eff`."""
        excess = math.sqrt(max(mu_eff - 1, 0) / (n + 1))
        if kind == "off":
            return cls(0, 1, 0, 0, 0)
        if kind == "paper":
            c_sigma, c_cov = (mu_eff + 2) / (n + mu_eff + 3), 2 / (n + math.sqrt(2)) ** 2
            d_sigma = 1 + 2 * excess + c_sigma
            return cls(c_sigma, d_sigma, 4 / (n + 4), c_cov / mu_eff, c_cov * (1 - 1 / mu_eff))
        c_sigma, c_1 = (mu_eff + 2) / (n + mu_eff + 5), 2 / ((n + 1.3) ** 2 + mu_eff)
        c_mu = min(1 - c_1, 2 * (0.25 + mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
        c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
        return cls(c_sigma, 1 + 2 * max(excess - 1, 0) + c_sigma, c_c, c_1, c_mu)


class CmaEs(Method[CmaOptions]):
    """CMA-ES, which adapts a Gaussian's mean, step size and covariance from its samples' ranks."""

    Options = CmaOptions

    def run(self) -> Asking[str]:
        n, options = len(self.x0), self.options
        self.ranker = Ranker(options, self.rng)
        size = options.population or max(4 + int(3 * math.log(n)), 5)
        ranks = log_rank_weights(
            size, size // 2 + 1 if options.rates == "paper" else (size + 1) / 2
        )
        mu_eff = 1 / float(ranks @ ranks)
        rates = Rates.of(options.rates, n, mu_eff)
        expected_norm = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self.estimate = mean = self.x0
        sigma, covariance, basis, scales = options.step, np.eye(n), np.eye(n), np.ones(n)
        p_sigma, p_c = np.zeros(n), np.zeros(n)
        while True:
            drawn = mean + sigma * (self.rng.standard_normal((size, n)) * scales) @ basis.T  # 3
            points, rewards = yield from self.ranker.evaluate(drawn)  # Lines 4 and 5
            weights = by_rank(ranks, rewards)
            if options.eliteness is not None:
                weights = exponential_weights(rewards, options.eliteness)
            steps = (points - mean) / sigma
            self.estimate = mean = mean + weights @ (points - mean)  # Line 6

            # A step that a bound has bent can be absurdly long in the distribution's own metric.
            lengths = np.linalg.norm(steps @ basis / scales, axis=1, keepdims=True)
            steps /= np.maximum(lengths / (math.sqrt(n) + 4), 1)
            shift = weights @ steps * math.sqrt(mu_eff)
            p_sigma = _cumulate(p_sigma, basis @ (shift @ basis / scales), rates.c_sigma)  # Line 7
            growth = np.linalg.norm(p_sigma) / expected_norm - 1
            sigma *= math.exp(min(rates.c_sigma / rates.d_sigma * growth, 1))  # Line 8, capped
            p_c = _cumulate(p_c, shift, rates.c_c)  # Line 9
            covariance = (  # Line 10
                (1 - rates.c_1 - rates.c_mu) * covariance
                + rates.c_1 * np.outer(p_c, p_c)
                + rates.c_mu * (steps.T * weights) @ steps
            )
            variances, basis = np.linalg.eigh(covariance)
            if variances[0] * _WORST_CONDITION <= variances[-1]:
                return "the covariance matrix is nearly singular"
            scales = np.sqrt(variances)
            if sigma * scales.max() <= options.tolerance:
                return "the search's spread is below the tolerance"


def _cumulate(path: Array, step: Array, rate: float) -> Array:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate)) * step
