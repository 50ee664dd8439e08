"""A validated mission: the task, the policy, the two worlds and the two phases."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from dps_ros.config import schema
from dps_ros.control.goal_task import GoalTask
from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.errors import SettingError
from dps_ros.goals.legs import pursuing_leg
from dps_ros.mission.document import SECTIONS, Key, Reader, as_document
from dps_ros.mission.fingerprint import fingerprint_of
from dps_ros.mission.plant import PlantSettings, condition_defaults, settle_ardusub
from dps_ros.mission.presets import read_robot_task
from dps_ros.mission.ranges import Ranges, with_values
from dps_ros.mission.sections import GlobalSettings, OnlineSettings, SimulationSettings
from dps_ros.mission.world import World, read_plant, read_world
from dps_ros.policies import Policy
from dps_ros.policies.catalogue import POLICIES
from dps_ros.policies.feedforward import FeedforwardPolicy
from dps_ros.policies.tuned import TunedPolicy
from dps_ros.robots.catalogue import ROBOTS
from dps_ros.search.catalogue import ALL_METHODS
from dps_ros.tasks import Task
from dps_ros.tasks.catalogue import TASKS

MAX_PARAMETERS = 1000
"""The most parameters that a policy may have."""
_COSTLY_BATCH = 8
"""The default batch of the global search if episodes are costly, for workers to share."""
_ROBUST = {"robust": True, "rollouts": 4}
"""The defaults of a real robot's global search: domain randomisation over `simulation.ranges`.

A policy that is best for one guess at a real robot may lose to its base controller.
"""

SettingsT = TypeVar("SettingsT", GlobalSettings, OnlineSettings)


@dataclass(frozen=True)
class Phase(Generic[SettingsT]):
    """The section `global` or `online`."""

    name: str
    settings: SettingsT
    method: Any
    """The class of the search."""
    options: dict[str, Any]
    """The options of the search."""


@dataclass(frozen=True)
class Mission:
    """A validated mission, with all that a run needs to know.

    Attributes:
        seed: The source of all the run's random numbers.
        task: What is to be done, and how it is scored.
        policy: The family of policies that is searched.
        simulation: The world as it is believed to be, in which the global phase runs.
        ranges: The uncertainty of the simulation's model parameters.
        plant: What runs the online phase, and how it is wired.
        plant_world: The true world of a simulated plant, which learners never see.
        global_phase: The search in simulation.
        online_phase: The search on the plant.
        keys: Every key with its value and its default.
    """

    seed: int
    task: Task[Any, Any]
    policy: Policy[Any]
    simulation: World
    ranges: Ranges
    plant: PlantSettings
    plant_world: World
    global_phase: Phase[GlobalSettings]
    online_phase: Phase[OnlineSettings]
    keys: list[Key]

    @cached_property
    def document(self) -> dict[str, Any]:
        """The mission as plain data, with every default filled in."""
        return as_document(self.seed, self.keys)

    @cached_property
    def fingerprint(self) -> str:
        """A hash that two missions share if one can resume the other."""
        return fingerprint_of(self.seed, self.keys)

    @property
    def is_robot(self) -> bool:
        """Whether the task can run on ROS topics."""
        return isinstance(self.task, GoalTask)

    @property
    def robot_task(self) -> RobotTask:
        """The robot with its controller and its limits."""
        return self.require_robot().robot_task

    @property
    def reference(self) -> Reference:
        """The robot's goal."""
        return self.require_robot().reference

    @property
    def is_continuous(self) -> bool:
        """Whether each episode on the plant follows the last without a stop."""
        return self.plant.reset == "none" and self.reference.goal.repeats

    @property
    def screens_trials(self) -> bool:
        """Whether a trial that breaks a limit in the model is kept from the plant."""
        return self.is_robot and (
            self.plant.is_real or self.robot_task.robot.handling.screens_trials
        )

    def require_robot(self) -> GoalTask:
        """The task, which is refused if it cannot run on ROS topics."""
        if not isinstance(self.task, GoalTask):
            name = self.document["task"]["name"]
            raise SettingError("task.name", f"'{name}' is not a robot; run it with `dps learn`")
        return self.task

    def rng(self, stream: str, index: int = 0) -> np.random.Generator:
        """Random numbers that depend on the seed, a purpose and a count, and on nothing else."""
        return np.random.default_rng([self.seed, int.from_bytes(stream.encode(), "big"), index])


def build_mission(given: Mapping[str, Any]) -> Mission:
    """Validate a mission's plain data and build its parts; `SettingError` names any bad key."""
    schema.refuse_unknown(given, ["seed", *SECTIONS])
    seed = schema.convert("seed", given.get("seed", 0), int, {"at_least": 0})
    reader = Reader(given)
    settle_ardusub(reader.given)
    task = _task(reader)
    policy = _policy(reader, task)
    defaults = task.default_conditions() | condition_defaults(reader.given["plant"])
    settings, simulation = read_world(reader, "simulation", SimulationSettings, task, defaults)
    believed = simulation.conditions
    default_ranges = task.default_ranges(believed)
    with schema.section("simulation.ranges"):
        ranges = Ranges(believed, default_ranges if settings.ranges is None else settings.ranges)
        if ranges.given != default_ranges:
            for corner in (ranges.low, ranges.high):
                task.check(with_values(ranges.believed, ranges.slots, corner))
    reader.settle("simulation.ranges", value=ranges.given, default=default_ranges)
    plant, plant_world = read_plant(reader, task, believed)
    if isinstance(task, GoalTask):
        task.reference.starts_anywhere = plant.reset == "none"
        crab = task.robot.dynamics.cheapest_crab(believed)
        task.reference.face(getattr(believed, "current", 0.0), crab)
        if pursuing_leg(task.reference.goal):
            cause = "one that goes by dps/target cannot be learned; send it to `dps serve`"
            raise SettingError("task.goal", cause)
        task.robot_task.allow_for_acceleration(task.robot.dynamics.top_accelerations(believed))
        if depth := getattr(believed, "seabed_depth", None):
            task.robot_task.fit_fence_to_seabed(depth, task.reference)
        with schema.section("plant"):
            plant.check_robot(task.robot)
            plant.check_way_home(task.robot, task.reference)
        plant.check_loops(simulation=believed, plant=plant_world.conditions)
    elif plant.reset == "none":
        raise SettingError("plant.reset", "none is for the robots")
    # Steps wide enough to explore, and batches for workers to share.
    batch = _COSTLY_BATCH if simulation.is_costly(task) else 1
    step = policy.settings.bound / 2
    preset = task.robot.preset if isinstance(task, GoalTask) else {}
    is_real = isinstance(task, GoalTask) and plant.is_real
    search = {"step": step, "batch": batch} | dict(preset.get("global", {}))
    may_be_robust = is_real and len(ranges) > 0
    if may_be_robust and reader.given["global"].keys().isdisjoint(_ROBUST):
        search |= _ROBUST
    global_phase = _phase(reader, "global", GlobalSettings, **search)
    if may_be_robust:
        # Giving either key changes the defaults of both, so fingerprints and files must state them.
        for key in _ROBUST:
            reader.settle(f"global.{key}", default=None)
    online = {"calibrate": is_real} | dict(preset.get("online", {}))
    return Mission(
        seed,
        task,
        policy,
        simulation,
        ranges,
        plant,
        plant_world,
        global_phase,
        _phase(reader, "online", OnlineSettings, **online),
        list(reader.keys.values()),
    )


def _task_name(name: object) -> str:
    if TASKS.names_users_class(name):
        return str(name)
    return schema.choose("name", name, [*ROBOTS.table, *TASKS.table])


def _task(reader: Reader) -> Task[Any, Any]:
    name = reader.choose("task", _task_name)
    if name in ROBOTS.table:
        return read_robot_task(reader, ROBOTS.load(name))
    if reader.given["controller"]:
        raise SettingError("controller", f"is for the robots: {', '.join(ROBOTS.table)}")
    with schema.section("task"):
        cls = TASKS.load(name)
    (settings,) = reader.read("task", [cls.Settings])
    (safety,) = reader.read("safety", [cls.Safety])
    with schema.section("task"):
        task: Task[Any, Any] = cls(settings, safety)
    return task


def _policy(reader: Reader, task: Task[Any, Any]) -> Policy[Any]:
    name = reader.choose("policy", POLICIES.canonical, next(iter(task.policies), "linear"))
    if task.policies and name not in task.policies:
        raise SettingError("policy.name", f"this task takes only {' or '.join(task.policies)}")
    cls = POLICIES.load(name)
    (settings,) = reader.read("policy", [cls.Settings])
    with schema.section("policy"):
        policy: Policy[Any] = cls(settings, task.shape)
    if task.tuned_gains:
        policy = TunedPolicy(policy, task.tuned_gains)
    if policy.size > MAX_PARAMETERS:
        cause = f"gives {policy.size:,} parameters here; the limit is {MAX_PARAMETERS:,}"
        raise SettingError("policy.name", cause)
    if settings.feedforward is None:
        return policy
    if not (isinstance(task, GoalTask) and task.reference.moves and task.reference.goal.averages):
        raise SettingError("policy.feedforward", "needs a robot that follows a route or a path")
    with schema.section("policy"):
        return FeedforwardPolicy(policy)


def _phase(reader: Reader, name: str, cls: type[SettingsT], **defaults: Any) -> Phase[SettingsT]:
    given = reader.given[name]
    with schema.section(name):
        given["method"] = ALL_METHODS.canonical(given.get("method", cls.method))
        method = ALL_METHODS.load(given["method"])
    settings, options = reader.read(name, [cls, method.Options], defaults)
    return Phase(name, settings, method, schema.dump(options))
