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
_RESAMPLES = 2000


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
    """A sample as a paper reports it."""

    mean: float
    deviation: float
    size: float


def all_of(*verdicts: bool | None) -> bool | None:
    """The verdict on several claims together."""
    if False in verdicts:
        return False
    return None if None in verdicts else True


def bootstrap(statistic: Callable[..., Any], *samples: ArrayLike) -> Estimate:
    """The percentile interval of `statistic(*samples)`. Each sample has a row for each run."""
    rng, arrays = np.random.default_rng(0), [np.asarray(sample) for sample in samples]
    values = sorted(
        float(statistic(*(one[rng.integers(len(one), size=len(one))] for one in arrays)))
        for _ in range(_RESAMPLES)
    )
    cut = int(_TAIL * _RESAMPLES)  # Not interpolated, since a value may be infinite.
    return Estimate(float(statistic(*arrays)), values[cut], values[-1 - cut])


def share(hits: float, runs: int) -> Estimate:
    """Wilson's interval, which still has a width when every run succeeds."""
    z = float(ndtri(1 - _TAIL))
    middle = hits + z**2 / 2
    reach = z * math.sqrt(hits * (runs - hits) / runs + z**2 / 4)
    low, high = ((middle + side) / (runs + z**2) for side in (-reach, reach))
    return Estimate(hits / runs, low if hits else 0.0, high if hits < runs else 1.0)


def difference(one: Estimate, other: Estimate) -> Estimate:
    """`one` less `other`, if they were measured independently."""
    value = one.value - other.value
    return Estimate(
        value,
        value - math.hypot(one.value - one.low, other.high - other.value),
        value + math.hypot(one.high - one.value, other.value - other.low),
    )


def ratio_of_means(one: Summary, other: Summary) -> Estimate:
    """`one` over `other`, counting the error of both: Student's interval for the logarithm."""
    value, fewest = one.mean / other.mean, min(one.size, other.size)
    if fewest < 2:
        return Estimate(value, math.nan, math.nan)
    error = math.hypot(*(s.deviation / s.mean / math.sqrt(s.size) for s in (one, other)))
    factor = math.exp(stdtrit(fewest - 1, 1 - _TAIL) * error)
    return Estimate(value, value / factor, value * factor)
