"""The interface between the learning loop and anything that it learns on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from dps_ros.config.schema import NoSettings, setting
from dps_ros.policies import Policy, Shape
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode

SettingsT = TypeVar("SettingsT")
ConditionsT = TypeVar("ConditionsT")


@dataclass(frozen=True)
class Safety:
    """The keys under `safety` that every task has."""

    max_stray: float | None = setting(
        None, "How far any parameter of an online trial may be from the current policy's.", above=0
    )
    max_failures: int = setting(3, "Void episodes in a row that end the run.", at_least=1)


class Task(ABC, Generic[SettingsT, ConditionsT]):
    """A learning problem: the shape of its policy, and how to run an episode."""

    Settings: ClassVar[type[Any]] = NoSettings
    """A dataclass of the keys under `task`."""
    Conditions: ClassVar[type[Any]] = NoSettings
    """A dataclass of the keys under `simulation` and `plant`: what may differ between the two."""
    Safety: ClassVar[type[Any]] = Safety
    """A dataclass of the keys under `safety`."""
    costly: bool = True
    """Whether an episode takes long enough to be worth sending to another process."""
    reports_steps: ClassVar[bool] = False
    """Whether an episode's trace has each step's `reward` and `observation`."""
    tuned_gains: int = 0
    """The number of the base controller's gains that the search tunes, besides the policy."""
    policies: ClassVar[tuple[str, ...]] = ()
    """The only policies that fit, the default first. Empty if any does."""

    def __init__(self, settings: SettingsT, safety: Any = None) -> None:
        self.settings: SettingsT = settings
        """The mission's values of `Settings`."""
        self.safety = safety or self.Safety()

    @property
    @abstractmethod
    def shape(self) -> Shape:
        """The sizes of the observation, the action and the episode."""

    @abstractmethod
    def run(
        self, policy: Policy[Any], trial: Trial, conditions: ConditionsT, rng: np.random.Generator
    ) -> Episode:
        """Simulate one episode, taking all randomness from `rng`."""

    @property
    def conditions_class(self) -> type[Any]:
        """The dataclass of the conditions: `Conditions`, unless the task's parts decide them."""
        return self.Conditions

    @property
    def for_search(self) -> "Task[SettingsT, ConditionsT]":
        """The task as a search of the simulation meets it."""
        return self

    def default_conditions(self) -> dict[str, Any]:
        """The defaults of the conditions that follow from the task's settings."""
        return {}

    def default_ranges(self, conditions: ConditionsT) -> dict[str, Any]:
        """The range [low, high] of each condition that is uncertain by default."""
        return {}

    def check(self, conditions: ConditionsT) -> None:
        """Raise `SettingError` if this task cannot be simulated under these conditions."""
        return
