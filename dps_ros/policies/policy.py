"""What every policy offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dps_ros.arrays import Array
from dps_ros.policies.law import Law
from dps_ros.schema import setting
from dps_ros.search.trial import Trial


@dataclass(frozen=True)
class Shape:
    """What a task tells a policy about itself."""

    inputs: int
    outputs: int
    steps: int
    """The most steps in an episode."""
    period: float = 1.0
    start: tuple[float, ...] | None = None
    goal: tuple[float, ...] | None = None
    """With `start`, the ends of a movement. The observation then begins with goal - position."""


@dataclass(frozen=True)
class PolicySettings:
    bound: float = setting(
        1.0, "The global phase searches each parameter within plus or minus this.", above=0
    )


SettingsT = TypeVar("SettingsT", bound=PolicySettings)


class Policy(ABC, Generic[SettingsT]):
    Settings: ClassVar[type[Any]] = PolicySettings

    def __init__(self, settings: SettingsT, shape: Shape) -> None:
        self.settings = settings
        self.shape = shape
        self.idle = Law(
            feedforward=np.zeros((1, shape.outputs)),
            gains=np.zeros((1, shape.outputs, shape.inputs)),
            hidden=np.zeros((0, shape.inputs + 1)),
            readout=np.zeros((shape.outputs, 0)),
            tracks=False,
        )
        """The law that does nothing."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of parameters."""

    @abstractmethod
    def _law(self, thetas: Array) -> Law:
        """The law for parameters given once (1, size) or step by step (steps, size)."""

    def does_nothing(self, theta: Array) -> bool:
        """Whether `theta` is sure to leave a robot's own controller alone."""
        return not theta.any() and not self.law(Trial(theta)).tracks

    def law(self, trial: Trial) -> Law:
        if not trial.corrected:
            return self.idle
        thetas = np.array(trial.theta, dtype=float, ndmin=2)
        if trial.parameter_noise is not None:
            thetas = thetas + trial.parameter_noise
        law = self._law(thetas)
        if trial.action_noise is not None:
            return law._replace(feedforward=law.feedforward + trial.action_noise)
        return law
