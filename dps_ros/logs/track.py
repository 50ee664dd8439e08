"""Gather one topic's messages as bare numbers."""

import math
from array import array
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from dps_ros.logs.libraries import typestore
from dps_ros.logs.log import NANOSECONDS, Series
from dps_ros.logs.messages import OtherJointsError, Row, UnusableError
from dps_ros.logs.storage import unpack_message

_TIMES = range(-(2**62), 2**62)
"""The counts of nanoseconds whose differences fit in 64 bits: up to the year 2116."""


class Track:
    """The rows of a topic, and the number of messages left out for each reason."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.times = array("q")
        self.left_out: Counter[str] = Counter()
        self.about_other_joints = True
        self._stamps = array("q")
        self._values, self._variances = array("d"), array("d")
        self._names: Counter[tuple[str, ...]] = Counter()

    def add(self, time: int, data: bytes, kind: str, to_row: Callable[[Any], Row]) -> None:
        """Take a serialised message of the type `kind`, received at `time` nanoseconds."""
        try:
            row = to_row(_deserialise(data, kind))
            if time not in _TIMES:
                raise UnusableError("have an impossible time")
            if not (row.partial or all(map(math.isfinite, row.values))):
                raise UnusableError("have values that are not finite")
            if self.times and len(row.values) * len(self.times) != len(self._values) * row.rows:
                raise UnusableError("differ in length from the first")
        except UnusableError as error:
            self.left_out[str(error)] += 1
            self.about_other_joints &= isinstance(error, OtherJointsError)
            return
        self.about_other_joints = False
        self.times.extend([time] * row.rows)
        self._stamps.extend([row.stamp or time] * row.rows)
        self._values.extend(row.values)
        self._variances.extend(row.variances)
        self._names[row.names] += 1

    def series(self, origin: int) -> Series:
        """The rows in the order of receipt, timed from `origin` nanoseconds."""
        times = np.asarray(self.times)
        order = np.argsort(times, kind="stable")
        return Series(
            self.topic,
            (times[order] - origin) / NANOSECONDS,
            (np.asarray(self._stamps)[order] - origin) / NANOSECONDS,
            np.asarray(self._values).reshape(len(times), -1)[order],
            self._names.most_common(1)[0][0],
            np.reshape(self._variances, (-1, 3))[order] if self._variances else None,
        )

    def notes(self) -> list[str]:
        """Sentences for the user on messages that were left out, or are in differing frames."""
        total = len(self.times) + self.left_out.total()
        notes = [
            f"Left out {count} of the {total} messages on {self.topic}: those that {reason}."
            for reason, count in self.left_out.most_common()
        ]
        if len(self._names) > 1:
            frames = ", ".join(" to ".join(names) for names, _ in self._names.most_common(3))
            notes.append(f"The messages on {self.topic} are not all in the same frames: {frames}.")
        return notes


def _deserialise(data: bytes, kind: str) -> Any:
    store = typestore()
    try:
        return store.deserialize_cdr(unpack_message(data), kind)
    except Exception:  # What rosbags raises for bad bytes differs between its versions.
        raise UnusableError("are unreadable") from None
