"""Write a log as a bag that `ros2 bag play` reads on Humble and on Jazzy."""

import heapq
import math
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from dps_ros.errors import InputError, RunError
from dps_ros.logs import messages
from dps_ros.logs.libraries import require, typestore
from dps_ros.logs.log import NANOSECONDS, Log, Series
from dps_ros.logs.storage import absolute
from dps_ros.maths.arrays import Array


class _Stream(NamedTuple):
    series: Series
    width: int
    kind: str
    to_message: Callable[[Array, int, tuple[str, ...]], Any]


def write_vehicle_log(path: Path, log: Log) -> None:
    """Make a new bag folder of Odometry and Twist messages, whole or not at all."""
    if len(log.state.names) not in (0, 2):
        raise InputError(f"{path}: expected the names of a frame and a child frame")
    _write(
        path,
        _Stream(log.state, 13, messages.ODOMETRY, messages.odometry_message),
        _Stream(log.command, 6, messages.TWIST, messages.twist_message),
    )


def write_arm_log(path: Path, log: Log) -> None:
    """Make a new bag folder of JointState and Float64MultiArray messages, whole or not at all."""
    joints = len(log.state.names)
    _write(
        path,
        _Stream(log.state, 2 * joints, messages.JOINT_STATE, messages.joint_state_message),
        _Stream(log.command, joints, messages.MULTI_ARRAY, messages.multi_array_message),
    )


def _write(path: Path, *streams: _Stream) -> None:
    require(path)
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already; choose a new name for the bag")
    for series, width, _, _ in streams:
        count = len(series.times)
        if series.values.shape != (count, width) or len(series.stamps) != count:
            raise InputError(f"{path}: expected a stamp and {width} values on {series.topic}")
    origin = _origin(path, streams)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # rosbags puts the path into a URI unquoted, so it is kept from the user's "#" and "?".
        with (
            TemporaryDirectory(prefix="dps_bag_") as scratch,
            TemporaryDirectory(prefix=".draft_", dir=path.parent) as draft,
        ):
            # The file is named after the folder, and `ros2 bag reindex` looks for the number.
            folder = Path(scratch, "log_0")
            _record(folder, streams, origin)
            Path(shutil.move(folder, draft)).rename(path)
    except (OSError, sqlite3.Error) as error:
        raise RunError(f"cannot write {path}: {getattr(error, 'strerror', '') or error}") from None


def _origin(path: Path, streams: tuple[_Stream, ...]) -> int:
    """The seconds to add so that every time is positive: a zero stamp would mean none."""
    seconds = np.concatenate([np.r_[0.0, s.series.times, s.series.stamps] for s in streams])
    if not np.isfinite(seconds).all() or np.ptp(seconds) > 2**31 - 3:
        raise InputError(f"{path}: the log has times that a header stamp cannot hold")
    return 1 - math.floor(float(seconds.min()))


def _record(folder: Path, streams: tuple[_Stream, ...], origin: int) -> None:
    from rosbags.rosbag2 import Writer

    # Humble comes without MCAP, and cannot parse the QoS profiles of version 9.
    with Writer(folder, version=8) as writer:
        connections = [
            writer.add_connection(absolute(stream.series.topic), stream.kind, typestore=typestore())
            for stream in streams
        ]
        timed = (_serialised(index, stream, origin) for index, stream in enumerate(streams))
        for time, index, data in heapq.merge(*timed):
            writer.write(connections[index], time, data)


def _serialised(index: int, stream: _Stream, origin: int) -> Iterator[tuple[int, int, bytes]]:
    series, shift = stream.series, origin * NANOSECONDS
    rows = np.ascontiguousarray(series.values, dtype=np.float64)
    for time, stamp, row in zip(series.times, series.stamps, rows, strict=True):
        message = stream.to_message(row, shift + round(float(stamp) * NANOSECONDS), series.names)
        data = bytes(typestore().serialize_cdr(message, stream.kind))
        yield shift + round(float(time) * NANOSECONDS), index, data
