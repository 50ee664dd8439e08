"""A validated mission: the task, the policy, the two worlds and the two phases."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from dps_ros import schema
from dps_ros.errors import SettingError
from dps_ros.learning.ranges import Ranges
from dps_ros.learning.sections import (
    GlobalSettings,
    OnlineSettings,
    PlantSettings,
    SimulationSettings,
)
from dps_ros.policies import Policy
from dps_ros.policies.catalogue import POLICIES
from dps_ros.search.catalogue import ALL_METHODS
from dps_ros.tasks import Task
from dps_ros.tasks.catalogue import TASKS
from dps_ros.tasks.robot.robot import AnyRobot, Robot

SECTIONS = ("task", "policy", "safety", "simulation", "plant", "global", "online")
MAX_PARAMETERS = 1000
_COSTLY_BATCH = 8
BUDGET_KEYS = ("global.episodes", "online.episodes", "online.minutes")
# These say how a run is carried out and do not touch its results, so a resumed run may differ.
OPERATING_KEYS = (
    "global.workers",
    "global.scheduler",
    "global.episode_timeout",
    "plant.connect_timeout",
    "plant.reset_timeout",
    "plant.home_timeout",
    "plant.operator_timeout",
    "safety.max_failures",
    "safety.state_timeout",
    "safety.start_tolerance",
    "safety.rest_tolerance",
)

SettingsT = TypeVar("SettingsT", GlobalSettings, OnlineSettings)


@dataclass(frozen=True)
class Phase(Generic[SettingsT]):
    settings: SettingsT
    options: dict[str, Any]
    """Those of its method."""


@dataclass(frozen=True)
class World:
    """Enough to simulate an episode. Learners get the simulation's, never the plant's."""

    kind: str
    conditions: Any

    def is_costly(self, task: Task[Any, Any]) -> bool:
        return task.costly or self.kind == "gazebo"


@dataclass(frozen=True)
class Mission:
    seed: int
    task: Task[Any, Any]
    policy: Policy[Any]
    simulation: World
    ranges: Ranges
    plant: PlantSettings
    plant_world: World
    global_phase: Phase[GlobalSettings]
    online_phase: Phase[OnlineSettings]
    document: dict[str, Any]
    """The mission as plain data, with every default filled in."""

    @property
    def robot(self) -> AnyRobot:
        if not isinstance(self.task, Robot):
            name = self.document["task"]["name"]
            raise SettingError("task.name", f"'{name}' is not a robot; run it with `dps learn`")
        return self.task

    @property
    def fingerprint(self) -> str:
        """The same for two missions if one can resume the other."""
        flat = flatten(self.document)
        fixed = {key: flat[key] for key in flat if key not in BUDGET_KEYS + OPERATING_KEYS}
        return hashlib.sha256(json.dumps(fixed, sort_keys=True).encode()).hexdigest()[:12]

    def rng(self, stream: str, index: int = 0) -> np.random.Generator:
        """Random numbers that depend on the seed, a purpose and a count, and on nothing else."""
        return np.random.default_rng([self.seed, int.from_bytes(stream.encode(), "big"), index])


def flatten(document: Mapping[str, Any]) -> dict[str, Any]:
    return {"seed": document["seed"]} | {
        f"{name}.{key}": value for name in SECTIONS for key, value in document[name].items()
    }


def build_mission(given: Mapping[str, Any]) -> Mission:
    schema.refuse_unknown(given, ["seed", *SECTIONS])
    seed = schema.convert("seed", given.get("seed", 0), int, {"at_least": 0})
    parts = {
        name: dict(schema.convert(name, given.get(name), dict[str, Any] | None, {}) or {})
        for name in SECTIONS
    }
    document: dict[str, Any] = {"seed": seed}
    task = _task(parts, document)
    with schema.section("policy"):
        policy = _policy(parts["policy"], task, document)
    with schema.section("simulation"):
        settings, believed = schema.parse_together(
            [SimulationSettings, task.Conditions], parts["simulation"]
        )
        _check_world(task, settings.kind, believed)
        with schema.section("ranges"):
            spans = task.default_ranges(believed) if settings.ranges is None else settings.ranges
            ranges = Ranges(believed, spans)
    document["simulation"] = schema.dump(settings, believed) | {"ranges": ranges.given}
    with schema.section("plant"):
        plant, met = schema.parse_together(
            [PlantSettings, task.Conditions], schema.dump(believed) | parts["plant"]
        )
        _check_world(task, plant.kind, met)
    document["plant"] = schema.dump(plant, met)
    simulation = World(settings.kind, believed)
    # Steps wide enough to explore, and batches for workers to share.
    batch = _COSTLY_BATCH if simulation.is_costly(task) else 1
    global_phase = _phase(
        "global",
        GlobalSettings,
        parts["global"],
        document,
        step=policy.settings.bound / 2,
        batch=batch,
    )
    online_phase = _phase("online", OnlineSettings, parts["online"], document)
    return Mission(
        seed,
        task,
        policy,
        simulation,
        ranges,
        plant,
        World(plant.kind, met),
        global_phase,
        online_phase,
        document,
    )


def _task(parts: dict[str, dict[str, Any]], document: dict[str, Any]) -> Task[Any, Any]:
    with schema.section("task"):
        if "name" not in parts["task"]:
            raise SettingError("name", "is missing; write for example `task: {name: auv}`")
        name = TASKS.canonical(parts["task"].pop("name"))
        cls = TASKS.load(name)
        settings = schema.parse(cls.Settings, parts["task"])
    with schema.section("safety"):
        safety = schema.parse(cls.Safety, parts["safety"])
    with schema.section("task"):
        task: Task[Any, Any] = cls(settings, safety)
    document["task"] = {"name": name} | schema.dump(settings)
    document["safety"] = schema.dump(safety)
    return task


def _policy(given: dict[str, Any], task: Task[Any, Any], document: dict[str, Any]) -> Policy[Any]:
    name = POLICIES.canonical(given.pop("name", next(iter(task.policies), "linear")))
    if task.policies and name not in task.policies:
        raise SettingError("name", f"this task takes only {' or '.join(task.policies)}")
    cls = POLICIES.load(name)
    policy: Policy[Any] = cls(schema.parse(cls.Settings, given), task.shape)
    if policy.size > MAX_PARAMETERS:
        cause = f"gives {policy.size:,} parameters here; the limit is {MAX_PARAMETERS:,}"
        raise SettingError("name", cause)
    document["policy"] = {"name": name} | schema.dump(policy.settings)
    return policy


def _check_world(task: Task[Any, Any], kind: str, conditions: Any) -> None:
    if kind != "builtin" and not isinstance(task, Robot):
        raise SettingError("kind", f"{kind} is for the robots, auv and arm")
    task.check(conditions)


def _phase(
    name: str,
    cls: type[SettingsT],
    given: dict[str, Any],
    document: dict[str, Any],
    **defaults: Any,
) -> Phase[SettingsT]:
    with schema.section(name):
        method = ALL_METHODS.canonical(given.get("method", cls.method))
        option_class = ALL_METHODS.load(method).Options
        given = {key: defaults[key] for key in schema.keys(option_class) if key in defaults} | given
        settings, options = schema.parse_together([cls, option_class], given | {"method": method})
    document[name] = schema.dump(settings, options)
    return Phase(settings, schema.dump(options))
