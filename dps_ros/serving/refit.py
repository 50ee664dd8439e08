"""The work of the fitting process: a model from one stored drive, if that gives a better one."""

from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.prior import Prior
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.stretches import believed, unbroken
from dps_ros.estimation.identification.validation import FEWEST_UNSEEN_STEPS, predicts_better
from dps_ros.mission.mission import Mission, build_mission

_HELD_OUT_SHARE = 0.35
"""The share of a drive, at its end, that is kept from the fit to judge it by."""
_REPLACEMENT_MARGIN = 1.0
"""The margin by which a fitted model is unseated. It is 15 % less RMS error on each of 3 axes.

Gentle work says little of hard driving, so a model that is only a little better at it is often
much worse at the rest. A robot that has really changed gives far more.
"""
_missions: dict[str, Mission] = {}


def better_model(
    name: str, document: dict[str, Any], path: Path, prior: Prior, incumbent: Any, is_fitted: bool
) -> RobotModel | None:
    """Fit a model to one drive, and return it if it predicts the held-out end better.

    Args:
        name: The mission's fingerprint, under which this process caches it.
        document: The mission as plain data.
        path: The drive's file.
        prior: The prior of the fit.
        incumbent: The model parameters in use, which the fit starts from and must beat.
        is_fitted: Whether any data has gone into `incumbent`. If so, it must be beaten by a margin.

    Returns:
        The new model, or None if it is no better or the drive is too short.
    """
    if name not in _missions:
        _missions[name] = build_mission(document)
    mission, task = _missions[name], _missions[name].robot_task
    segments = _read(task, path)
    steps = sum(map(len, segments))
    if steps < 2 * FEWEST_UNSEEN_STEPS:
        return None
    seen, unseen = _split(
        segments, steps - max(round(_HELD_OUT_SHARE * steps), FEWEST_UNSEEN_STEPS)
    )
    model = Calibration(mission, prior, seen, incumbent).model
    margin = _REPLACEMENT_MARGIN if is_fitted else 0.0
    return model if predicts_better(task, model.conditions, incumbent, unseen, margin) else None


def _read(task: RobotTask, path: Path) -> list[Segment]:
    """Read a drive's segments, without any stretch whose states are not believable."""
    states = 1 + 2 * task.axes.coordinates
    width = states + len(task.axes.commands)
    try:
        values = np.fromfile(path)
    except OSError:  # The drive has been dropped meanwhile.
        return []
    rows = values[: len(values) // width * width].reshape(-1, width)
    rows = rows[np.isfinite(rows).all(axis=1)]
    trace = {"time": rows[:, 0], "state": rows[:, 1:states], "command": rows[1:, states:]}
    segments = unbroken(task, trace, after_reset=False) if len(rows) else []
    return [part for segment in segments for part in believed(task, segment, None, lambda _: None)]


def _split(segments: list[Segment], steps: int) -> tuple[list[Segment], list[Segment]]:
    """Split `segments` into their first `steps` steps and the rest."""
    before, after = [], []
    for segment in segments:
        cut, steps = min(max(steps, 0), len(segment)), steps - len(segment)
        if cut >= FEWEST_STEPS:
            before.append(segment.part(0, cut))
        if len(segment) - cut >= FEWEST_STEPS:
            after.append(segment.part(cut, len(segment)))
    return before, after
