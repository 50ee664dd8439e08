"""Sutton and Barto's mountain car, with the random starts of Heidrich-Meisner and Igel."""

import math

import numpy as np

from dps_ros.config.schema import NoSettings
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, inlined
from dps_ros.maths.numerics import clip
from dps_ros.papers.tasks.stepping import SteppedTask, play
from dps_ros.policies import Law, Shape


@inlined
def _move(state: Array, action: Array, step: int) -> tuple[float, bool]:
    state[1] = clip(state[1] + 0.001 * np.sign(action[0]) - 0.0025 * math.cos(3 * state[0]), 0.07)
    state[0] += state[1]
    if state[0] < -1.2:
        state[0], state[1] = -1.2, 0.0
    return -1.0, state[0] >= 0.5


@compiled
def _play(law: Law, state: Array, observations: Array, rewards: Array) -> int:
    return play(_move, law, state, observations, rewards)


class MountainCar(SteppedTask[NoSettings]):
    """Swing a weak car out of a valley."""

    shape = Shape(inputs=2, outputs=1, steps=500)
    _play = staticmethod(_play)

    def _first_state(self, rng: np.random.Generator) -> Array:
        return np.array([-0.5, rng.uniform(-0.07, 0.07)])

    def succeeds(self, reward: float) -> bool:
        return reward > -100
