"""The base of every method that needs each step's reward."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.search.fading import FadingOptions


@dataclass(frozen=True)
class Layout:
    """The shape of an episode, as it is known before the episode is run."""

    steps: int
    """The most steps in an episode."""
    outputs: int
    """The length of an action. There is a parameter for each output and feature."""
    basis: Array | None = None
    """The basis functions, if the features depend on time alone: (steps, features)."""


class Rollout(NamedTuple):
    """The result of an episode, with a row for each step that it lasted."""

    rewards: Array
    """Each step's reward: (steps,)."""
    features: Array
    """What each output's parameters multiply: (steps, features)."""


class Batch(NamedTuple):
    """One update's rollouts, each padded with zeros to the full length."""

    noise: Array  # (rollouts, steps or 1, outputs, features) on parameters, else (.., outputs)
    rewards: Array  # (rollouts, steps)
    features: Array  # (rollouts, steps, features)

    @property
    def rewards_to_go(self) -> Array:
        """The sum of the rewards from each step to the end: (rollouts, steps)."""
        return np.asarray(self.rewards[:, ::-1].cumsum(axis=1)[:, ::-1])


OptionsT = TypeVar("OptionsT", bound=FadingOptions)


class StepMethod(ABC, Generic[OptionsT]):
    """A method that is told each step's reward."""

    needs_bounds = can_include_start = takes_directions = False
    Options: ClassVar[type[Any]]
    perturbs_actions: ClassVar[bool]

    def __init__(
        self, size: int, layout: Layout, rng: np.random.Generator, options: OptionsT
    ) -> None:
        self.size, self.layout, self.rng, self.options = size, layout, rng, options

    def spreads(self) -> Iterator[float]:
        """The spread of the exploration, for one update after another."""
        return self.options.spreads()

    @abstractmethod
    def explore(self, spread: float) -> Array:
        """The noise for one update's rollouts, shaped as in `Batch`."""

    @abstractmethod
    def update(self, batch: Batch, spread: float) -> Array:
        """The change to the parameters, as (outputs, features)."""
