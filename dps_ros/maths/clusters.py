"""Clustering that chooses a few rows to stand for many."""

import numpy as np

from dps_ros.maths.arrays import Array


def representatives(rows: Array, count: int) -> tuple[list[int], Array]:
    """Up to `count` typical rows, by farthest-point clustering.

    Returns:
        The index of the row nearest to each cluster's median, in rising order, and each cluster's
            share of all rows.
    """
    distances = [np.linalg.norm(rows - np.median(rows, axis=0), axis=1)]
    chosen = [int(distances.pop().argmin())]
    while True:
        distances.append(np.linalg.norm(rows - rows[chosen[-1]], axis=1))
        nearest = np.min(distances, axis=0)
        if len(chosen) == count or nearest.max() < 1e-9:
            break
        chosen.append(int(nearest.argmax()))
    owners = np.argmin(distances, axis=0)
    for group in range(len(chosen)):  # Each was the extreme of its group, and should be typical.
        members = np.flatnonzero(owners == group)
        offsets = rows[members] - np.median(rows[members], axis=0)
        chosen[group] = int(members[np.linalg.norm(offsets, axis=1).argmin()])
    return sorted(chosen), np.bincount(owners)[np.argsort(chosen)] / len(rows)
