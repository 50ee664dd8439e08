"""Scenarios: all that decides a simulated episode besides the policy and the reference."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros.control.control_law import Memory
from dps_ros.control.reference import Reference
from dps_ros.control.residual import NO_RESIDUAL, Residual
from dps_ros.maths.arrays import Array
from dps_ros.robots.dynamics import Dynamics


class Scenario(NamedTuple):
    """An episode's random draws, made in advance so that policies share common random numbers."""

    conditions: Any
    """The model parameters and the disturbance, as `Dynamics.record` gives them."""
    body: Array
    """The simulator's whole state at the start."""
    noise: Array
    """The sensors' noise, a row for each state."""
    residual: Residual = NO_RESIDUAL
    follows_another: bool = False
    """Whether the same episode is first run unscored, so that this one begins under way."""
    memory: Memory | None = None
    """The control law's state at the start, if the robot is under way."""


def draw(
    dynamics: Dynamics, reference: Reference, conditions: Any, rng: np.random.Generator
) -> tuple[Any, Array]:
    """Sample the conditions of one episode, and the simulator's state at its start."""
    if spread := dynamics.variability(conditions):
        conditions = dynamics.disturbed(conditions, 1 + spread * rng.standard_normal())
    entry = reference.entry(reference.draw_start(rng))
    return conditions, dynamics.first_body(conditions, entry, rng)


def noiseless(dynamics: Dynamics, reference: Reference, conditions: Any, start: Array) -> Scenario:
    """The scenario from `start` with no noise and no random draws."""
    silence = np.zeros((reference.steps + 1, 2 * dynamics.axes.coordinates))
    body = dynamics.body_at(conditions, reference.entry(start))
    return Scenario(dynamics.record(conditions), body, silence)
