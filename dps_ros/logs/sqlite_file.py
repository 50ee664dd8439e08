"""Read a rosbag2 SQLite file without writing to it or beside it.

The rosbags reader ignores a write-ahead log, and refuses a file that is cut off.
"""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from dps_ros.logs import sqlite_pages
from dps_ros.logs.compression import open_unpacked
from dps_ros.logs.storage import (
    CUT_OFF,
    DAMAGED,
    Message,
    Report,
    StorageError,
    Topic,
    Wanted,
    absolute,
)

_MAGIC = b"SQLite format 3\0"
_NOT_CLOSED = "was not closed by the recorder, so its last messages may be missing"
# SQLite quotes a damaged schema in its complaint, which Python may then fail to decode.
_BROKEN = (sqlite3.DatabaseError, UnicodeDecodeError)


def read_sqlite(path: Path, wanted: Wanted, report: Report) -> Iterator[Message]:
    """Every message of the file."""
    with _plain_database(path, report) as database:
        with database.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise StorageError("is not an SQLite file")
        last_id = -1
        if sqlite_pages.is_cut_off(database):
            report(CUT_OFF)
        else:
            try:
                for last_id, message in _queried(database, wanted):  # noqa: B007
                    yield message
                return
            except _BROKEN:
                report(DAMAGED)
        yield from _salvaged(database, wanted, last_id)


@contextmanager
def _plain_database(path: Path, report: Report) -> Iterator[Path]:
    """The file itself, or a scratch copy if it must be unpacked or have a journal applied."""
    # SQLite keeps its journals beside the file that a link points to.
    beside = (Path(f"{path.resolve()}{suffix}") for suffix in ("-wal", "-journal"))
    journals = [journal for journal in beside if journal.is_file() and journal.stat().st_size]
    if path.suffix != ".zstd" and not journals:
        yield path
        return
    with TemporaryDirectory(prefix="dps_bag_") as scratch:
        copy = Path(scratch, "bag.db3")
        with open_unpacked(path, report) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        for journal in journals:
            shutil.copyfile(journal, f"{copy}-{journal.name.rpartition('-')[2]}")
        if journals:
            report(_NOT_CLOSED)
            with suppress(*_BROKEN), closing(sqlite3.connect(copy)) as connection:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        yield copy


def _queried(path: Path, wanted: Wanted) -> Iterator[tuple[int, Message]]:
    # Merely read-only, SQLite would still put -shm and -wal files beside the database.
    uri = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
        if not {"topics", "messages"} <= tables:
            raise StorageError("is an SQLite file, but not one of rosbag2")
        topics = {
            number: Topic(absolute(str(name)), str(kind))
            for number, name, kind in connection.execute("SELECT id, name, type FROM topics")
        }
        kept = [number for number, topic in topics.items() if wanted(topic)]
        # The CASE keeps SQLite from fetching the images.
        rows = connection.execute(
            "SELECT id, topic_id, timestamp,"
            f" CASE WHEN topic_id IN ({','.join('?' * len(kept))}) THEN CAST(data AS BLOB) END"
            " FROM messages WHERE typeof(timestamp) = 'integer' ORDER BY id",
            kept,
        )
        for row_id, number, time, data in rows:
            if number in topics:
                yield row_id, (topics[number], time, data)


def _salvaged(path: Path, wanted: Wanted, after: int) -> Iterator[Message]:
    """The pages do not say which table they are of, but the shapes of their rows do."""
    topics: dict[int, tuple[Topic, bool]] = {}
    for row_id, row in sqlite_pages.rows(path):
        match row:
            case [None, str(name), str(kind), "cdr", *_]:
                topic = Topic(absolute(name), kind)
                topics[row_id] = topic, wanted(topic)
    seen: set[int] = set()  # A page that was freed may still hold copies of rows.
    for row_id, row in sqlite_pages.rows(path):
        match row:
            case [None, int(number), int(time), bytes(data)] if number in topics:
                if row_id > after and row_id not in seen:
                    seen.add(row_id)
                    topic, keep = topics[number]
                    yield topic, time, data if keep else None
