"""Read a ROS 1 bag, and hand its messages on as ROS 2 would have serialised them."""

from collections.abc import Iterator
from pathlib import Path

from dps_ros.logs.libraries import typestore
from dps_ros.logs.storage import DAMAGED, Message, Report, StorageError, Topic, Wanted, absolute


def read_ros1(path: Path, wanted: Wanted, report: Report) -> Iterator[Message]:
    """Each message of the wanted topics, and one without bytes for each of the others."""
    from rosbags.rosbag1 import Reader

    reader = Reader(path)
    try:
        reader.open()
    except Exception as error:  # Bad bytes raise more kinds than ReaderError.
        cause = f"cannot be read as a ROS 1 bag ({str(error).rstrip('.')})"
        raise StorageError(f"{cause}; `rosbag reindex` mends one that was cut off") from None
    try:
        topics = {one.id: Topic(absolute(one.topic), one.msgtype) for one in reader.connections}
        yield from ((topic, 0, None) for topic in topics.values() if not wanted(topic))
        if chosen := [one for one in reader.connections if wanted(topics[one.id])]:
            for connection, time, data in reader.messages(chosen):
                yield topics[connection.id], time, _as_cdr(data, connection.msgtype)
    except Exception:
        report(DAMAGED)
    finally:
        reader.close()


def _as_cdr(data: bytes, kind: str) -> bytes:
    """No bytes if they are no such message, so that it is counted among the unreadable."""
    try:
        return bytes(typestore().ros1_to_cdr(data, kind))
    except Exception:
        return b""
