"""What the online phase sees of the plant: trials go in and episodes come out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, Protocol

from dps_ros.errors import Interruption, SettingError, VoidEpisodeError
from dps_ros.learning.simulation import Job, Simulate, open_simulation, open_without_resets
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode, Trace


@dataclass(frozen=True)
class Outcome:
    """An episode on the plant, and what it cost."""

    episode: Episode
    seconds: float
    """The plant's time that it took; 0 if the robot never set off."""
    interruption: Interruption | None = None
    shortfall: str | None = None
    """The measure by which a completed episode missed its goal, if it did."""
    voids_earlier: int = 0
    """How many of the latest scored episodes its fault has spoilt too."""

    @property
    def verdict(self) -> Literal["succeeded", "failed", "cancelled"]:
        """The episode's final state on `dps/goal_status`."""
        status, success = self.episode.status, self.episode.success
        if self.interruption and success is None:
            return "cancelled"
        met = success or (success is None and status == "ok")
        return "succeeded" if met else "failed"

    @property
    def reason(self) -> str:
        """Why the episode did not succeed, as text for `dps/goal_status`; empty if it did."""
        return "" if self.verdict == "succeeded" else self.shortfall or self.episode.cause

    @classmethod
    def never_set_off(cls, void: VoidEpisodeError) -> "Outcome":
        """The outcome of an episode that was void before the robot moved."""
        return cls.of_void(void, {}, 0.0)

    @classmethod
    def of_void(cls, void: VoidEpisodeError, trace: Trace, seconds: float) -> "Outcome":
        """The outcome of an episode that `void` cut short after that much of the plant's time."""
        episode = Episode(math.nan, None, trace, "void", str(void))
        return cls(episode, seconds, void.interruption, voids_earlier=void.voids_earlier)


class Plant(Protocol):
    """The robot, real or simulated, that carries out the online phase's trials."""

    def run(self, trial: Trial, index: int) -> Outcome:
        """Run the online phase's episode number `index`."""


class LocalPlant(Plant):
    """A simulated plant in this process."""

    def __init__(self, mission: Mission, simulate: Simulate, stream: str) -> None:
        self._conditions = mission.plant_world.conditions
        self._shape = mission.task.shape
        self._simulate = simulate
        self._stream = stream

    def run(self, trial: Trial, index: int) -> Outcome:
        episode = self._simulate(Job(trial, self._conditions, self._stream, index))
        steps = len(episode.trace["reward"]) if "reward" in episode.trace else self._shape.steps
        return Outcome(episode, max(steps, 1) * self._shape.period)


def require_simulated(mission: Mission, instead: str) -> None:
    """Refuse an external plant, with the advice `instead`."""
    if mission.plant.is_real:
        raise SettingError("plant.kind", f"an external plant is reached through ROS; {instead}")


@contextmanager
def open_local_plant(mission: Mission, stream: str = "plant") -> Iterator[Plant]:
    """Open the mission's simulated plant. `stream` names its stream of random numbers."""
    with (
        open_without_resets(mission, mission.plant_world)
        if mission.plant.reset == "none"
        else open_simulation(mission, mission.plant_world, searching=False)
    ) as simulate:
        yield LocalPlant(mission, simulate, stream)
