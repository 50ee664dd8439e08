"""Keep a vehicle's messages as a .tlog, which has its thrusters' outputs for a fit."""

import itertools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dps_ros.store import drives
from dps_ros.store.storage import cannot_write

SUFFIX = ".tlog"


class TelemetryRecorder:
    """The writer of a new .tlog under `folder`/drives, in the format of a ground station."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        now, self._warn = time.strftime("%Y-%m-%d-%H%M%S"), warn
        paths = (folder / drives.FOLDER / f"{now}-{count}{SUFFIX}" for count in itertools.count(1))
        self.path = next(path for path in paths if not path.exists())
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb", buffering=0)
        except OSError as error:
            raise cannot_write(self.path, error) from None

    def add(self, message: Any) -> None:
        """Write a message at once, so that a kill loses none. A full disk only gives a warning."""
        if self._file.closed:
            return
        try:
            self._file.write((time.time_ns() // 1000).to_bytes(8, "big") + message.get_msgbuf())
        except OSError as error:
            self._warn(f"the telemetry is no longer recorded in {self.path}: {error.strerror}")
            self.close()

    def close(self) -> None:
        """Close the file. Later messages are dropped."""
        self._file.close()
