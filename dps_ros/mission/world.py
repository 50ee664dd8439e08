"""The sections `simulation` and `plant`: what runs an episode, and under which conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.config import schema
from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import SettingError
from dps_ros.mission.document import Reader
from dps_ros.mission.plant import PlantSettings
from dps_ros.robots.catalogue import ROBOTS
from dps_ros.simulators.base.simulator import REAL_KINDS, SIMULATORS, Simulator
from dps_ros.tasks import Task


@dataclass(frozen=True)
class World:
    """A simulator's kind, with the model parameters and disturbances (`conditions`) that it runs.

    Learners get the simulation's world, never the plant's.
    """

    kind: str
    conditions: Any
    file: str | None = None
    """The user's own world file."""

    @property
    def simulator(self) -> Simulator:
        """The simulator that `kind` names; an external plant has none."""
        simulator: Simulator = SIMULATORS.load(self.kind)(self.file)
        return simulator

    def is_costly(self, task: Task[Any, Any]) -> bool:
        """Whether episodes of `task` in this world are worth sending to other processes."""
        return task.costly or self.simulator.costly


def read_world(
    reader: Reader, name: str, cls: Any, task: Task[Any, Any], defaults: Mapping[str, Any]
) -> tuple[Any, World]:
    """Read the section `name` into its own settings, of the class `cls`, and its world."""
    settings, conditions = reader.read(name, [cls, task.conditions_class], defaults)
    world = World(settings.kind, conditions, settings.world)
    with schema.section(name):
        if settings.kind != "builtin" and not isinstance(task, GoalTask):
            robots = ", ".join(ROBOTS.table)
            raise SettingError("kind", f"{settings.kind} is for the robots: {robots}")
        task.check(conditions)
        if isinstance(task, GoalTask) and settings.kind not in REAL_KINDS:
            world.simulator.check(task, conditions)
        kinds = [
            kind
            for kind in SIMULATORS.table
            if settings.world and SIMULATORS.load(kind).takes_world
        ]
        if settings.world and settings.kind not in kinds:
            raise SettingError("world", f"is only for kind: {' or '.join(kinds)}")
    return settings, world


def read_plant(reader: Reader, task: Task[Any, Any], believed: Any) -> tuple[PlantSettings, World]:
    """Read the section `plant` into its settings and its world.

    Its conditions default to those `believed`, but for any that its simulator fixes.
    """
    kind, fixed = str(reader.given["plant"].get("kind")).strip().lower(), {}
    if kind in SIMULATORS.table and isinstance(task, GoalTask):
        with schema.section("plant"):
            fixed = World(kind, believed).simulator.fixed_conditions(task)
    defaults = schema.dump(believed) | {
        key: schema.plain(value) for key, (value, _) in fixed.items()
    }
    if isinstance(task, GoalTask):
        defaults |= task.robot.preset.get("plant", {})
    settings, world = read_world(reader, "plant", PlantSettings, task, defaults)
    for key, (value, reason) in fixed.items():
        if not np.allclose(getattr(world.conditions, key), value):
            raise SettingError(f"plant.{key}", f"must be {defaults[key]}, since {reason}")
    return settings, world
