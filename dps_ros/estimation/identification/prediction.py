"""Replay recorded commands through the model, and see how far it is from the measured states."""

import math
from typing import Any

import numpy as np

from dps_ros.control.loops import open_loop
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.segment import Segment
from dps_ros.maths.arrays import Array
from dps_ros.robots.dynamics import Dynamics

PULL = 1 / 30
"""The share of the way to the measured position that each step of a fit pulls the model. So an
error does not pile up over a long log, and the model meets each depth when the robot did."""
_LEAD_PULL = 0.2
"""The share that takes the place of `PULL` during a segment's lead."""
_RUN_IN_STEPS = 150
"""The control steps for which the inner loops are settled."""


def settle(dynamics: Dynamics, record: Any, body: Array, command: Array, period: float) -> None:
    """Let the model's inner loops settle under `command`, while its position is held.

    Args:
        dynamics: The model.
        record: The model parameters, as `dynamics.record` packs them.
        body: The model's whole state, which is changed in place.
        command: The command to settle under. Entries beyond the position's axes are taken as 0.
        period: The control period (s).
    """
    place = dynamics.axes.position(body).copy()
    command = np.where(np.arange(len(command)) < len(place), command, 0.0)
    for _ in range(_RUN_IN_STEPS // 10):
        dynamics.advance(record, body, command, 10 * period)
        body[: len(place)] = place


def prediction_errors(
    task: RobotTask, conditions: Any, segment: Segment, pull: float = PULL
) -> Array:
    """The prediction errors on a segment: the measured states less the model's.

    Args:
        task: The robot and its control period.
        conditions: The model parameters.
        segment: The recorded states, and the commands to replay.
        pull: As `PULL`; 0 for a purely open-loop prediction.

    Returns:
        A row for each state after the lead: (len(segment) + 1, state size). Entries that the model
            is given are 0. If the model diverges, the errors are clipped to ±1000.
    """
    model, run_in = segment.dynamics, segment.run_in
    record, body = model.record(conditions), model.body_at(conditions, segment.states[0])
    if run_in is not None and segment.lead < _RUN_IN_STEPS and not segment.has_thrusts:
        settle(model, record, body, run_in, task.period)
    commands = np.vstack([segment.commands[0] if run_in is None else run_in, segment.commands])
    data = (segment.times, segment.states, segment.given, commands, run_in is None)
    pulls = np.where(np.arange(len(segment.times)) < segment.lead, _LEAD_PULL, pull)
    numbers = (task.axes.count, pulls, task.period)
    errors = open_loop(model.kernels)(model.data, record, body, *data, *numbers)[segment.lead :]
    finite = math.isfinite(errors[-1].sum())
    return errors if finite else np.nan_to_num(errors, nan=1e3).clip(-1e3, 1e3)


def white_noise(readings: Array) -> Array:
    """The standard deviation of each column's white noise, from its second differences.

    The median of their sizes is used, so that real accelerations are ignored.
    """
    return np.asarray(np.median(np.abs(np.diff(readings, 2, axis=0)), axis=0) / (0.6745 * 6**0.5))


def beyond_noise(offsets: Array) -> float:
    """The RMS length of the rows of `offsets`, without the part that is white noise.

    White noise drops out of the product of neighbouring rows. The noise of the first state stays
    in every row, since the prediction began there, and so is subtracted.
    """
    first = np.square(white_noise(offsets)).sum() if len(offsets) > 2 else 0.0
    return math.sqrt(max(np.sum(offsets[1:] * offsets[:-1]) / len(offsets) - first, 0))
