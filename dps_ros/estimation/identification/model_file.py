"""The one file of a fitted model, as `dps identify`, `dps calibrate` and `dps serve` write it."""

import dataclasses
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dps_ros.errors import InputError
from dps_ros.estimation.identification.disturbance import DisturbanceEstimate
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.prior import Prior, prior_of
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.store.policy_file import FORMAT, check_format
from dps_ros.store.storage import read_json, write_json

AGE_OF_A_GUESS = 600.0
"""The age that is given to a disturbance estimate from a mission or a log (s)."""


class StoredModel(NamedTuple):
    """The contents of a model's file."""

    model: RobotModel
    surroundings: DisturbanceEstimate
    prior: Prior
    """The prior from before the drives that are still stored."""
    next_drive: int
    """The drives before this number are in `prior`."""

    @classmethod
    def of(cls, mission: Mission, model: RobotModel, age: float) -> "StoredModel":
        """The contents for a `model` whose disturbance was last estimated `age` seconds ago."""
        return cls(model, DisturbanceEstimate.of(mission, model).aged(age), model.next_prior, 0)


def model_beside(mission_file: Path) -> Path:
    """The path of the model's file that belongs to a fitted mission."""
    return mission_file.with_name(f"{mission_file.stem}-model.json")


def write_model(path: Path, knowledge: StoredModel) -> None:
    """Write a model's file, with the time, so that a reader can age the disturbance estimate."""
    model, surroundings, prior, next_drive = knowledge
    priors = {"belief": model.belief, "sequel": model.next_prior, "prior": prior}
    data: dict[str, Any] = {
        name: _normal([slot.name for slot in gaussian.slots], gaussian.mean, gaussian.covariance)
        for name, gaussian in priors.items()
    }
    data["surroundings"] = _normal([], surroundings.values, surroundings.covariance)
    data |= {"fitted": model.is_fitted, "usual_error": model.usual_error}
    data |= {"next_drive": next_drive, "time": time.time()}
    write_json(path, {"format": FORMAT, **data})


def read_model(path: Path, mission: Mission) -> StoredModel | None:
    """Read a model's file for the robot of `mission`; None if there is no file."""
    if not path.exists():
        return None
    data = read_json(path)
    check_format(path, data)
    try:
        belief, next_prior, prior = (
            _prior(prior_of(mission), data[name]) for name in ("belief", "sequel", "prior")
        )
        model = RobotModel(belief, next_prior, float(data["usual_error"]), bool(data["fitted"]))
        blank = DisturbanceEstimate.of(mission, model)
        values, covariance = _arrays(data["surroundings"], len(blank.values))
        sea = DisturbanceEstimate(values, covariance, blank.widest).aged(time.time() - data["time"])
        return StoredModel(model, sea, prior, int(data["next_drive"]))
    except (KeyError, TypeError, ValueError, np.linalg.LinAlgError):
        cause = "is damaged, or has conditions that this mission does not fit"
        raise InputError(f"{path}: {cause}; remove it to begin from the source again") from None


def _normal(names: list[str], mean: Array, covariance: Array) -> dict[str, Any]:
    return {"names": names, "mean": mean.tolist(), "covariance": covariance.tolist()}


def _arrays(data: dict[str, Any], size: int) -> tuple[Array, Array]:
    """A stored mean and covariance. Raises unless they are finite and the covariance is valid."""
    mean = np.array(data["mean"], dtype=float).reshape(size)
    covariance = np.array(data["covariance"], dtype=float).reshape(size, size)
    factor = np.linalg.cholesky(covariance + 1e-9 * np.diag(np.diag(covariance)))
    if not np.isfinite(mean.sum() + factor.sum()):
        raise ValueError("not finite")
    return mean, covariance


def _prior(whole: Prior, data: dict[str, Any]) -> Prior:
    prior = whole.without({slot.key for slot in whole.slots if slot.name not in data["names"]})
    rows = [data["names"].index(slot.name) for slot in prior.slots]
    mean, covariance = _arrays(data, len(data["names"]))
    return dataclasses.replace(prior, mean=mean[rows], covariance=covariance[np.ix_(rows, rows)])
