"""The folder in which `dps serve` keeps all that it learns."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dps_ros import __version__
from dps_ros.errors import InputError, SettingError
from dps_ros.estimation.identification.model_file import StoredModel, read_model, write_model
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.mission.mission_text import mission_text, read_mission_text
from dps_ros.mission.named_code import named_code
from dps_ros.process.host import user_path
from dps_ros.serving.goal_record import GoalRecord
from dps_ros.serving.warm_starts import WarmStartCache
from dps_ros.store.policy_file import FORMAT, check_format
from dps_ros.store.storage import cannot_write, exclusive, read_json, write_json, write_whole


class ServiceFolder:
    """The output folder of `dps serve`: its mission, models, drives, goals and warm starts.

    Each file is replaced atomically, or only grows.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = user_path(path)
        self.marker = self.path / "serve.json"
        self.mission = self.path / "mission.yaml"
        self.model = self.path / "model.json"
        self.models = self.path / "models"
        self.corrections = self.path / "corrections.json"
        self.goals = GoalRecord(self.path)
        self.report = self.path / "report.html"

    @contextmanager
    def claim(self, mission: Mission) -> Iterator[None]:
        """Keep other servers out, and begin here or go on from what is here."""
        if not self.marker.exists() and self.path.is_dir():
            for name in sorted({entry.name for entry in self.path.iterdir()} - {".lock"}):
                raise InputError(
                    f"{self.path}: is not an output folder of dps serve, but has {name}; "
                    "choose another --out"
                )
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--out {self.path}: cannot be a folder: {error.strerror}") from None
        with exclusive(self.path / ".lock"):
            robot = {key: mission.document["task"].get(key) for key in ("name", "model", "urdf")}
            if not self.marker.exists():
                write_json(
                    self.marker,
                    {"format": FORMAT, "written_by": f"dps_ros {__version__}", "robot": robot},
                )
            marker = read_json(self.marker)
            check_format(self.marker, marker)
            if marker.get("robot") != robot:
                raise InputError(
                    f"{self.path}: has the model of another robot; choose another --out"
                )
            read_model(self.model, mission)
            WarmStartCache(self.corrections)
            if (number := mission.online_phase.settings.restore_model) is not None:
                self._restore(mission, number)
            write_whole(self.mission, mission_text(mission))
            yield

    def mission_to_show(self) -> Mission | None:
        """The mission that was last served, unless it names code or cannot be read any more."""
        with suppress(InputError):
            document = read_mission_text(self.mission).data
            if isinstance(document, dict) and not named_code(document):
                return load_mission(self.mission)
        return None

    def keep_model(self, knowledge: StoredModel) -> int:
        """Archive the model of `knowledge` unless it is archived already, and return its number."""
        mean, kept = knowledge.model.belief.mean.tolist(), self._kept_models()
        for number in reversed(kept):
            with suppress(InputError, LookupError, TypeError):
                if read_json(self._model_path(number))["belief"]["mean"] == mean:
                    return number
        try:
            self.models.mkdir(exist_ok=True)
        except OSError as error:
            raise cannot_write(self.models, error) from None
        number = max(kept, default=-1) + 1
        write_model(self._model_path(number), knowledge)
        return number

    def drive(self, number: int) -> Path:
        """Return the path of a stretch of driving: rows of time, state and command, as doubles."""
        return self.path / f"drive-{number:06d}.bin"

    def drives(self) -> list[int]:
        """Return the numbers of the stored drives, in order."""
        return sorted(int(path.stem[-6:]) for path in self.path.glob(f"drive-{'[0-9]' * 6}.bin"))

    def _model_path(self, number: int) -> Path:
        return self.models / f"{number:06d}.json"

    def _kept_models(self) -> list[int]:
        return sorted(int(path.stem) for path in self.models.glob(f"{'[0-9]' * 6}.json"))

    def _restore(self, mission: Mission, number: int) -> None:
        """Go back to an archived model. Skip the driving since, and keep the last disturbance."""
        if (kept := read_model(self._model_path(number), mission)) is None:
            numbers = ", ".join(map(str, self._kept_models())) or "none"
            cause = f"{self.models} has no model {number}; it has {numbers}"
            raise SettingError("online.restore_model", cause)
        latest = read_model(self.model, mission) or kept
        next_drive = max([latest.next_drive - 1, *self.drives()]) + 1
        model = kept.model
        write_model(
            self.model, StoredModel(model, latest.surroundings, model.next_prior, next_drive)
        )
