"""The folder in which `dps serve` keeps all that it learns."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dps_ros import __version__
from dps_ros.calibration.model import RobotModel
from dps_ros.calibration.prior import Prior, prior_of
from dps_ros.errors import InputError, SettingError
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.mission.mission_text import mission_text, read_mission_text
from dps_ros.mission.named_code import named_code
from dps_ros.process.host import user_path
from dps_ros.runs.policy_file import FORMAT, check_format
from dps_ros.runs.storage import cannot_write, exclusive, read_json, write_json, write_whole
from dps_ros.serving.goal_record import GoalRecord
from dps_ros.serving.repertoire import Repertoire
from dps_ros.serving.surroundings import Surroundings


class Knowledge(NamedTuple):
    """The contents of `model.json`."""

    model: RobotModel
    surroundings: Surroundings
    prior: Prior
    """What was known before the drives that are still stored."""
    next_drive: int
    """The drives before this number are in `prior`."""

    @classmethod
    def of(cls, mission: Mission, model: RobotModel, age: float) -> "Knowledge":
        """That of a `model` whose surroundings were last seen `age` seconds ago."""
        return cls(model, Surroundings.of(mission, model).aged(age), model.sequel, 0)


class ServiceFolder:
    """Each file is whole at any moment, or only grows."""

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
            for name in sorted({one.name for one in self.path.iterdir()} - {".lock"}):
                raise InputError(
                    f"{self.path}: is no folder of dps serve, but has {name}; choose another --out"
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
            check_format(self.marker, marker := read_json(self.marker))
            if marker.get("robot") != robot:
                raise InputError(
                    f"{self.path}: has the model of another robot; choose another --out"
                )
            self.read_knowledge(mission)
            Repertoire(self.corrections)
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

    def keep_model(self, knowledge: Knowledge) -> int:
        """Keep a copy of its model, unless there is one, and return the number of that copy."""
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
        self.write_knowledge(knowledge, self._model_path(number))
        return number

    def write_knowledge(self, knowledge: Knowledge, path: Path | None = None) -> None:
        """By default to `model.json`. It has the time, by which the surroundings will have aged."""
        model, surroundings, prior, next_drive = knowledge
        priors = {"belief": model.belief, "sequel": model.sequel, "prior": prior}
        data: dict[str, Any] = {
            name: _normal([slot.name for slot in one.slots], one.mean, one.covariance)
            for name, one in priors.items()
        }
        data["surroundings"] = _normal([], surroundings.values, surroundings.covariance)
        data |= {"fitted": model.is_fitted, "usual_error": model.usual_error}
        data |= {"next_drive": next_drive, "time": time.time()}
        write_json(path or self.model, {"format": FORMAT, **data})

    def read_knowledge(self, mission: Mission, path: Path | None = None) -> Knowledge | None:
        """By default from `model.json`. None if nothing has been stored."""
        if not (path := path or self.model).exists():
            return None
        check_format(path, data := read_json(path))
        try:
            belief, sequel, prior = (
                _prior(prior_of(mission), data[name]) for name in ("belief", "sequel", "prior")
            )
            model = RobotModel(belief, sequel, float(data["usual_error"]), bool(data["fitted"]))
            blank = Surroundings.of(mission, model)
            values, covariance = _arrays(data["surroundings"], len(blank.values))
            sea = Surroundings(values, covariance, blank.widest).aged(time.time() - data["time"])
            return Knowledge(model, sea, prior, int(data["next_drive"]))
        except (KeyError, TypeError, ValueError, np.linalg.LinAlgError):
            cause = "is damaged, or has conditions that this mission does not fit"
            raise InputError(f"{path}: {cause}; remove it to begin from the source again") from None

    def drive(self, number: int) -> Path:
        """The rows of one stretch of driving, as doubles."""
        return self.path / f"drive-{number:06d}.bin"

    def drives(self) -> list[int]:
        """The numbers of those that are stored."""
        return sorted(int(path.stem[-6:]) for path in self.path.glob(f"drive-{'[0-9]' * 6}.bin"))

    def _model_path(self, number: int) -> Path:
        return self.models / f"{number:06d}.json"

    def _kept_models(self) -> list[int]:
        return sorted(int(path.stem) for path in self.models.glob(f"{'[0-9]' * 6}.json"))

    def _restore(self, mission: Mission, number: int) -> None:
        """The driving since is passed over. The surroundings stay as they were last seen."""
        if (kept := self.read_knowledge(mission, self._model_path(number))) is None:
            numbers = ", ".join(map(str, self._kept_models())) or "none"
            cause = f"{self.models} has no model {number}; it has {numbers}"
            raise SettingError("online.restore_model", cause)
        latest = self.read_knowledge(mission) or kept
        next_drive = max([latest.next_drive - 1, *self.drives()]) + 1
        model = kept.model
        self.write_knowledge(Knowledge(model, latest.surroundings, model.sequel, next_drive))


def _normal(names: list[str], mean: Array, covariance: Array) -> dict[str, Any]:
    return {"names": names, "mean": mean.tolist(), "covariance": covariance.tolist()}


def _arrays(data: dict[str, Any], size: int) -> tuple[Array, Array]:
    mean = np.array(data["mean"], dtype=float).reshape(size)
    covariance = np.array(data["covariance"], dtype=float).reshape(size, size)
    if not np.isfinite(
        mean.sum() + np.linalg.cholesky(covariance + 1e-9 * np.diag(np.diag(covariance))).sum()
    ):
        raise ValueError("not finite")
    return mean, covariance


def _prior(whole: Prior, data: dict[str, Any]) -> Prior:
    prior = whole.without({slot.key for slot in whole.slots if slot.name not in data["names"]})
    rows = [data["names"].index(slot.name) for slot in prior.slots]
    mean, covariance = _arrays(data, len(data["names"]))
    return dataclasses.replace(prior, mean=mean[rows], covariance=covariance[np.ix_(rows, rows)])
