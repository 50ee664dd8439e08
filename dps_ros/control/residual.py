"""Residual dynamics: the velocities that a robot's model leaves out, added to the model's own."""

from typing import NamedTuple

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel


class Residual(NamedTuple):
    """A residual model: offsets[step] + readout softsign(hidden [state, command, 1]).

    The first half of its outputs moves the axes. The second half is added to their
    measured rates, since a position fix and a velocity log need not agree.
    """

    hidden: Array  # (units, inputs + 1)
    readout: Array  # (2 axes, units)
    offsets: Array  # (steps, 2 axes); with no rows there is no residual


NO_RESIDUAL = Residual(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0)))


def activations(hidden: Array, states: Array, commands: Array) -> Array:
    """The hidden units' softsign outputs, (steps, units)."""
    sums = np.column_stack([states, commands, np.ones(len(states))]) @ hidden.T
    return np.asarray(sums / (1 + np.abs(sums)))


@kernel
def apply_residual(
    residual: Residual, step: int, period: float, command: Array, body: Array, state: Array
) -> None:
    """Add the residual, in place, to a `body` that has just taken `step` under `command`.

    `state` is the copy of the body that will be measured, and alone gets the residual on the rates.
    """
    hidden, readout, offsets = residual
    size, axes = len(state), offsets.shape[1] // 2
    for i in range(axes):
        state[i] += period * offsets[step, i]
        state[size // 2 + i] += offsets[step, axes + i]
    for unit in range(len(hidden)):
        total = hidden[unit, -1]
        for j in range(size):
            total += hidden[unit, j] * body[j]
        for j in range(len(command)):
            total += hidden[unit, size + j] * command[j]
        activity = total / (1 + abs(total))
        for i in range(axes):
            state[i] += period * readout[i, unit] * activity
            state[size // 2 + i] += readout[axes + i, unit] * activity
    for i in range(axes):
        body[i] = state[i]
