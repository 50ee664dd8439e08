"""The interface of a parametrised policy."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.policies.law import Law
from dps_ros.search.trial import Trial


@dataclass(frozen=True)
class Shape:
    """The dimensions of a task's observations, actions and episodes, which size a policy."""

    inputs: int
    """The length of an observation."""
    outputs: int
    """The length of an action."""
    steps: int
    """The most steps in an episode."""
    period: float = 1.0
    """The length of a step (s)."""
    start: tuple[float, ...] | None = None
    goal: tuple[float, ...] | None = None
    """The end of a movement from `start`. The observation then begins with goal - position."""
    movement_seconds: float = 1.0
    """The default duration of that movement (s)."""
    input_weights: tuple[float, ...] | None = None
    """A linear policy's parameter of 1 stands for this gain on each input."""


@dataclass(frozen=True)
class PolicySettings:
    """The keys that every policy has."""

    bound: float = setting(
        1.0, "The global phase searches each parameter within plus or minus this.", above=0
    )
    feedforward: float | None = setting(
        None,
        "For a goal that moves: add a velocity along the path, with knots this far apart (s). It "
        "is learned through the model, and on the plant needs `online.calibrate`.",
        above=0,
    )


SettingsT = TypeVar("SettingsT", bound=PolicySettings)


class Policy(ABC, Generic[SettingsT]):
    """A parametrised policy, which turns a vector of parameters into the law of an episode."""

    Settings: ClassVar[type[Any]] = PolicySettings
    linear_in_parameters: ClassVar[bool] = True

    def __init__(self, settings: SettingsT, shape: Shape) -> None:
        self.settings = settings
        self.shape = shape
        self.idle = Law(
            feedforward=np.zeros((1, shape.outputs)),
            gains=np.zeros((1, shape.outputs, shape.inputs)),
            hidden=np.zeros((0, shape.inputs + 1)),
            readout=np.zeros((shape.outputs, 0)),
            tracks=False,
            tuning=np.zeros(0),
        )
        """The law that does nothing."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of parameters."""

    @property
    def basis(self) -> Array | None:
        """The basis functions of time, (steps, features), if the policy is their weighted sum."""
        return None

    @abstractmethod
    def _law(self, thetas: Array, action_noise: Array) -> Law:
        """The law for these parameters and this noise, each with one row or a row a step."""

    def features(self, observations: Array) -> Array:
        """The features that each output's parameters multiply, if the policy is linear in them."""
        return observations if self.basis is None else self.basis[: len(observations)]

    def does_nothing(self, theta: Array) -> bool:
        """Whether `theta` is sure to leave a robot's own controller alone."""
        return not theta.any() and not self.law(Trial(theta)).tracks

    def law(self, trial: Trial) -> Law:
        """The law to run for one episode: `law.act(step, observation)` gives each action."""
        return self._law(*self._unpack(trial)) if trial.corrected else self.idle

    def _unpack(self, trial: Trial) -> tuple[Array, Array]:
        thetas = np.array(trial.theta, dtype=float, ndmin=2)
        if trial.parameter_noise is not None:
            thetas = thetas + trial.parameter_noise
        if trial.action_noise is None:
            return thetas, self.idle.feedforward
        return thetas, np.ascontiguousarray(trial.action_noise, dtype=float)

    def _weigh(self, basis: Array, thetas: Array) -> Array:
        weights = thetas.reshape(len(thetas), self.shape.outputs, -1)
        return np.asarray((weights @ basis[:, :, np.newaxis])[:, :, 0])
