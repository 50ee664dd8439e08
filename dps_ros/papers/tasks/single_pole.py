"""A pole on a cart, in two settings. The state is [x, its rate, the angle, its rate]."""

import math

import numpy as np

from dps_ros.config.schema import NoSettings
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, inlined
from dps_ros.maths.numerics import clip
from dps_ros.papers.tasks.stepping import SteppedTask, play
from dps_ros.policies import Law, Shape

_CART_MASS = 1.0
"""The mass of the cart (kg)."""
_POLE_MASS = 0.1
"""The mass of the pole (kg)."""
_HALF_LENGTH = 0.5
"""Half the length of the pole (m)."""
_GRAVITY = 9.81
"""The acceleration of gravity (m/s²)."""
_DT = 0.02
"""The control period, which is also the integration step (s)."""
_STEPS = 500
"""The most steps in an episode of `SinglePole`."""


@inlined
def _push(state: Array, force: float) -> None:
    """Advance the state by one semi-implicit Euler step, with `force` (N) on the cart."""
    cos, sin, mass = math.cos(state[2]), math.sin(state[2]), _CART_MASS + _POLE_MASS
    shove = (force + _POLE_MASS * _HALF_LENGTH * state[3] ** 2 * sin) / mass
    tipping = (_GRAVITY * sin - cos * shove) / (_HALF_LENGTH * (4 / 3 - _POLE_MASS * cos**2 / mass))
    state[1] += _DT * (shove - _POLE_MASS * _HALF_LENGTH * tipping * cos / mass)
    state[3] += _DT * tipping
    state[0] += _DT * state[1]
    state[2] += _DT * state[3]


@inlined
def _centre(state: Array, action: Array, step: int) -> tuple[float, bool]:
    _push(state, clip(action[0], 50.0))
    fallen = abs(state[2]) > 0.7 or abs(state[0]) > 2.4
    off_centre = abs(state[0]) >= 0.05 or abs(state[2]) >= 0.05
    return -2.0 * (_STEPS - step) if fallen else -1.0 * off_centre, fallen


@inlined
def _balance(state: Array, action: Array, step: int) -> tuple[float, bool]:
    _push(state, 10.0 if action[0] > 0 else -10.0)
    return 1.0, abs(state[2]) > math.radians(12) or abs(state[0]) > 2.4


@compiled
def _play_centring(law: Law, state: Array, observations: Array, rewards: Array) -> int:
    return play(_centre, law, state, observations, rewards)


@compiled
def _play_balancing(law: Law, state: Array, observations: Array, rewards: Array) -> int:
    return play(_balance, law, state, observations, rewards)


class SinglePole(SteppedTask[NoSettings]):
    """Heidrich-Meisner and Igel: from far out, bring the cart to the centre with the pole up."""

    shape = Shape(inputs=4, outputs=1, steps=_STEPS, period=_DT)
    _play = staticmethod(_play_centring)

    def _first_state(self, rng: np.random.Generator) -> Array:
        return np.array([rng.uniform(-2, 2), 0, rng.uniform(-0.6, 0.6), 0])

    def succeeds(self, reward: float) -> bool:
        return reward > -200


class CartPole(SteppedTask[NoSettings]):
    """The textbook task: push left or right, and get 1 for each step that the pole is up."""

    shape = Shape(inputs=4, outputs=1, steps=200, period=_DT)
    _play = staticmethod(_play_balancing)

    def _first_state(self, rng: np.random.Generator) -> Array:
        return rng.uniform(-0.05, 0.05, 4)

    def succeeds(self, reward: float) -> bool:
        return reward >= self.shape.steps
