"""95 % confidence intervals, and the verdicts that follow from them.

A verdict is True if the whole interval meets a claim, False if none of it does, and None if the
runs leave it open.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

_TAIL = 0.025
"""The probability beyond each end of a 95 % interval."""
_RESAMPLES = 2000
"""The number of bootstrap resamples."""


class Estimate(NamedTuple):
    """A measured figure with its interval. An end that is NaN decides nothing."""

    value: float
    low: float
    high: float

    def within(self, least: float = -math.inf, most: float = math.inf) -> bool | None:
        """The verdict on lying from `least` to `most`, both included."""
        if least <= self.low and self.high <= most:
            return True
        return False if self.high < least or self.low > most else None

    def above(self, limit: float) -> bool | None:
        """The verdict on being strictly greater."""
        return self.within(least=math.nextafter(limit, math.inf))

    def below(self, limit: float) -> bool | None:
        """The verdict on being strictly less."""
        return self.within(most=math.nextafter(limit, -math.inf))

    def span(self, form: str) -> str:
        """The interval, with its ends in the format `form`."""
        return "unknown" if math.isnan(self.low) else f"{self.low:{form}} to {self.high:{form}}"

    def text(self, form: str) -> str:
        """The figure, and its interval in brackets."""
        return f"{self.value:{form}} ({self.span(form)})"


class Summary(NamedTuple):
    """A sample as a paper reports it: its mean, its standard deviation and its size."""

    mean: float
    deviation: float
    size: float


def all_of(*verdicts: bool | None) -> bool | None:
    """The verdict on several claims together."""
    if False in verdicts:
        return False
    return None if None in verdicts else True


def bootstrap(statistic: Callable[..., Any], *samples: ArrayLike) -> Estimate:
    """The percentile bootstrap interval of `statistic(*samples)`.

    Each sample has a row for each run, and is resampled independently of the others.
    """
    rng, arrays = np.random.default_rng(0), [np.asarray(sample) for sample in samples]
    values = sorted(
        float(statistic(*(array[rng.integers(len(array), size=len(array))] for array in arrays)))
        for _ in range(_RESAMPLES)
    )
    cut = int(_TAIL * _RESAMPLES)  # Not interpolated, since a value may be infinite.
    return Estimate(float(statistic(*arrays)), values[cut], values[-1 - cut])


def share(hits: float, runs: int) -> Estimate:
    """The share of `hits` in `runs`, with Wilson's score interval, which never has zero width."""
    z = float(ndtri(1 - _TAIL))
    middle = hits + z**2 / 2
    reach = z * math.sqrt(hits * (runs - hits) / runs + z**2 / 4)
    low, high = ((middle + side) / (runs + z**2) for side in (-reach, reach))
    return Estimate(hits / runs, low if hits else 0.0, high if hits < runs else 1.0)


def difference(first: Estimate, second: Estimate) -> Estimate:
    """The difference `first - second` of independent estimates. Margins add in quadrature."""
    value = first.value - second.value
    return Estimate(
        value,
        value - math.hypot(first.value - first.low, second.high - second.value),
        value + math.hypot(first.high - first.value, second.value - second.low),
    )


def ratio_of_means(numerator: Summary, denominator: Summary) -> Estimate:
    """The ratio of two means, with Student's interval for its logarithm, from the error of both."""
    value, fewest = numerator.mean / denominator.mean, min(numerator.size, denominator.size)
    if fewest < 2:
        return Estimate(value, math.nan, math.nan)
    error = math.hypot(
        *(s.deviation / s.mean / math.sqrt(s.size) for s in (numerator, denominator))
    )
    factor = math.exp(stdtrit(fewest - 1, 1 - _TAIL) * error)
    return Estimate(value, value / factor, value * factor)
