"""A model's prediction error by horizon, beside that of a constant-velocity baseline."""

from typing import NamedTuple

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.segment import Segment

HORIZONS = (1.0, 3.0, 10.0)
"""How far ahead the predictions are judged (s)."""
_START_INTERVAL = 1.0
"""The time between the starts of successive predictions (s)."""


class HorizonError(NamedTuple):
    """The RMS position errors (m) of the model and of the baseline, `seconds` ahead."""

    seconds: float
    model: float
    constant_velocity: float


def horizon_errors(task: RobotTask, model: Calibration, unseen: Segment) -> list[HorizonError]:
    """The errors at each horizon that fits into `unseen`, over predictions begun all along it."""
    steps = [round(seconds / task.period) for seconds in HORIZONS]
    squares: dict[int, list[tuple[float, float]]] = {step: [] for step in steps}
    for first in range(0, len(unseen) - steps[0] + 1, max(round(_START_INTERVAL / task.period), 1)):
        part = unseen.part(first, min(first + steps[-1], len(unseen)))
        prediction, start = model.predict(part), part.first_state
        coasting = np.tile(start, (len(prediction.times), 1))
        coasting[:, : task.axes.count] += np.outer(prediction.times, task.axes.velocity(start))
        of_model, of_baseline = (
            np.square(path - prediction.measured).sum(axis=1)
            for path in (prediction.predicted, task.robot.space.tool_path(coasting))
        )
        for step in (step for step in steps if step <= len(part)):
            squares[step].append((of_model[step], of_baseline[step]))
    return [
        HorizonError(seconds, *np.sqrt(np.mean(squares[step], axis=0)).tolist())
        for seconds, step in zip(HORIZONS, steps, strict=True)
        if squares[step]
    ]
