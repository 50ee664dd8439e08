"""All that decides a simulated episode besides the policy and the reference."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros.control.control_law import Memory
from dps_ros.control.reference import Reference
from dps_ros.control.residual import NO_RESIDUAL, Residual
from dps_ros.maths.arrays import Array
from dps_ros.robots.dynamics import Dynamics


class Scenario(NamedTuple):
    """An episode's random draws, already made, so that several policies can meet the same."""

    conditions: Any
    """As `Dynamics.record` gives them."""
    body: Array
    noise: Array
    """The sensors' noise, a row for each state."""
    residual: Residual = NO_RESIDUAL
    follows_another: bool = False
    """Whether the same episode is first run unscored, so that this one begins under way."""
    memory: Memory | None = None
    """The law's, if the robot is under way."""


def draw(
    dynamics: Dynamics, reference: Reference, conditions: Any, rng: np.random.Generator
) -> tuple[Any, Array]:
    """The conditions that one episode meets, and the body that it begins with."""
    if spread := dynamics.variability(conditions):
        conditions = dynamics.disturbed(conditions, 1 + spread * rng.standard_normal())
    entry = reference.entry(reference.draw_start(rng))
    return conditions, dynamics.first_body(conditions, entry, rng)


def noiseless(dynamics: Dynamics, reference: Reference, conditions: Any, start: Array) -> Scenario:
    """The episode from `start` in which nothing is left to chance."""
    silence = np.zeros((reference.steps + 1, 2 * dynamics.axes.coordinates))
    body = dynamics.body_at(conditions, reference.entry(start))
    return Scenario(dynamics.record(conditions), body, silence)
