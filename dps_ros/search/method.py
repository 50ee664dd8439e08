"""The base of every method that needs only an episode's total reward."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dps_ros.config.schema import NoSettings
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.search.box import Box

OptionsT = TypeVar("OptionsT")
ResultT = TypeVar("ResultT")
Asking = Generator[Array, tuple[Array, Array], ResultT]
"""Yields points (k, n), and receives them as they were tried, with their k finite rewards."""


class Method(ABC, Generic[OptionsT]):
    """The base class of a search method, written as a generator: `points, rewards = yield points`.

    The points come back because bounds and safety limits may have moved them.
    """

    Options: ClassVar[type[Any]] = NoSettings
    """A frozen dataclass of the method's options."""
    needs_bounds: ClassVar[bool] = False
    """Whether the method needs finite bounds on every parameter."""
    can_include_start: ClassVar[bool] = False
    """Whether the method ignores `x0` unless given the option `include_start`."""
    takes_directions: ClassVar[bool] = False
    """Whether the option `directions` gives the method lines to search."""

    def __init__(self, x0: Array, box: Box, rng: np.random.Generator, options: OptionsT) -> None:
        if self.needs_bounds and not box.finite:
            raise SettingError("bounds", "this method draws points from a box and needs bounds")
        self.x0: Array = x0
        """The point to start from: (n,)."""
        self.box = box
        self.rng: np.random.Generator = rng
        """The only source of randomness, so that a run can be resumed."""
        self.options: OptionsT = options
        """The values of `Options` for this search."""
        self.estimate: Array | None = None
        """The point to recommend; while None, the best one tried. `max_stray` may pull it back."""

    @abstractmethod
    def run(self) -> Asking[str]:
        """Search, and return the reason for stopping. Budgets are the adapter's job."""


def evaluate(point: Array) -> Asking[tuple[Array, float]]:
    """Try one point: `point, reward = yield from evaluate(point)`."""
    points, rewards = yield point[np.newaxis]
    return points[0], float(rewards[0])
