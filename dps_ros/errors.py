"""The failures that a user is told about in a sentence, without a traceback."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path


class DpsError(Exception):
    """A failure whose message says all that the user needs."""

    exit_status = 1


class InputError(DpsError, ValueError):
    """A file, argument or option that cannot be used."""

    exit_status = 2


class SettingError(InputError):
    """A bad value in a mission: `key` is its dotted key, and `cause` says what is wrong."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


class RunError(DpsError):
    """A failure after the input was accepted, such as a full disk."""


class Interruption(Enum):
    """A reason for a void episode that is no failure of the robot, and so ends no run."""

    PAUSED = "paused on request"
    STOPPED = "stopped on request"
    CANCELLED = "cancelled, or replaced by another order"
    PILOT = "someone else commanded the robot"
    DROPPED = "the link dropped, and the robot carried on"


class VoidEpisodeError(Exception):
    """A fault that ends an episode unscored, since it says nothing about the policy."""

    def __init__(self, cause: str | Interruption, voids_earlier: int = 0) -> None:
        self.voids_earlier = voids_earlier
        """How many of the latest scored episodes the same fault has spoilt."""
        self.interruption = cause if isinstance(cause, Interruption) else None
        super().__init__(self.interruption.value if self.interruption else cause)


class NeedsPersonError(VoidEpisodeError):
    """A fault after which the robot is not moved until an operator has seen to it."""


def describe(error: Exception) -> str:
    """An exception from a user's code in one line, with the first place outside this package."""
    ours = str(Path(__file__).parent)
    for frame in traceback.extract_tb(error.__traceback__):
        if not frame.filename.startswith((ours, "<")) and frame.name != "import_module":
            return f"{error!r} in {frame.filename}, line {frame.lineno}"
    return str(error)


@contextmanager
def users_code(key: str) -> Iterator[None]:
    """Blame the class named under `key` for what is raised inside."""
    try:
        yield
    except DpsError:
        raise
    except Exception as error:
        raise SettingError(key, f"raised {describe(error)}") from None
