"""Bring series that were sampled at different times together, and find their rates of change."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from dps_ros.logs.log import Series
from dps_ros.maths.arrays import Array


def longest_interval(times: Array) -> float:
    """The longest time between two samples that is not a gap in the data (s)."""
    return max(3.5 * float(np.median(np.diff(times))), 0.5) if len(times) > 1 else 0.5


def beside(base: Series, other: Series) -> Series:
    """The series `base` with the columns of `other` interpolated in, less rows in `other`'s gaps.

    Where both have variances, the larger counts.
    """
    extra = other.values
    if other.variances is not None:
        extra = np.hstack([extra, other.variances])
    known = np.ones(len(base.times), dtype=bool)
    if not np.array_equal(base.times, other.times):
        base_times, other_times = base.times, other.times
        if _share_a_clock(base, other):
            base_times, other_times = base.stamps, other.stamps
        extra = np.transpose([np.interp(base_times, other_times, column) for column in extra.T])
        nearest = np.rint(np.interp(base_times, other_times, np.arange(len(other_times)))).astype(
            int
        )
        known = np.abs(other_times[nearest] - base_times) <= longest_interval(other_times) / 2
    width, variances = other.values.shape[1], base.variances
    if variances is not None and other.variances is not None:
        variances = np.maximum(variances, extra[:, width:])
    values = np.hstack([base.values, extra[:, :width]])
    return dataclasses.replace(base, values=values, variances=variances).rows(known)


def held_together(parts: Sequence[Series]) -> Series:
    """The series side by side under a zero-order hold, from the time when all have begun."""
    times = np.unique(np.concatenate([part.times for part in parts]))
    times = times[times >= max(part.times[0] for part in parts)]
    held = [part.values[np.searchsorted(part.times, times, side="right") - 1] for part in parts]
    return Series(", ".join(part.topic for part in parts), times, times, np.hstack(held))


def rates_of(clock: Array, values: Array) -> Array:
    """Each column's time derivative (1/s), never taken across a gap or a reset of the clock."""
    fresh = np.append(True, np.diff(clock) != 0)
    clock, values = clock[fresh], values[fresh]
    steps, rates = np.diff(clock), np.zeros_like(values)
    breaks = np.flatnonzero((steps < 0) | (steps > longest_interval(clock))) + 1
    for first, last in itertools.pairwise([0, *breaks, len(clock)]):
        if last - first > 1:
            # From neighbour to neighbour: a parabola would magnify noise where steps are uneven.
            seconds = np.gradient(clock[first:last])[:, np.newaxis]
            rates[first:last] = np.gradient(values[first:last], axis=0) / seconds
    return np.asarray(rates[np.cumsum(fresh) - 1])


def _share_a_clock(first: Series, second: Series) -> bool:
    """Whether both have stamps that advance, and that agree to a second."""
    stamped = all(
        (np.diff(series.stamps) > 0).all() and (series.stamps != series.times).any()
        for series in (first, second)
    )
    apart = np.interp(first.times, second.times, second.stamps) - first.stamps
    return stamped and float(np.median(np.abs(apart))) < 1
