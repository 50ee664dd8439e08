"""The folder that holds a run, and the rules for taking it up again."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dps_ros import __version__
from dps_ros.config import schema
from dps_ros.errors import InputError, SettingError
from dps_ros.mission.document import flatten
from dps_ros.mission.migrations import stored_values
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import changed_mission, load_mission
from dps_ros.mission.mission_text import mission_text
from dps_ros.mission.named_code import named_code, without_own_methods
from dps_ros.mission.placeholders import with_placeholders
from dps_ros.mission.plant import WIRING_KEYS
from dps_ros.mission.sections import BUDGET_KEYS, OPERATING_KEYS
from dps_ros.store import damage
from dps_ros.store.derived import read_calibration, read_summary, valid_calibration
from dps_ros.store.journal import Record, read_journal
from dps_ros.store.ownership import is_own, mark_as_own
from dps_ros.store.policy_file import FORMAT, read_policy, read_policy_to_drive
from dps_ros.store.run_files import RunFiles
from dps_ros.store.storage import exclusive, write_json, write_whole
from dps_ros.store.trace_file import load_trace, save_trace
from dps_ros.tasks.episode import Trace

_MENDABLE = [
    "task.joints",
    *(f"plant.{key}" for key in (*WIRING_KEYS, "reset", "command", "command_type", "frame_id")),
]
"""The keys that may be corrected after a failed check, as long as the robot has not moved."""


class RunFolder(RunFiles):
    """A run's folder, with the rules for starting and resuming a run in it."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        self.running: Mission | None = None
        """The mission that this process has started or resumed here."""

    @classmethod
    def for_mission(cls, mission: Mission, name: str, out: str | None) -> "RunFolder":
        """The folder `out`, or else one under `runs/` that is named after the mission.

        The default joins the stem of the mission's file `name` to its fingerprint, so the same
        command resumes the same run.
        """
        return cls(out or Path("runs") / f"{Path(name).stem}-{mission.fingerprint[:6]}")

    def read_mission(self, changes: Sequence[str] = (), seed: int | None = None) -> Mission:
        """The stored mission, to run episodes of. Only the user's own run may import code."""
        document = self.read_document()
        if not named_code(document) or is_own(self.mission):
            return load_mission(self.mission, changes, seed)
        document = without_own_methods(document)
        for key, value in named_code(document).items():
            raise InputError(
                f"{self.mission}: {key}: names code ({value!r}), and this mission is not on "
                f"record as one that you have run; if you trust it, add --mission {self.mission}"
            )
        if seed is not None:
            changes = [*changes, f"seed={seed}"]
        return changed_mission(document, changes)

    def mission_to_show(self) -> Mission:
        """The stored mission, with placeholders for any code that it names."""
        try:
            return with_placeholders(self.read_document())
        except SettingError as error:
            raise InputError(f"{self.mission}: {error}") from None

    def read_fit(self) -> dict[str, Any] | None:
        """The latest calibration, if any. The summary has a copy, should its file be damaged."""
        summary = read_summary(self.summary) or {}
        return read_calibration(self.calibration) or valid_calibration(summary.get("calibration"))

    @contextmanager
    def claim(self, mission: Mission) -> Iterator[None]:
        """Start or resume `mission` here, and lock other runs out for the length of the block."""
        self._create(mission)
        with exclusive(self.path / ".lock"):
            self.prepare(mission)
            damage.warn(damage.damaged_files(self))
            yield

    def prepare(self, mission: Mission) -> None:
        """Start a run here, or check that `mission` carries on the one that is here."""
        self._create(mission)
        if not self.marker.exists():
            write_json(self.marker, {"format": FORMAT, "written_by": f"dps_ros {__version__}"})
        self.check_is_run()
        if lost := damage.lost_episodes(self):
            raise InputError(
                f"{lost}. Nothing was changed; restore the journal, or choose another --out and "
                f"build on this run with --set online.start_from={self.policy}"
            )
        self._store(mission)
        if named_code(mission.document):
            mark_as_own(self.mission)
        self.running = mission

    def write_trace(self, index: int, trace: Trace) -> None:
        """Store the trajectory of the online episode `index`."""
        save_trace(self.trace_path(index), trace)

    def read_trace(self, index: int) -> Trace:
        """The trace of an online episode; empty if it is lost, which `damaged_files` reports."""
        try:
            return load_trace(self.trace_path(index), of_robot=self.is_of_robot)
        except InputError:
            return {}

    def robot_traces(self) -> list[tuple[Record, Trace]]:
        """The record and trace of each episode that commanded a robot; `InputError` if none did."""
        online = (record for record in read_journal(self.journal) if record.phase == "online")
        pairs = [(record, self.read_trace(record.index)) for record in online]
        pairs = [(record, trace) for record, trace in pairs if "command" in trace]
        if not (pairs and self.is_of_robot):
            raise InputError(f"{self.path}: has no steps of a robot on the plant")
        return pairs

    def _store(self, mission: Mission) -> None:
        """Write `mission.yaml`, unless it is unchanged. Refuse a mission that cannot resume."""
        if self.mission.exists():
            stored = self.read_document()
            if not named_code(stored):  # Code is compared by name: the user may not have named it.
                stored = load_mission(self.mission).document
            old = stored_values(stored, mission.keys)
            new = flatten(mission.document)
            if old == new:
                return
            if records := read_journal(self.journal):
                self._check_resumable(old, new, records)
            if not any(record.phase == "online" for record in records):
                self.handover.unlink(missing_ok=True)
        write_whole(self.mission, mission_text(mission))

    def _create(self, mission: Mission) -> None:
        """Make the folder, after checking `online.start_from` and that nothing is overwritten."""
        if (saved := mission.online_phase.settings.start_from) and not self.handover.exists():
            read = read_policy_to_drive if mission.plant.is_real else read_policy
            try:
                read(Path(saved), mission)
            except InputError as error:
                raise InputError(f"online.start_from: {error}") from None
        for file in (self.mission, self.journal, self.policy, self.summary, self.report):
            if file.exists() and not self.marker.exists():
                advice = "choose another --out, so that it is not overwritten"
                raise InputError(
                    f"{self.path}: is not a run's folder but has {file.name}; {advice}"
                )
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--out {self.path}: cannot be a folder: {error.strerror}") from None

    def _check_resumable(
        self, old: dict[str, Any], new: dict[str, Any], records: list[Record]
    ) -> None:
        """Refuse a change from the `old` values to the `new` that would invalidate `records`."""
        went_online = records[-1].phase == "online"
        remeasured = new["global.finalists"] * new["global.finalist_episodes"]
        for key in old | new:
            if old.get(key) == new.get(key) or key in OPERATING_KEYS:
                continue
            why = "only budgets may be raised"
            if key == "global.episodes" and went_online:
                why = "its online phase has begun from the policy handed over"
            elif key == "global.episodes" and 0 < new[key] - _budget(old[key]) <= remeasured:
                why = f"measuring the finalists again takes {remeasured}, so raise it by more"
            elif (key in BUDGET_KEYS and _budget(new[key]) > _budget(old[key])) or (
                key in _MENDABLE and not any(record.seconds for record in records)
            ):
                continue
            was, now = schema.brief(old.get(key)), schema.brief(new.get(key))
            change = f"{key} was {was} and is now {now}"
            raise InputError(
                f"{self.path} holds a run of another mission: {change}; {why}. "
                "Undo the change, or choose another --out"
            )


def _budget(value: object) -> float:
    """A budget as a number. One that is not set is infinite."""
    return value if isinstance(value, int | float) else math.inf
