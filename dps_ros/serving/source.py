"""The first model of a server: from a run, from a fitted mission's file, or from the mission."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dps_ros.errors import InputError
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.model_file import AGE_OF_A_GUESS, StoredModel, read_model
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.mission.mission import Mission
from dps_ros.store.run_folder import RunFolder

_LATEST_AT_WORK = 4
"""How many of the latest episodes are fitted of an adapting run, which has met many seas."""
_ROUNDING = 0.02
"""A fitted mission has its model's values to this share of the prior's spread."""


def first_knowledge(
    mission: Mission, source: Path | None, say: Callable[[str], None]
) -> StoredModel:
    """Return the model and the disturbance that a new server begins with.

    `source` is a run's folder or a model's file. Without one, or with one that cannot be used, the
    mission's values are taken.
    """
    try:
        if source and source.is_file():
            return _from_file(mission, source)
        if source and (run := RunFolder(source)).traces.is_dir():
            return _from_run(mission, run, say)
    except InputError as error:
        say(f"{error}, so the mission's simulation is used as it is.")
    return StoredModel.of(mission, RobotModel.believed(mission), AGE_OF_A_GUESS)


def _from_file(mission: Mission, path: Path) -> StoredModel:
    """Read a model's file, unless it would overrule a value since changed in the mission."""
    known, prior = read_model(path, mission), prior_of(mission)
    assert known is not None
    spreads = dict(zip(prior.slots, prior.spread, strict=True))
    for slot, value in zip(known.model.belief.slots, known.model.belief.mean, strict=True):
        if np.abs(slot.value_in(prior.believed) - value) > _ROUNDING * spreads[slot]:
            raise InputError(f"{path}: has another simulation.{slot.name} than the mission")
    return known


def _from_run(mission: Mission, run: RunFolder, say: Callable[[str], None]) -> StoredModel:
    segments = read_segments(mission, run.path, {}, say)
    say("Fitting the model to the run's episodes.")
    if run.read_document().get("online", {}).get("adapt"):
        segments = segments[-_LATEST_AT_WORK:]
    model = Calibration(mission, prior_of(mission), segments).model
    return StoredModel.of(mission, model, time.time() - run.journal.stat().st_mtime)
