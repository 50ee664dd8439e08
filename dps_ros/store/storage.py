"""Files that survive a crash: whole or not at all, and with one writer at a time."""

import fcntl
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dps_ros.config.text_files import read_text
from dps_ros.errors import InputError, RunError

_LOCK_TIMEOUT = 2.0
"""The wait for a lock (s): enough for the nodes of a launch that was just killed to let go."""
_MAX_JSON_BYTES = 1_000_000_000
"""A policy's law may have a row of gains for each of 200,000 steps, which takes some 300 MB."""


def cannot_write(path: Path, error: OSError) -> RunError:
    """The error to raise when `path` cannot be written."""
    return RunError(
        f"cannot write {path}: {error.strerror}. The finished episodes are safe; "
        "once that is mended, the same command goes on from them"
    )


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file atomically: write a temporary file, sync it to disk and rename it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def append(path: Path, content: bytes) -> None:
    """Append to a file and close it, so that killing the process afterwards loses nothing."""
    try:
        with path.open("ab") as file:
            file.write(content)
    except OSError as error:
        raise cannot_write(path, error) from None


def write_json(path: Path, data: Any) -> None:
    """Write plain data as JSON, whole or not at all."""
    write_whole(path, json.dumps(data, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """The data of a JSON file, or an `InputError` that names it."""
    try:
        data = json.loads(read_text(path, _MAX_JSON_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is nested too deeply, or has a number too long") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected a JSON object")
    return data


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Hold an exclusive `flock` on `path`, whose contents stay as they are.

    The system releases the lock however this process ends.
    """
    try:
        file = path.open("a")
    except OSError as error:
        raise cannot_write(path, error) from None
    with file:
        deadline = time.monotonic() + _LOCK_TIMEOUT
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    advice = "wait for it to end, or choose another --out"
                    raise InputError(f"{path.parent} is in use by another run; {advice}") from None
                time.sleep(0.05)
        yield
