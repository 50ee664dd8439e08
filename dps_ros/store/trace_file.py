"""Write and read an episode's trace as an `.npz` file, and detect a damaged one."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.errors import InputError
from dps_ros.store.storage import cannot_write, write_whole
from dps_ros.tasks.episode import Trace


def save_trace(path: Path, trace: Trace) -> None:
    """Write a trace atomically, in a folder that is made if need be."""
    content, arrays = io.BytesIO(), dict[str, Any](trace)
    np.savez(content, **arrays)
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise cannot_write(path.parent, error) from None
    write_whole(path, content.getvalue())


def load_trace(path: Path, *, of_robot: bool) -> Trace:
    """Read a trace, or raise an `InputError` that names the file.

    With `of_robot`, it must have all the arrays of a robot's episode, in matching lengths.
    """
    try:
        content = path.read_bytes()
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            trace = {name: np.asarray(rows) for name, rows in arrays.items()}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or 'is damaged'}") from None
    except Exception:  # zipfile, zlib and NumPy's parser each have errors of their own.
        raise InputError(f"{path}: is damaged") from None
    # zipfile does not check its directory against the count in the file's last record.
    if len(trace) != int.from_bytes(content[-12:-10], "little") or (
        of_robot and not _is_whole(trace)
    ):
        raise InputError(f"{path}: is damaged: its arrays are not those of an episode")
    return trace


class LatestTraces:
    """The traces of the last few episodes, in a `folder` of their own."""

    def __init__(self, folder: Path, most: int = 20) -> None:
        self._folder, self._most, self._count = folder, most, 0

    def add(self, trace: Trace) -> None:
        """Save a trace, and delete the oldest if there are more than `most`."""
        self._count += 1
        save_trace(self._folder / f"{self._count}.npz", trace)
        (self._folder / f"{self._count - self._most}.npz").unlink(missing_ok=True)

    def read(self) -> dict[int, Trace]:
        """The saved traces by their numbers, which count from 1, with the latest first."""
        numbers = sorted((int(path.stem) for path in self._folder.glob("*.npz")), reverse=True)
        return {
            number: load_trace(self._folder / f"{number}.npz", of_robot=False) for number in numbers
        }


def _is_whole(trace: Trace) -> bool:
    """Whether a robot's trace has n times and states, and n - 1 rows in each per-step table."""
    times = trace.get("time", np.zeros(()))
    if times.ndim != 1 or times.dtype.kind != "f":
        return False
    tables = ("observation", "pd", "correction", "unsent" if "unsent" in trace else "command")
    lengths = dict.fromkeys(tables, max(len(times) - 1, 0)) | {"state": len(times)}
    return all(
        name in trace and trace[name].dtype.kind == "f" and trace[name].shape[:-1] == (length,)
        for name, length in lengths.items()
    )
