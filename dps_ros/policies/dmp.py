"""Dynamic movement primitives: Stulp and Sigaud (2012), equations 29 to 33.

The parameters are offsets to weights fitted to a first movement. A weight of 1 moves the spring's
rest point by the movement's whole length. Equation 31 scales each axis by its own travel, which
would freeze a joint that ends where it began.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled
from dps_ros.policies.law import Law
from dps_ros.policies.policy import Policy, Shape
from dps_ros.policies.rbf import RbfSettings, gaussians
from dps_ros.search import Trial

_FREQUENCY = 6.25
"""The critically damped spring's natural frequency, in rad per duration of the movement.

It is alpha = 25 /s for the paper's 0.5 s.
"""
_PHASE_DECAY = 25 / 6
"""The phase's rate of decay, per duration of the movement."""
_RIDGE = 1e-5
"""The ridge of the fit of the weights, as a share of the normal matrix's mean diagonal."""
_ENDS_TOLERANCE = 0.25
"""How far a demonstration's ends may be from the task's, as a share of the movement's size."""
_FEWEST_FOR_NOISE = 10
"""The fewest second differences from which a demonstration's noise is estimated."""


@dataclass(frozen=True)
class DmpSettings(RbfSettings):
    """The keys of the policy `dmp`."""

    functions: int = setting(10, "Basis functions for each axis.", at_least=1, at_most=1000)
    duration: float | None = setting(
        None,
        "The movement's length (s). By default the demonstration's, or on a robot half an episode.",
        at_least=0.001,
        at_most=3600,
    )
    demonstration: tuple[tuple[float, ...], ...] | None = setting(
        None,
        "A CSV file with the time and each axis's position, or such rows. By default "
        "the first movement has minimum jerk.",
    )
    tracking_gain: float = setting(1.0, "Pulls a robot onto the movement (1/s).", at_least=0)


class Movement(NamedTuple):
    """The trajectory of a movement primitive over an episode."""

    position: Array  # (steps + 1, axes)
    velocity: Array
    spring: Array
    """Equation 30's acceleration, (steps, axes)."""


class DmpPolicy(Policy[DmpSettings]):
    """A dynamic movement primitive. Its parameters are the weights of each axis's forcing term."""

    Settings = DmpSettings

    def __init__(self, settings: DmpSettings, shape: Shape) -> None:
        super().__init__(settings, shape)
        if shape.start is None or shape.goal is None:
            raise SettingError("name", "dmp needs a task that moves from a start to a goal")
        self._start, self._goal = np.array(shape.start), np.array(shape.goal)
        self._length = math.dist(shape.start, shape.goal) or 1.0
        self._demonstration = (
            None if settings.demonstration is None else self._check(settings.demonstration)
        )
        natural = (
            shape.movement_seconds
            if self._demonstration is None
            else np.ptp(self._demonstration[:, 0])
        )
        self._duration = settings.duration or float(natural)
        self._shares = np.arange(shape.steps + 1) * shape.period / self._duration

    @property
    def size(self) -> int:
        return self.shape.outputs * self.settings.functions

    @cached_property
    def basis(self) -> Array:
        phase = np.exp(-_PHASE_DECAY * self._shares[:-1, np.newaxis])  # Equation 33.
        bells = gaussians(self._shares[:-1], self.settings.functions)
        return np.asarray(bells * phase)  # Equations 31 and 32.

    @cached_property
    def fitted_weights(self) -> Array:
        """The weights of the first movement, (axes, functions), by ridge regression.

        They are fitted to positions, so that no noise is differentiated.
        """
        shares = self._shares.clip(0, 1)
        if self._demonstration is None:
            progress = shares**3 * (10 - 15 * shares + 6 * shares**2)
            wanted = self._start + np.outer(progress, self._goal - self._start)
        else:
            times = self._demonstration[0, 0] + shares * np.ptp(self._demonstration[:, 0])
            wanted = np.transpose(
                [np.interp(times, self._demonstration[:, 0], c) for c in self._demonstration.T[1:]]
            )
        unforced = self._integrate(
            self._start, self._goal, np.zeros((self.shape.steps, len(self._start)))
        )
        nowhere = np.zeros(self.settings.functions)
        responses = self._integrate(nowhere, nowhere, self.basis).position
        normal = responses.T @ responses
        normal += _RIDGE * np.trace(normal) / len(normal) * np.eye(len(normal))
        return np.asarray(np.linalg.solve(normal, responses.T @ (wanted - unforced.position)).T)

    def movement(self, trial: Trial) -> Movement:
        """The movement for these parameters."""
        return self._movement(*self._unpack(trial))

    def _movement(self, thetas: Array, action_noise: Array) -> Movement:
        forcing = self._weigh(self.basis, self.fitted_weights.ravel() + thetas) + action_noise
        return self._integrate(self._start, self._goal, forcing)

    def _law(self, thetas: Array, action_noise: Array) -> Law:
        """The movement's velocity, plus gain (movement - position), from goal - position."""
        movement, gain = self._movement(thetas, action_noise), self.settings.tracking_gain
        return self.idle._replace(
            feedforward=(movement.velocity + gain * (movement.position - self._goal))[:-1],
            gains=gain * np.eye(self.shape.outputs, self.shape.inputs)[np.newaxis],
            tracks=True,
        )

    def _integrate(self, start: Array, goal: Array, forcing: Array) -> Movement:
        shifts = np.ascontiguousarray(self._length * forcing)
        return Movement(
            *_follow(start, goal, shifts, _FREQUENCY / self._duration, self.shape.period)
        )

    def _check(self, rows: tuple[tuple[float, ...], ...]) -> Array:
        if len(rows) < 2 or any(len(row) != 1 + len(self._start) for row in rows):
            cause = f"expected two or more rows, each a time and {len(self._start)} positions"
            raise SettingError("demonstration", cause)
        shown = np.array(rows)
        if not (np.diff(shown[:, 0]) > 0).all():
            raise SettingError("demonstration", "its times, in the first column, must increase")
        # A round trip ends near its start, so the whole path and its noise give the scale.
        places = shown[:, 1:]
        offsets = np.linalg.norm(places - np.median(places, axis=0), axis=1)
        size = max(self._length, 2 * float(np.median(offsets)))  # A wild row does not count.
        jitter = np.linalg.norm(np.diff(places, 2, axis=0), axis=1)
        noise = float(np.median(jitter)) if len(jitter) >= _FEWEST_FOR_NOISE else 0.0
        for end, there, name in (
            (shown[0, 1:], self._start, "start"),
            (shown[-1, 1:], self._goal, "target"),
        ):
            if np.linalg.norm(end - there) > _ENDS_TOLERANCE * size + noise:
                cause = f"{end.tolist()} is far from the task's {name}, {there.tolist()}"
                raise SettingError("demonstration", f"{cause}; check the columns and their units")
        return shown


@compiled
def _follow(
    start: Array, goal: Array, shifts: Array, frequency: float, dt: float
) -> tuple[Array, Array, Array]:
    """Equations 29 and 30, solved exactly over each step, so that any step length is stable."""
    steps, axes = shifts.shape
    position, velocity = np.zeros((steps + 1, axes)), np.zeros((steps + 1, axes))
    spring = np.empty((steps, axes))
    position[0] = start
    fade = math.exp(-frequency * dt)
    for step in range(steps):
        for axis in range(axes):
            x, v = position[step, axis], velocity[step, axis]
            spring[step, axis] = frequency * (frequency * (goal[axis] - x) - 2 * v)
            rest = goal[axis] + shifts[step, axis]
            drift = (v + frequency * (x - rest)) * dt
            position[step + 1, axis] = rest + (x - rest + drift) * fade
            velocity[step + 1, axis] = (v - frequency * drift) * fade
    return position, velocity, spring
