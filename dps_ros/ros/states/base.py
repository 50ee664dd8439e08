"""What every source of a robot's state offers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from dps_ros.config.registry import Registry
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading


class StateSource(ABC):
    """The base of the converters from the messages of one or more topics into states."""

    topics: ClassVar[Mapping[str, tuple[Any, ...]]]
    """Each topic, with the types that it may have. The first topic's stamps time the states."""
    depth: ClassVar[int] = 1
    """How many messages in a row may each hold a part of one state."""
    may_be_scaled: ClassVar[bool] = False
    """Whether such a robot may have a speed scaling."""
    frames = ("", "")
    """The names of the world's frame and the body's, once they are known."""

    def __init__(self, mission: Mission) -> None:
        self._plant, self._task = mission.plant, mission.robot_task
        self._axes = self._task.axes
        self._arrivals: dict[str, float] = {}

    @abstractmethod
    def take(self, topic: str, message: Any) -> Reading | None:
        """The state with this message in it; None if it is foreign, or a part is lacking or old."""

    @abstractmethod
    def fault(self) -> str | None:
        """How the frames or joints heard so far disagree with the mission, if they do."""

    def adopt(self) -> None:
        """Take what has been heard as this robot's own, to tell foreign messages from it."""
        return

    def silent_part(self) -> str | None:
        """Which part of the state has stopped coming while another goes on, or None."""
        timeout = self._task.longest_gap
        newest = max(self._arrivals.values(), default=0.0)
        silent = [part for part, arrival in self._arrivals.items() if newest - arrival > timeout]
        return f"no new state of {' and '.join(silent)} for {timeout:g} s" if silent else None

    def encode(self, state: Array, stamp: int) -> Any:
        """A simulator's message for `state` at `stamp` (ns).

        The message is valid only until the next call, since building one costs more than a step.
        """
        raise NotImplementedError

    def _heard(self, *parts: str) -> None:
        self._arrivals.update(dict.fromkeys(parts, time.monotonic()))


def source_for(mission: Mission) -> StateSource:
    """The source that `plant.state` names."""
    name = mission.plant.state.replace("auto", mission.robot_task.robot.states[0])
    source: StateSource = Registry.of_package("state", "dps_ros.ros.states").load(name)(mission)
    return source
