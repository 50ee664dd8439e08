"""Estimate, after the fact, the current that a vehicle has met in its recorded episodes."""

from collections.abc import Sequence

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.model_file import AGE_OF_A_GUESS, StoredModel
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.serving.moving_horizon import MovingHorizonEstimator
from dps_ros.tasks.episode import Trace

_MOST_STEPS = 12_000
"""How many of the latest steps are replayed, which takes a few seconds."""


def disturbance_over(mission: Mission, traces: Sequence[Trace]) -> tuple[Array, dict[str, Array]]:
    """Replay `traces` through the moving-horizon estimator, on the mission's own model.

    Returns:
        The time driven (s), shape (n,), and by name each value of the disturbance, shape (n,). Both
            are empty for a robot that has no disturbance.
    """
    task = mission.robot_task
    if not task.robot.dynamics.surroundings:
        return np.zeros(0), {}
    known = RobotModel.believed(mission)
    estimator = MovingHorizonEstimator(
        task, known, StoredModel.of(mission, known, AGE_OF_A_GUESS).surroundings
    )
    rows = np.vstack([_rows(task, trace) for trace in traces])
    steps, values = np.arange(len(rows))[-_MOST_STEPS:], []
    for row in rows[steps]:
        estimator.add(row)  # Each episode's time begins anew, which it takes for a break.
        values.append(estimator.surroundings.values)
    own = known.rows_of(task.robot.dynamics.surroundings)
    names = [known.belief.slots[row].name for row in own]
    return np.asarray(steps * task.period), dict(zip(names, np.transpose(values), strict=True))


def _rows(task: RobotTask, trace: Trace) -> Array:
    """The estimator's rows for a trace. A step that got no state is interpolated."""
    came = np.append(True, np.diff(trace["time"]) > 0)
    steps = np.arange(len(came))
    states = trace["state"].copy()
    places = task.axes.position(states)
    places.T[:] = [np.interp(steps, steps[came], column[came]) for column in places.T]
    return np.column_stack([steps[1:] * task.period, states[1:], trace["command"]])
