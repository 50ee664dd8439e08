"""The interface of simulators. A mission names one by `simulation.kind` or `plant.kind`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from dps_ros.config.registry import Registry
from dps_ros.control.goal_task import GoalTask
from dps_ros.policies import Policy
from dps_ros.robots.marine.sdf.buoyancy import Release
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import Physics, run_stepped
from dps_ros.tasks import Episode

Run = Callable[[Policy[Any], Trial, Any, np.random.Generator], Episode]
"""(policy, trial, conditions, rng): simulate one episode."""


class Launch(NamedTuple):
    """A job that `ros2 launch` is about to start. The `held` resources are closed at its end."""

    namespace: str
    gui: bool
    environment: dict[str, str]
    held: ExitStack
    actions: list[Any]
    remappings: list[Any]


class Simulator(ABC):
    """A kind of physics, and the node that stands for a robot in it."""

    node: ClassVar[str]
    """The executable of the node."""
    parameters: ClassVar[Mapping[str, str]] = {}
    """The node's own parameters, each with its description. `open` takes them as text."""
    costly: ClassVar[bool] = True
    """Whether even a simple robot's episodes are worth sending to other processes."""
    takes_world: ClassVar[bool] = False
    """Whether the simulator can run in a world file of the user's."""

    def __init__(self, world: str | None = None) -> None:
        self.world = Path(world) if world else None

    def fixed_conditions(self, task: GoalTask) -> dict[str, tuple[Any, str]]:
        """The conditions that the simulator overrides, each with its value and the reason."""
        return {}

    def check(self, task: GoalTask, conditions: Any) -> None:
        """Raise `SettingError` for conditions that the simulator cannot simulate."""
        return

    def release(self) -> Release | None:
        """The release of the installed Gazebo that would run a model's own file, or None."""
        return None

    def prepare(self) -> None:
        """Do any slow set-up now, while no node's deadline is running."""
        return

    @abstractmethod
    def open(
        self, task: GoalTask, conditions: Any, **given: str
    ) -> AbstractContextManager[Physics]:
        """Start the physics for a caller's whole run, and leave nothing behind."""

    def join_launch(self, launch: Launch, task: GoalTask, conditions: Any) -> dict[str, str]:
        """Add to `launch` any server that it should start, and give the node's parameters."""
        return {}

    @contextmanager
    def episodes(self, task: Any, conditions: Any, *, searching: bool) -> Iterator[Run]:
        """Yield a function that runs whole episodes; `searching` says they are a search's."""
        with self.open(task, conditions) as physics:
            yield partial(run_stepped, task, physics)


SIMULATORS = Registry.of_package("kind", "dps_ros.simulators")

REAL_KINDS = ("external", "ardusub")
"""The kinds of plant that no simulator of ours runs."""

if TYPE_CHECKING:
    SimulationKind = str
    PlantKind = str
else:
    SimulationKind = Literal[tuple(SIMULATORS.table)]
    PlantKind = Literal[(*SIMULATORS.table, *REAL_KINDS)]


def simulator_nodes() -> list[str]:
    """The executables of all simulators."""
    return [SIMULATORS.load(kind).node for kind in SIMULATORS.table]
