"""A model's step response, from which a regulator is designed."""

from typing import Any

import numpy as np

from dps_ros.control.regulation.design import Timing
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.prediction import settle
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import DIMENSIONS, Aim

_VEHICLE_STEP = 0.2
"""The step for a vehicle: a usual size for its correction (m/s)."""
_TOOL_STEP = 0.01
"""The step for a tool, so small that the arm stays near its posture (m/s)."""
_SUBMERGED_HEIGHT = -0.3
"""The greatest z at which a vehicle's response is taken, to keep it under water (m)."""
_MIN_FINAL_RESPONSE = 0.05
"""The share of the step that each axis must reach in the end."""


def step_response(task: RobotTask, conditions: Any, state: Array) -> Array:
    """The measured velocity of a vehicle or a tool after a unit step in its command.

    The response is taken where it is strongest, since too little gain only slows a loop: in still
    water, and from rest or from beyond a dead band. x and y get the same, since they turn with the
    vehicle.

    Returns:
        A row for each of x, y and z and a column for each of `Timing.times`, as in a regulator's
            `Gains`; no columns if an axis hardly responds.
    """
    dynamics, space, timing = task.robot.dynamics, task.robot.space, Timing(task.period)
    still, size = (
        dynamics.disturbed(conditions, 0.0),
        min(_VEHICLE_STEP, task.safety.max_command / 2),
    )
    place = task.axes.position(state)
    if task.axes.spatial:
        place = np.minimum(place, [np.inf, np.inf, _SUBMERGED_HEIGHT])
    else:
        size = _TOOL_STEP
    record, settled = dynamics.record(still), dynamics.body_at(still, place)
    settle(dynamics, record, settled, task.robot.handling.stop, task.period)
    aim = Aim(space.task_state(settled[: len(state)]).heading)

    def velocities(axis: int, speed: float) -> Array:
        body, rows = settled.copy(), [0.0]
        for _ in range(timing.steps):
            command = np.zeros(len(task.axes.commands))
            command[axis] = speed
            space.to_command(task.safety.max_command, aim, body[: len(state)], command)
            dynamics.advance(record, body, command, timing.interval)
            if task.axes.spatial:  # Clear of the surface and the seabed.
                body[:DIMENSIONS] = place
            rows.append(space.task_state(body[: len(state)]).velocity[axis])
        return np.asarray(np.interp(timing.times - conditions.sensor_delay, timing.times, rows))

    def strongest(axis: int) -> Array:
        single, double = (
            (velocities(axis, u) - velocities(axis, -u)) / 2 for u in (size, 2 * size)
        )
        return np.asarray(max(single, double - single, key=np.sum) / size)

    response = np.array([*map(strongest, range(DIMENSIONS))])
    if not (response[:, -1] > _MIN_FINAL_RESPONSE).all():
        return np.zeros((DIMENSIONS, 0))
    response[:2] = response[:2].mean(axis=0)
    return response
