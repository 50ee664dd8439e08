"""The test functions of Müller, Schraudolph and Koumoutsakos, section 4, negated for maximising."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.config.schema import NoSettings, setting
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled
from dps_ros.policies import Policy, Shape
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode
from dps_ros.tasks.task import Task

CONVERGED = 1e-10
"""The function value below which a run has converged."""


@dataclass(frozen=True)
class FunctionSettings:
    """The keys of a test function."""

    dimensions: int = setting(5, "The number of parameters.", at_least=1, at_most=1000)


@dataclass(frozen=True)
class RosenbrockSettings(FunctionSettings):
    """The keys of `rosenbrock`."""

    dimensions: int = setting(5, "The number of parameters.", at_least=2, at_most=1000)


@compiled
def sphere(x: Array) -> float:
    """The sphere function: the squared distance from the optimum at (1, ..., 1)."""
    return float(((x - 1) ** 2).sum())


@compiled
def rosenbrock(x: Array) -> float:
    """Rosenbrock's function, a curved valley with its minimum of 0 at (1, ..., 1)."""
    return float((100 * (x[:-1] ** 2 - x[1:]) ** 2 + (x[:-1] - 1) ** 2).sum())


class _Function(Task[FunctionSettings, NoSettings]):
    """A task that minimises a test function, with the policy's parameters as its argument."""

    Settings = FunctionSettings
    policies = ("linear",)
    costly = False

    @abstractmethod
    def cost(self, x: Array) -> float:
        """The function's value at `x`, of shape (dimensions,)."""

    @property
    def shape(self) -> Shape:
        return Shape(inputs=1, outputs=self.settings.dimensions, steps=1)

    def run(
        self, policy: Policy[Any], trial: Trial, conditions: NoSettings, rng: np.random.Generator
    ) -> Episode:
        cost = self.cost(trial.theta)
        return Episode(-cost, cost < CONVERGED)


class Sphere(_Function):
    """The reward is minus the sphere function of the parameters."""

    def cost(self, x: Array) -> float:
        return sphere(x)


class Rosenbrock(_Function):
    """The reward is minus Rosenbrock's function of the parameters."""

    Settings = RosenbrockSettings

    def cost(self, x: Array) -> float:
        return rosenbrock(x)
