"""Wieland's two poles on one cart, with the random start of Heidrich-Meisner and Igel.

The state is [x, its rate, the long pole's angle, its rate, the short pole's angle, its rate].
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, inlined
from dps_ros.maths.numerics import clip
from dps_ros.papers.tasks.stepping import SteppedTask, play
from dps_ros.policies import Law, Shape

_CART_MASS = 1.0
"""The mass of the cart (kg)."""
_MASSES = (0.1, 0.01)
"""The masses of the long and the short pole (kg)."""
_HALF_LENGTHS = (0.5, 0.05)
"""Half the length of each pole (m)."""
_GRAVITY = 9.8
"""The acceleration of gravity (m/s²)."""
_TRACK_FRICTION = 5e-4
"""The Coulomb friction of the cart on its track (N)."""
_HINGE_FRICTION = 2e-6
"""The viscous friction of each hinge (N m s/rad)."""
_DT = 0.005
"""The step of the semi-implicit Euler integration (s)."""
_SUBSTEPS = 4
"""The integration steps in one control step."""
_FALLEN = math.radians(36)
"""The angle from upright beyond which a pole has fallen (rad)."""
_MAX_FORCE = 10.0
"""The greatest force on the cart (N)."""
_UNITS = (4.8, 2.0, 0.52, 2.0, 0.52, 2.0)
"""The scale of each entry of the state, in the Shark library's version of the authors' code."""


@dataclass(frozen=True)
class DoublePoleSettings:
    """The units in which a policy's parameters are given."""

    normalised: bool = setting(
        False,
        "A linear policy maps the state, scaled to about 1, to a share of the greatest force, as "
        "in the Shark library. Otherwise it maps SI units to newtons.",
    )


@inlined
def _pole(state: Array, pole: int) -> tuple[float, float, float, float]:
    """A pole's force on the cart (N), effective mass (kg), cosine and tipping term (m/s²)."""
    angle, rate = state[2 + 2 * pole], state[3 + 2 * pole]
    mass, length, cos, sin = _MASSES[pole], _HALF_LENGTHS[pole], math.cos(angle), math.sin(angle)
    tipping = _GRAVITY * sin - _HINGE_FRICTION * rate / (mass * length)
    force = mass * (length * rate**2 * sin - 0.75 * cos * tipping)
    return force, mass * (1 - 0.75 * cos**2), cos, tipping


@inlined
def _move(state: Array, action: Array, step: int) -> tuple[float, bool]:
    for _ in range(_SUBSTEPS):
        force1, mass1, cos1, tipping1 = _pole(state, 0)
        force2, mass2, cos2, tipping2 = _pole(state, 1)
        force = clip(action[0], _MAX_FORCE) - _TRACK_FRICTION * np.sign(state[1]) + force1 + force2
        acceleration = force / (_CART_MASS + mass1 + mass2)
        state[1] += _DT * acceleration
        state[3] += _DT * 0.75 * (tipping1 - acceleration * cos1) / _HALF_LENGTHS[0]
        state[5] += _DT * 0.75 * (tipping2 - acceleration * cos2) / _HALF_LENGTHS[1]
        for i in range(0, 6, 2):
            state[i] += _DT * state[i + 1]
    return 1.0, abs(state[0]) > 2.4 or max(abs(state[2]), abs(state[4])) > _FALLEN


@compiled
def _play(law: Law, state: Array, observations: Array, rewards: Array) -> int:
    return play(_move, law, state, observations, rewards)


class DoublePole(SteppedTask[DoublePoleSettings]):
    """Keep a long and a short pole up for 1000 steps."""

    Settings = DoublePoleSettings
    _play = staticmethod(_play)

    @cached_property
    def shape(self) -> Shape:
        weights = tuple(_MAX_FORCE / unit for unit in _UNITS) if self.settings.normalised else None
        return Shape(inputs=6, outputs=1, steps=1000, period=_DT * _SUBSTEPS, input_weights=weights)

    def _first_state(self, rng: np.random.Generator) -> Array:
        return np.array([0, 0, math.radians(rng.normal(1, 1)), 0, 0, 0])

    def succeeds(self, reward: float) -> bool:
        return reward >= self.shape.steps
