"""The record of a real robot's drive: each command, with the state that it answered."""

import itertools
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes
from dps_ros.robots.probing.rig import Reading
from dps_ros.store.storage import cannot_write
from dps_ros.tasks.episode import Trace

FOLDER = "drives"
SUFFIX = ".drive.csv"


def _header(axes: Axes) -> str:
    coordinates = axes.names + axes.angles
    rates = [f"{name} rate" for name in coordinates]
    return ",".join(["time", *coordinates, *rates, *(f"{name} command" for name in axes.commands)])


class DriveRecorder:
    """A logger of states and commands, to a new CSV file under `folder`/drives.

    The file begins with the first command. No file is ever removed.
    """

    def __init__(self, folder: Path, axes: Axes, warn: Callable[[str], None]) -> None:
        self._folder, self._axes, self._warn = folder / FOLDER, axes, warn
        self.path: Path | None = None
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(self._folder, error) from None

    def add(self, reading: Reading, command: Array) -> None:
        """Write a row at once, so that a kill loses none. A full disk stops no robot."""
        values = (f"{value:.8g}" for value in (*reading.state.tolist(), *command.tolist()))
        text = f"{reading.stamp / 1e9:.6f},{','.join(values)}\n"
        if self.path is None:
            self.path, text = self._new_path(), f"{_header(self._axes)}\n{text}"
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            self._warn(f"the drive is not recorded: cannot write {self.path}: {error.strerror}")

    def _new_path(self) -> Path:
        now = time.strftime("%Y-%m-%d-%H%M%S")
        paths = (self._folder / f"{now}-{count}{SUFFIX}" for count in itertools.count(1))
        return next(path for path in paths if not path.exists())


def read_drive(path: Path, axes: Axes) -> Trace:
    """Read a file of `DriveRecorder` as a trace. A last row cut short by a kill is left out.

    Returns:
        `time` (n,) in s, `state` (n, 2 * coordinates) and `command` (n - 1, commands).
    """
    try:
        header, *lines = path.read_text(encoding="utf-8-sig").split("\n")
        if header != _header(axes):
            raise InputError(f"{path}: is a drive of another robot: expected {_header(axes)}")
        rows = np.array([line.split(",") for line in lines[:-1] if line], dtype=float)
        rows = rows.reshape(-1, 1 + 2 * axes.coordinates + len(axes.commands))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: is damaged: expected rows of numbers under its header") from None
    times, states, commands = np.hsplit(rows, [1, 1 + 2 * axes.coordinates])
    return {"time": times.ravel(), "state": states, "command": commands[:-1]}
