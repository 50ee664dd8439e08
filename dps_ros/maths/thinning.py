"""Polyline simplification, which thins points without losing the shape."""

import heapq
import itertools

import numpy as np

from dps_ros.maths.arrays import Array

_ROUNDING_ERROR = 1e-9
"""The largest error that is put down to rounding, in the points' units."""
_EVENLY_SPACED_ONE_IN = 20
"""One in this many of the rows to keep is evenly spaced."""


def thinned(
    points: Array, times: Array | None, count: int, tolerance: float = np.inf, most: int = 0
) -> tuple[list[int], float]:
    """The rows of `points` to keep, and the largest error that is left, in their units.

    This is Douglas and Peucker's method, with the worst error first. It keeps `count` rows, and
    more, up to `most`, while the error exceeds `tolerance`. A point is compared with where the
    thinned line is at its time, or without `times` at its share of the way, so a line that
    doubles back is kept too.
    """
    if len(points) <= count:
        return list(range(len(points))), 0.0
    if times is None:
        times = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))

    def worst_between(first: int, last: int) -> tuple[float, int, int, int]:
        """A span's heap entry: minus its largest error, that error's row, and its two ends."""
        rows, span = slice(first, last + 1), times[last] - times[first]
        shares = (times[rows] - times[first]) / (span or 1)
        chord = points[first] + np.outer(shares, points[last] - points[first])
        errors = np.linalg.norm(points[rows] - chord, axis=1)
        errors[[0, -1]] = 0
        return -float(errors.max()), first + int(errors.argmax()), first, last

    # A zigzag is split near an end each time, so the time taken grows with the longest span.
    kept = np.linspace(0, len(points) - 1, 2 + count // _EVENLY_SPACED_ONE_IN, dtype=int).tolist()
    spans = sorted(itertools.starmap(worst_between, itertools.pairwise(kept)))
    error = -spans[0][0]
    while error > _ROUNDING_ERROR and len(kept) < (most if error > tolerance else count):
        _, row, first, last = heapq.heappop(spans)
        kept.append(row)
        heapq.heappush(spans, worst_between(first, row))
        heapq.heappush(spans, worst_between(row, last))
        error = -spans[0][0]
    return sorted(kept), error
