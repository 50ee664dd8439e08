"""The one form that every policy takes for an episode, so that one kernel runs them all."""

import math
from typing import NamedTuple

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, inlined


class Law(NamedTuple):
    """A policy for one episode, as a map from the step t and the observation x to the action.

        action = feedforward[t] + gains[t] x + readout tanh(hidden [x, 1])

    A table with one row holds for every step. All arrays are C-contiguous.
    """

    feedforward: Array  # (1 or steps, outputs)
    gains: Array  # (1 or steps, outputs, inputs)
    hidden: Array  # (units, inputs + 1)
    readout: Array  # (outputs, units)
    tracks: bool
    """Whether the action is the robot's whole velocity, and not one to add to the base command."""
    tuning: Array  # (0 or gains,)
    """The factors on the gains of a robot's own controller, if the search tunes them."""
    response: Array = np.zeros((0, 0))  # (0 or axes, steps)
    """The step response of the robot's model, if a regulator is to steer in place of the action."""

    def act(self, step: int, observation: Array) -> Array:
        """The action at `step`, for that observation."""
        action = np.empty(self.feedforward.shape[1])
        _act(self, step, np.array(observation, dtype=float).ravel(), action)
        return action


@inlined
def apply_law(law: Law, step: int, observation: Array, action: Array) -> None:
    """Write the action for one step."""
    feedforward, gains, hidden, readout = law.feedforward, law.gains, law.hidden, law.readout
    feedforward_row, gains_row = min(step, len(feedforward) - 1), min(step, len(gains) - 1)
    inputs = len(observation)
    for i in range(len(action)):
        total = feedforward[feedforward_row, i]
        for j in range(inputs):
            total += gains[gains_row, i, j] * observation[j]
        action[i] = total
    for unit in range(len(hidden)):
        total = hidden[unit, inputs]
        for j in range(inputs):
            total += hidden[unit, j] * observation[j]
        activity = math.tanh(total)
        for i in range(len(action)):
            action[i] += readout[i, unit] * activity


@compiled
def _act(law: Law, step: int, observation: Array, action: Array) -> None:
    if len(observation) != law.gains.shape[2]:
        raise ValueError("the observation does not have the length that the task's shape gives")
    apply_law(law, step, observation, action)
