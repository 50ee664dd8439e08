"""The goals that were sent to the robot, on record from before it moves."""

import json
from pathlib import Path
from typing import Any

from dps_ros.store.storage import append, write_whole
from dps_ros.store.trace_file import save_trace
from dps_ros.tasks.episode import Trace

_KILLED = "the server was killed while this goal was under way"


class GoalRecord:
    """The log of the goals that were sent to the robot, which survives a killed server.

    `goals.jsonl` has a line for each goal that has ended, and `under_way.jsonl` the others.
    """

    def __init__(self, folder: Path) -> None:
        self.ended, self._open_path = folder / "goals.jsonl", folder / "under_way.jsonl"
        self._traces, self._next_trace = folder / "traces", 0
        self._open: dict[int, dict[str, Any]] = {}

    def recover(self) -> None:
        """Close the record of the goals that a kill has left open. Call it before serving."""
        left = self._left_open()
        if self.ended.exists():
            append(self.ended, b"\n")  # The kill may have cut the last line.
        for line in left:
            append(self.ended, _encoded(line | {"reason": _KILLED}))
        self._open_path.unlink(missing_ok=True)

    def begin(self, number: int, line: dict[str, Any]) -> None:
        """Write the `line` that is to stand for the order `number` if no other follows."""
        self._open[number] = line
        self._write_open()

    def trace_path(self, number: int) -> Path:
        """The file of the steps of the goal whose line has this `trace`."""
        return self._traces / f"{number:06d}.npz"

    def end(self, number: int, line: dict[str, Any], trace: Trace | None) -> None:
        """Write the last `line` of the order `number`, and its steps."""
        if trace:
            while self.trace_path(self._next_trace).exists():
                self._next_trace += 1
            save_trace(self.trace_path(self._next_trace), trace)
            line = line | {"trace": self._next_trace}
        append(self.ended, _encoded(line | {"sent": self._open.pop(number)["time"]}))
        self._write_open()

    def forget(self, number: int) -> None:
        """Leave no line for the order `number`."""
        del self._open[number]
        self._write_open()

    def read(self) -> list[dict[str, Any]]:
        """Every goal, in the order of their ends. One that has none is `unfinished`."""
        unfinished = {"state": "unfinished", "reason": "it is under way, or its server was killed"}
        return _lines(self.ended) + [line | unfinished for line in self._left_open()]

    def _left_open(self) -> list[dict[str, Any]]:
        """The lines of the open goals, without any that ended just before a kill."""
        lines = [line | {"sent": line.get("time")} for line in _lines(self._open_path)]
        ended = [line.get("sent") for line in _lines(self.ended)] if lines else []
        return [line for line in lines if line["sent"] not in ended]

    def _write_open(self) -> None:
        if self._open:
            write_whole(self._open_path, b"".join(map(_encoded, self._open.values())))
        else:
            self._open_path.unlink(missing_ok=True)


def _encoded(line: dict[str, Any]) -> bytes:
    return json.dumps(line).encode() + b"\n"


def _lines(path: Path) -> list[dict[str, Any]]:
    """Read a file of JSON lines, and skip any line that a kill has cut."""
    records = []
    for line in path.read_bytes().splitlines() if path.exists() else ():
        try:
            records.append(json.loads(line))
        except (ValueError, RecursionError):
            continue
    return [record for record in records if isinstance(record, dict)]
