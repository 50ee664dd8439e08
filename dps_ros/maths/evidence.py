"""The one statistical test of whether a challenger is better than what is in use."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from dps_ros.maths.arrays import Array

_LEAST_ERROR = 1e-12
"""The floor on a standard error that is inverted, in the gain's units."""


class Evidence(NamedTuple):
    """A normal distribution over the gain of a challenger over an incumbent."""

    gain: float
    error: float
    """The standard error of the gain."""

    @classmethod
    def of_pairs(cls, gains: Array) -> "Evidence":
        """The evidence of a paired comparison, from the gain in each case that both have met."""
        return cls(float(gains.mean()), float(gains.std()) / math.sqrt(len(gains)))

    @classmethod
    def of_runs(cls, ours: Sequence[float], theirs: Sequence[float], noise: float) -> "Evidence":
        """The evidence of unpaired scores: `ours` are the challenger's, `theirs` the incumbent's.

        `noise` is the standard deviation of one score.
        """
        error = noise * math.sqrt(1 / len(ours) + 1 / len(theirs))
        return cls(fmean(ours) - fmean(theirs), error)

    def beside(self, prior: "Evidence") -> "Evidence":
        """The posterior given an independent `prior`, by inverse-variance weighting."""
        weights = [max(source.error, _LEAST_ERROR) ** -2 for source in (self, prior)]
        gain = (weights[0] * self.gain + weights[1] * prior.gain) / sum(weights)
        return Evidence(gain, sum(weights) ** -0.5)

    def is_better(self, standard_errors: float = 1.0) -> bool:
        """Whether the challenger leads by more than so many standard errors."""
        return self.gain > standard_errors * self.error

    def is_worse(self, standard_errors: float = 1.0) -> bool:
        """Whether the challenger trails by more than so many standard errors."""
        return -self.gain > standard_errors * self.error
