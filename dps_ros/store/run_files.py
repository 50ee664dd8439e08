"""The layout of a run's folder: the path of each file, and the stored mission as plain data."""

from functools import cached_property
from pathlib import Path
from typing import Any

from dps_ros.errors import InputError
from dps_ros.mission.document import SECTIONS
from dps_ros.mission.migrations import migrate_mission
from dps_ros.mission.mission_text import read_mission_text
from dps_ros.process.host import user_path
from dps_ros.robots.catalogue import ROBOTS
from dps_ros.store.policy_file import check_format
from dps_ros.store.storage import read_json


class RunFiles:
    """A read-only view of a run's folder. `docs/file-formats.md` describes each file."""

    def __init__(self, path: str | Path) -> None:
        self.path = user_path(path)
        self.marker = self.path / "run.json"
        self.mission = self.path / "mission.yaml"
        self.journal = self.path / "episodes.jsonl"
        self.handover = self.path / "handover.json"
        self.calibration = self.path / "calibration.json"
        self.policy = self.path / "policy.json"
        self.summary = self.path / "summary.json"
        self.picture = self.path / "learning.png"
        self.report = self.path / "report.html"
        self.traces = self.path / "traces"

    def trace_path(self, index: int) -> Path:
        """The trace file of the online episode `index`."""
        return self.traces / f"{index:06d}.npz"

    def check_is_run(self) -> None:
        """Raise `InputError` unless the folder holds a run that this release can open."""
        if not self.marker.is_file():
            cause = f"it has no {self.marker.name}" if self.path.is_dir() else "no such folder"
            raise InputError(f"{self.path}: is not a run's folder: {cause}")
        check_format(self.marker, read_json(self.marker))

    def read_document(self) -> dict[str, Any]:
        """The stored mission as plain data, migrated. Nothing that it names is imported."""
        self.check_is_run()
        data = read_mission_text(self.mission).data
        if not (isinstance(data, dict) and data.get("task")):
            raise InputError(f"{self.mission}: is damaged: it has no task")
        for name in SECTIONS:
            if not isinstance(data.get(name) or {}, dict):
                raise InputError(f"{self.mission}: {name}: expected keys and values")
        document = {name: value for name, value in data.items() if value or name not in SECTIONS}
        return migrate_mission(document)

    @cached_property
    def is_of_robot(self) -> bool:
        """Whether the run's episodes are a robot's, each of which leaves a trace."""
        task = self.read_document()["task"] if self.mission.exists() else {}
        return str(task.get("name")) in ROBOTS.table
