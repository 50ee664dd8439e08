"""Coulom's swimmer: links of 1 m and 1 kg in a viscous fluid, as in Heidrich-Meisner and Igel.

The state is [the angles, the head's velocity, the angles' rates, the centre of mass's velocity].
The policy sees all but the last two. The reward is the distance swum.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, inlined
from dps_ros.maths.numerics import clip
from dps_ros.papers.tasks.stepping import SteppedTask
from dps_ros.policies import Law, Shape
from dps_ros.policies.law import apply_law

FRICTION = 10.0
"""The viscous friction across a link, for each metre of its length (N s/m²)."""
MAX_TORQUE = 5.0
"""The greatest torque of a joint (N m)."""
DT = 0.02
"""The control period (s)."""
_SECONDS = 20
"""The length of an episode (s)."""
SUBSTEPS = 4
"""The integration steps in one control step.

A learned gait's distance is within 1 % of that with eight times as many.
"""


@dataclass(frozen=True)
class SwimmerSettings:
    """The keys of `swimmer`."""

    links: int = setting(3, "The number of links.", at_least=2, at_most=10)


@inlined
def lever(link: int, other: int, n: int) -> float:
    """The share of `other`'s direction in the way from the centre of mass to `link`'s middle."""
    return (other < link) + 0.5 * (other == link) - (n - other - 0.5) / n


@inlined
def shared_lever(i: int, j: int, n: int) -> float:
    """The sum over all links of their levers for `i` times those for `j`."""
    beyond_i, beyond_j = n - i - 0.5, n - j - 0.5
    return min(beyond_i, beyond_j) - 0.25 * (i == j) - beyond_i * beyond_j / n


@inlined
def _swim(state: Array, torques: Array, system: Array) -> float:
    """One control step. Returns the distance gained."""
    n, distance = len(torques) + 1, 0.0
    for _ in range(SUBSTEPS):
        _advance(state, torques, system, DT / SUBSTEPS)
        distance += DT / SUBSTEPS * state[2 * n + 2]
    _set_head_velocity(state, n)
    return distance


@inlined
def _advance(state: Array, torques: Array, system: Array, dt: float) -> None:
    """Advance the state by one semi-implicit Euler step of `dt` (s).

    `system` is scratch space of shape (n, n + 3), for Lagrange's equations of the angles: their
    mass matrix, their right-hand side, and then each link's cosine and sine.
    """
    n = len(torques) + 1
    angles, rates, drift = state[:n], state[n + 2 : 2 * n + 2], state[2 * n + 2 :]
    for i in range(n):
        system[i, n] = 0
        system[i, n + 1], system[i, n + 2] = math.cos(angles[i]), math.sin(angles[i])
    force_x = force_y = 0.0
    for i in range(n):
        cos, sin = system[i, n + 1], system[i, n + 2]
        sideways = cos * drift[1] - sin * drift[0]
        for j in range(n):
            sideways += (
                lever(i, j, n) * rates[j] * (cos * system[j, n + 1] + sin * system[j, n + 2])
            )
        force_x += FRICTION * sideways * sin
        force_y -= FRICTION * sideways * cos
        for j in range(n):
            aligned = cos * system[j, n + 1] + sin * system[j, n + 2]
            crossed = sin * system[j, n + 1] - cos * system[j, n + 2]
            shared = shared_lever(i, j, n)
            system[i, j] = shared * aligned + (i == j) / 12
            system[i, n] -= shared * crossed * rates[j] ** 2
            system[j, n] -= lever(i, j, n) * FRICTION * sideways * aligned
        system[i, n] -= FRICTION * rates[i] / 12
    for joint in range(n - 1):
        system[joint, n] -= clip(torques[joint], MAX_TORQUE)
        system[joint + 1, n] += clip(torques[joint], MAX_TORQUE)
    _solve(system, n)
    drift[0], drift[1] = drift[0] + dt * force_x / n, drift[1] + dt * force_y / n
    for i in range(n):
        rates[i] += dt * system[i, n]
        angles[i] += dt * rates[i]


@inlined
def _solve(system: Array, n: int) -> None:
    """Gauss-Jordan, leaving the solution in column n. A mass matrix needs no pivoting."""
    for i in range(n):
        for column in range(n, i - 1, -1):
            system[i, column] /= system[i, i]
        for row in range(n):
            if row != i:
                for column in range(n, i - 1, -1):
                    system[row, column] -= system[row, i] * system[i, column]


@inlined
def _set_head_velocity(state: Array, n: int) -> None:
    state[n], state[n + 1] = state[2 * n + 2], state[2 * n + 3]
    for j in range(n):
        swing = (n - j - 0.5) / n * state[n + 2 + j]
        state[n] += swing * math.sin(state[j])
        state[n + 1] -= swing * math.cos(state[j])


@functools.cache
def _player(n: int) -> Callable[..., int]:
    """The compiled episode for `n` links. With every size a constant, the loops are unrolled."""

    def episode(
        law: Law, state: Array, observations: Array, rewards: Array, torques: Array, system: Array
    ) -> int:
        if len(torques) != n - 1 or len(state) != 2 * n + 4 or system.shape[1] != n + 3:
            raise ValueError("the arrays are not those of this swimmer")
        observation = state[: 2 * n + 2]
        _set_head_velocity(state, n)
        for step in range(len(rewards)):
            for i in range(len(observation)):
                observations[step, i] = observation[i]
            apply_law(law, step, observation, torques)
            rewards[step] = _swim(state, torques, system)
        return len(rewards)

    return compiled(episode, makes_arrays=False)


class Swimmer(SteppedTask[SwimmerSettings]):
    """Move a chain of links through a viscous fluid."""

    Settings = SwimmerSettings

    @property
    def shape(self) -> Shape:
        n = self.settings.links
        return Shape(inputs=2 * n + 2, outputs=n - 1, steps=round(_SECONDS / DT), period=DT)

    def _play(self, law: Law, state: Array, observations: Array, rewards: Array) -> int:
        n = self.settings.links
        return _player(n)(law, state, observations, rewards, np.empty(n - 1), np.empty((n, n + 3)))

    def _first_state(self, rng: np.random.Generator) -> Array:
        """Straight and in place, with each link turning at a random rate."""
        n = self.settings.links
        return np.concatenate([np.zeros(n + 2), rng.uniform(0, math.pi, n), np.zeros(2)])

    def succeeds(self, reward: float) -> bool:
        return reward > 1.5 * self.settings.links
