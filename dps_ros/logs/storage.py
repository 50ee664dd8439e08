"""Read one file of a bag with the rosbags library, without writing to it or beside it."""

import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from dps_ros.logs.libraries import typestore, zstd

ROS1_SUFFIXES = (".bag", ".bag.active")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_RECOVERY = {
    ".mcap": "mcap recover {name} -o recovered.mcap",
    ".db3": "sqlite3 {name} .recover | sqlite3 recovered.db3",
    ".bag": "rosbag reindex {name}",
}


class Topic(NamedTuple):
    """A topic's name, with a leading slash, and its message type."""

    name: str
    type: str


class StorageError(Exception):
    """A file, or the rest of it, cannot be read. The message goes on from the file's name."""


Message = tuple[Topic, int, bytes | None]
"""The topic, the time of receipt (ns), and the bytes in CDR if the topic is wanted."""


def read_storage(path: Path, wanted: Callable[[Topic], bool]) -> Iterator[Message]:
    """Each message of the wanted topics, and one without bytes for each of the others."""
    if not path.stat().st_size:
        raise StorageError("is empty")
    name = path.name.removesuffix(".zstd")
    kind = ".bag" if name.endswith(ROS1_SUFFIXES) else Path(name).suffix
    try:
        with _opened(path, kind) as reader:
            used = [conn for conn in reader.connections if conn.msgcount]
            topics = {conn.id: Topic(absolute(conn.topic), conn.msgtype) for conn in used}
            yield from ((topic, 0, None) for topic in topics.values() if not wanted(topic))
            if chosen := [conn for conn in used if wanted(topics[conn.id])]:
                for connection, time, data in reader.messages(chosen):
                    cdr = _from_ros1(data, connection.msgtype) if kind == ".bag" else data
                    yield topics[connection.id], time, cdr
    except PermissionError:
        raise
    except Exception as error:  # Bad bytes raise more kinds than the library's own.
        tool = _RECOVERY[kind].format(name=name)
        tool = tool if name == path.name else f"zstd -dc {path.name} > {name}; {tool}"
        cause = " ".join(str(error).split()).rstrip(".")
        raise StorageError(f"is cut off or damaged ({cause}); `{tool}` recovers it") from None


@contextmanager
def _opened(path: Path, kind: str) -> Iterator[Any]:
    """A rosbags reader of the file, or of a scratch copy that is unpacked or has its journal.

    The library takes only a plain file under a plain name, and ignores SQLite's journals.
    """
    from rosbags import rosbag1, rosbag2

    beside = (Path(f"{path.resolve()}{suffix}") for suffix in ("-wal", "-journal"))
    journals = [journal for journal in beside if journal.is_file() and journal.stat().st_size]
    with TemporaryDirectory(prefix="dps_bag_") as scratch:
        plain = Path(scratch, f"bag{kind}")
        if path.suffix == ".zstd":
            with zstd().open(path) as packed, plain.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
        elif journals:
            for file in (path.resolve(), *journals):
                shutil.copyfile(file, f"{plain}{file.name.removeprefix(path.resolve().name)}")
            with closing(sqlite3.connect(plain)) as connection:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        else:
            plain.symlink_to(path.resolve())
        with rosbag1.Reader(plain) if kind == ".bag" else rosbag2.Reader(plain) as reader:
            yield reader


def _from_ros1(data: bytes, kind: str) -> bytes:
    """A ROS 1 message in CDR; no bytes if it is invalid, so that it counts as unreadable."""
    try:
        return bytes(typestore().ros1_to_cdr(data, kind))
    except Exception:
        return b""


def unpack_message(data: bytes) -> bytes:
    """A message's bytes, decompressed if they are Zstandard. Raises `ValueError` if damaged.

    CDR begins with a zero byte, so no metadata is needed to tell a compressed message.
    """
    if not data.startswith(_ZSTD_MAGIC):
        return data
    try:
        return bytes(zstd().decompress(data))
    except zstd().ZstdError as error:
        raise ValueError(error) from None


def absolute(name: str) -> str:
    """A topic's name with one leading slash."""
    return "/" + name.lstrip("/")
