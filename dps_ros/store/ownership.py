"""Which stored missions this user has run, and so trusts with the code that they name.

The record is kept outside every run's folder, so nothing that comes in a folder can forge it.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from dps_ros.config.text_files import read_text
from dps_ros.mission.mission_text import MAX_BYTES
from dps_ros.process.host import cache_folder


def mark_as_own(mission: Path) -> None:
    """Record that the user has named this mission. Without the record, `--mission` still works."""
    with suppress(OSError):
        mark = _mark(mission)
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch()


def is_own(mission: Path) -> bool:
    """Whether a file with this text was marked. Its paths are absolute, so the file may move."""
    return os.path.exists(_mark(mission))  # `Path.exists` raises if the cache cannot be read.


def _mark(mission: Path) -> Path:
    text = read_text(mission, MAX_BYTES)
    return cache_folder() / "own_missions" / hashlib.sha256(text.encode()).hexdigest()
