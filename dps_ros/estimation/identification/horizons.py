"""How far a model is off after some seconds of unseen driving, beside constant velocity."""

from typing import NamedTuple

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.segment import Segment

HORIZONS = (1.0, 3.0, 10.0)  # s
_BETWEEN_STARTS = 1.0  # s


class HorizonError(NamedTuple):
    """RMS distances from the measured place, after `seconds` (m)."""

    seconds: float
    model: float
    constant_velocity: float


def horizon_errors(task: RobotTask, model: Calibration, unseen: Segment) -> list[HorizonError]:
    """For each horizon that fits into `unseen`, over predictions that begin all along it."""
    steps = [round(seconds / task.period) for seconds in HORIZONS]
    squares: dict[int, list[tuple[float, float]]] = {step: [] for step in steps}
    for first in range(0, len(unseen) - steps[0] + 1, max(round(_BETWEEN_STARTS / task.period), 1)):
        part = unseen.part(first, min(first + steps[-1], len(unseen)))
        prediction, start = model.predict(part), part.first_state
        coasting = np.tile(start, (len(prediction.times), 1))
        coasting[:, : task.axes.count] += np.outer(prediction.times, task.axes.velocity(start))
        ours, theirs = (
            np.square(path - prediction.measured).sum(axis=1)
            for path in (prediction.predicted, task.robot.space.tool_path(coasting))
        )
        for step in (step for step in steps if step <= len(part)):
            squares[step].append((ours[step], theirs[step]))
    return [
        HorizonError(seconds, *np.sqrt(np.mean(squares[step], axis=0)).tolist())
        for seconds, step in zip(HORIZONS, steps, strict=True)
        if squares[step]
    ]
