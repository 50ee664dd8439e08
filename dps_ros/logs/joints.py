"""Whole states from joint states that each hold some of the joints, or positions only."""

import dataclasses
from collections.abc import Collection

import numpy as np

from dps_ros.errors import InputError
from dps_ros.logs.log import Series

_MAX_AGE = 0.5
"""A joint's state is unknown further than this from a message that holds it (s)."""


def gather_joints(series: Series, endless: Collection[str] = ()) -> Series:
    """Fill each NaN in from the same joint's other messages, and drop rows with none near.

    The angles of the `endless` joints go on counting from one turn to the next.
    """
    values, count = series.values.copy(), len(series.names)
    # Stamps have no jitter, but may stand still, jump back, or come from several clocks.
    stamps_serve = (np.diff(series.stamps) >= 0).all() and np.ptp(series.stamps) > 0
    clock, known = series.stamps if stamps_serve else series.times, np.ones(len(values), dtype=bool)
    for joint, name in enumerate(series.names):
        position, velocity = values[:, joint], values[:, count + joint]
        given = np.flatnonzero(~np.isnan(position))
        if not len(given):
            raise InputError(f"{series.topic} never gives a position for the joint {name}")
        if name in endless:
            position[given] = np.unwrap(position[given])
        own, first = np.unique(clock[given], return_index=True)
        places, speeds = position[given[first]], velocity[given[first]]
        if len(own) > 1:
            speeds = np.where(np.isnan(speeds), np.gradient(places, own), speeds)
        for column, samples in ((position, places), (velocity, np.nan_to_num(speeds))):
            lacking = np.isnan(column)
            column[lacking] = np.interp(clock[lacking], own, samples)
        nearest = np.rint(np.interp(clock, own, np.arange(len(own)))).astype(int)
        known &= np.abs(own[nearest] - clock) < _MAX_AGE
    if not known.any():
        raise InputError(f"{series.topic} never gives all of {', '.join(series.names)} at one time")
    stamps = (
        series.stamps if stamps_serve or not np.isnan(series.values[:, :count]).any() else clock
    )
    return dataclasses.replace(
        series, times=series.times[known], stamps=stamps[known], values=values[known]
    )
