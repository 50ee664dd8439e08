"""One step of the regulator, for the nodes and the compiled simulation alike.

It is dynamic matrix control (Cutler and Ramaker, 1980) on each axis. The model's step response says
what the commands so far will do. What the robot does besides is the disturbance: its slow mean is
taken to last, and the rest is forecast from a bank of Laguerre filters.
"""

from typing import NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.control.regulation.tuning import TUNING
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel

AXES = 3
FROM_POSITION = 0
"""The index of the disturbance as the position's change measures it."""
FROM_VELOCITY = 1
"""The index of the disturbance as the velocity measures it."""


class Gains(NamedTuple):
    """A regulator's model and gains, with a row an axis. They give the command's next change."""

    response: Array
    """The measured velocity in each step after a unit step in the command, from 0 on."""
    error: Array
    """The gain on the position error, (axes,), in 1/s."""
    preview: Array
    """The gains on the velocity error that is expected in each step ahead, (axes, steps)."""
    forecast: Array
    """The gains on the Laguerre filters' outputs, (axes, 2, filters)."""
    stride: int
    """The control periods in one step of the regulator."""
    interval: float
    """The length of that step (s)."""
    pole: float
    """The discrete-time pole of the Laguerre filters."""
    steady_share: float
    """The weight of one step in the steady disturbance."""


NO_GAINS = Gains(
    np.zeros((0, 0)), np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0, 0)), 1, 1.0, 0.0, 0.0
)
"""The empty gains of an episode with no regulator."""


class Estimate(NamedTuple):
    """The state that a regulator carries from one step to the next, with a row an axis."""

    velocity: Array
    """The model's velocity now and in each step ahead, if the command is held (m/s)."""
    command: Array
    """The last command (m/s)."""
    position: Array
    """The last measured position (m)."""
    disturbance: Array
    """The latest two measurements of the disturbance, (axes, 2), in m/s."""
    steady: Array
    """The slow mean of each of those measurements, (axes, 2), in m/s."""
    filters: Array
    """The Laguerre filters' outputs for the disturbance less its mean, (axes, 2, filters)."""
    periods: Array
    """One number: the control periods so far."""

    @classmethod
    def under(cls, gains: Gains, command: Array) -> "Estimate":
        """The steady-state estimate of a robot under a constant `command` in task space (m/s)."""
        axes, steps = gains.response.shape
        held = np.array(command[:axes], dtype=float)
        velocity = np.repeat(gains.response[:, -1:] * held[:, np.newaxis], steps, axis=1)
        disturbance, steady = np.zeros((2, axes, 2))
        filters = np.zeros((axes, 2, TUNING.filters))
        return cls(velocity, held, np.zeros(axes), disturbance, steady, filters, np.zeros(1))


@kernel
def is_due(gains: Gains, estimate: Estimate) -> bool:
    """Whether one of the regulator's steps begins in this control period."""
    return bool(estimate.periods[0] % gains.stride == 0)


@kernel
def measure(gains: Gains, estimate: Estimate, axis: int, position: float, velocity: float) -> None:
    """Begin a step, with an axis's measured position (m) and velocity (m/s)."""
    model = estimate.velocity[axis]
    before = model[0]
    for i in range(len(model) - 1):
        model[i] = model[i + 1]
    by_position = by_velocity = velocity - model[0]
    if estimate.periods[0]:
        by_position = (position - estimate.position[axis]) / gains.interval
        by_position -= (before + model[0]) / 2
    estimate.position[axis] = position
    estimate.disturbance[axis, FROM_POSITION] = by_position
    estimate.disturbance[axis, FROM_VELOCITY] = by_velocity
    for signal in range(2):
        latest, outputs = estimate.disturbance[axis, signal], estimate.filters[axis, signal]
        estimate.steady[axis, signal] += gains.steady_share * (
            latest - estimate.steady[axis, signal]
        )
        earlier = outputs[0]
        outputs[0] += (1 - gains.pole) * (latest - estimate.steady[axis, signal] - earlier)
        for i in range(1, len(outputs)):
            earlier, outputs[i] = outputs[i], gains.pole * (outputs[i] - outputs[i - 1]) + earlier


@kernel
def next_command(
    gains: Gains, estimate: Estimate, axis: int, error: float, wanted: Array, row: int
) -> float:
    """One axis's optimal command (m/s), for its position `error` (m).

    `wanted` has the reference's velocities (m/s), a row a control period, and `row` is the present
    one.
    """
    model, steady = estimate.velocity[axis], estimate.steady[axis, FROM_POSITION]
    change = gains.error[axis] * error
    for i in range(gains.preview.shape[1]):
        expected = (model[i] + model[i + 1]) / 2 + steady
        ahead = wanted[min(row + i * gains.stride, len(wanted) - 1), axis]
        change += gains.preview[axis, i] * (ahead - expected)
    for signal in range(2):
        for i in range(gains.forecast.shape[2]):
            change -= gains.forecast[axis, signal, i] * estimate.filters[axis, signal, i]
    return float(estimate.command[axis] + change)


@kernel
def note_command(gains: Gains, estimate: Estimate, command: Triple) -> None:
    """End a step, with the command that is sent in task space (m/s)."""
    for axis in range(AXES):
        change, estimate.command[axis] = command[axis] - estimate.command[axis], command[axis]
        for i in range(gains.response.shape[1]):
            estimate.velocity[axis, i] += gains.response[axis, i] * change
