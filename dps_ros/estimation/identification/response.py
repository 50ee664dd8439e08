"""The linear part of a model, as a regulator needs it."""

from typing import Any

import numpy as np

from dps_ros.control.regulation.design import Timing
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.prediction import settle
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import DIMENSIONS, Aim

_STEP = 0.2
"""A usual size for a vehicle's correction (m/s)."""
_STEP_OF_A_TOOL = 0.01
"""So small that an arm stays near its posture (m/s)."""
_SUBMERGED = -0.3  # m
_LEAST_ANSWER = 0.05


def step_response(task: RobotTask, conditions: Any, state: Array) -> Array:
    """A vehicle's or a tool's measured velocity after a unit step, as in a regulator's `Gains`.

    It is taken where the vehicle answers most, since too little gain only slows a loop: in still
    water, and from rest or from beyond a dead band. It is the same for x and y, which turn with the
    vehicle. It has no columns if an axis hardly answers.
    """
    dynamics, space, timing = task.robot.dynamics, task.robot.space, Timing(task.period)
    still, size = dynamics.disturbed(conditions, 0.0), min(_STEP, task.safety.max_command / 2)
    place = task.axes.position(state)
    if task.axes.spatial:
        place = np.minimum(place, [np.inf, np.inf, _SUBMERGED])
    else:
        size = _STEP_OF_A_TOOL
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
        one, two = ((velocities(axis, u) - velocities(axis, -u)) / 2 for u in (size, 2 * size))
        return np.asarray(max(one, two - one, key=np.sum) / size)

    response = np.array([*map(strongest, range(DIMENSIONS))])
    if not (response[:, -1] > _LEAST_ANSWER).all():
        return np.zeros((DIMENSIONS, 0))
    response[:2] = response[:2].mean(axis=0)
    return response
