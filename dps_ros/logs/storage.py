"""What the readers of MCAP and SQLite files have in common."""

from collections.abc import Callable
from typing import NamedTuple

CUT_OFF = "is cut off at the end; everything readable before the cut was kept"
DAMAGED = "is damaged; the damaged part was left out"


class Topic(NamedTuple):
    """A topic's name, with a leading slash, and its message type."""

    name: str
    type: str


class StorageError(Exception):
    """Nothing can be read from a file. The message goes on from the file's name."""


# The topic, the time of receipt in nanoseconds, and the bytes if the topic is wanted.
Message = tuple[Topic, int, bytes | None]
Wanted = Callable[[Topic], bool]
# Is told what is wrong with a file that can still be read, in words that go on from its name.
Report = Callable[[str], None]


def absolute(name: str) -> str:
    """A topic's name with one leading slash."""
    return "/" + name.lstrip("/")
