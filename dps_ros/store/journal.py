"""`episodes.jsonl`: one line an episode, appended and never rewritten."""

import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.store.storage import cannot_write, exclusive
from dps_ros.tasks.episode import Episode, Status, Trace

DECLINED = "the operator rejected it"
"""How the cause of an episode ends if the operator refused its trial."""
Role = Literal["search", "finalist", "baseline", "handover", "final"]


@dataclass(frozen=True)
class Record:
    """One episode, as a line of the journal."""

    phase: str
    index: int
    """The episode's number within its phase, from 0."""
    role: Role
    theta: Array
    reward: float
    """The episode's reward. It is NaN, stored as null, if the status is `void` or `failed`."""
    status: Status
    success: bool | None = None
    cause: str = ""
    seconds: float = 0.0
    """The plant's time that the episode took (s); 0 if the robot never set off."""
    restart: int = 0
    """How often the search had to start afresh because a replay departed from the journal."""
    voids_from: int | None = None
    """The index from which on the phase's earlier episodes are void too, for the same fault."""

    @property
    def withheld(self) -> bool:
        """Whether the trial never reached the plant: it collided in simulation, or was skipped."""
        return self.phase == "online" and self.status == "aborted" and not self.seconds

    def episode(self, trace: Trace | None = None) -> Episode:
        """The recorded episode, with `trace` if that was kept."""
        return Episode(self.reward, self.success, trace or {}, self.status, self.cause)

    def to_line(self) -> bytes:
        """The record as a line of JSON."""
        reward = self.reward if math.isfinite(self.reward) else None
        fields = vars(self) | {"theta": self.theta.tolist(), "reward": reward}
        if self.voids_from is None:
            del fields["voids_from"]
        return json.dumps(fields, default=bool).encode() + b"\n"  # A task may give NumPy's bool.

    @classmethod
    def from_line(cls, line: bytes) -> "Record":
        """The record in a line of JSON."""
        fields = json.loads(line)
        reward = math.nan if fields["reward"] is None else float(fields["reward"])
        return cls(**fields | {"theta": np.array(fields["theta"], dtype=float), "reward": reward})


def read_journal(path: Path) -> list[Record]:
    """The records of a journal, less a torn last line. Safe while another process writes."""
    return _read(path)[0]


def _add(records: list[Record], new: Record) -> None:
    """Append `new`, and void the earlier records that it names."""
    if new.voids_from is not None:
        cause = f"it was found later that {new.cause}"
        for place, old in enumerate(records):
            if old.phase == new.phase and old.index >= new.voids_from and old.status != "void":
                records[place] = replace(
                    old, reward=math.nan, status="void", success=None, cause=cause
                )
    records.append(new)


def _read(path: Path) -> tuple[list[Record], int]:
    """The records, and the number of bytes that they take."""
    records: list[Record] = []
    size = 0
    with suppress(FileNotFoundError), path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                if line.strip():
                    _add(records, Record.from_line(line))
            except (ValueError, KeyError, TypeError, RecursionError):
                if line.endswith(b"\n") and file.read(1):
                    advice = "restore the file, or mend that line"
                    raise InputError(f"{path}, line {number}: is damaged; {advice}") from None
                break
            size += len(line)
    return records, size


class Journal:
    """A run's episodes, on disk and in memory."""

    def __init__(self, path: Path, descriptor: int, records: list[Record]) -> None:
        self._path = path
        self._descriptor = descriptor
        self._records = {
            phase: [record for record in records if record.phase == phase]
            for phase in ("global", "online")
        }

    def records(self, phase: str) -> list[Record]:
        """The live list of a phase's records."""
        return self._records[phase]

    def append(self, record: Record) -> None:
        """Add a record. An online one is synced to disk; a simulated one can be run again."""
        line, size = record.to_line(), os.lseek(self._descriptor, 0, os.SEEK_END)
        try:
            while line:
                line = line[os.write(self._descriptor, line) :]
            if record.phase == "online":
                os.fsync(self._descriptor)
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._descriptor, size)
            raise cannot_write(self._path, error) from None
        _add(self._records[record.phase], record)


@contextmanager
def open_journal(path: Path, say: Callable[[str], None]) -> Iterator[Journal]:
    """Become the journal's only writer, and cut off a line that a crash left unfinished."""
    with exclusive(path):
        records, size = _read(path)
        descriptor = os.open(path, os.O_RDWR | os.O_APPEND)
        try:
            if size < path.stat().st_size:
                say(f"The last line of {path} was torn; that episode will be run again.")
                os.ftruncate(descriptor, size)
            if size and os.pread(descriptor, 1, size - 1) != b"\n":
                os.write(descriptor, b"\n")
            yield Journal(path, descriptor, records)
        finally:
            os.close(descriptor)
