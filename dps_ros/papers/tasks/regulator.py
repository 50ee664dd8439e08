"""The simple regulator of Kochenderfer, Wheeler and Wray (2022), example 10.1."""

import numpy as np

from dps_ros.config.schema import NoSettings
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, inlined
from dps_ros.papers.tasks.stepping import SteppedTask, play
from dps_ros.policies import Law, Shape

_STEPS = 10
"""The steps in an episode."""


@inlined
def _move(state: Array, action: Array, step: int) -> tuple[float, bool]:
    reward = -(state[0] ** 2)
    state[0] += action[0] + state[1 + step]
    return reward, False


@compiled
def _play(law: Law, state: Array, observations: Array, rewards: Array) -> int:
    return play(_move, law, state, observations, rewards)


class Regulator(SteppedTask[NoSettings]):
    """Bring a point on a line to the origin."""

    shape = Shape(inputs=1, outputs=1, steps=_STEPS)
    _play = staticmethod(_play)

    def _first_state(self, rng: np.random.Generator) -> Array:
        """The position, then each step's disturbance."""
        state = rng.normal(0, 0.1, 1 + _STEPS)
        state[0] += 0.3
        return state
