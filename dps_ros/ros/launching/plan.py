"""Which nodes a job needs, with their parameters and environment."""

import hashlib
import json
import os
import socket
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from dps_ros.config.ros_names import ROS_NAME
from dps_ros.errors import InputError, RunError, SettingError
from dps_ros.estimation.identification.model_file import model_beside
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import changed_mission, find_mission, load_mission
from dps_ros.mission.mission_text import mission_text
from dps_ros.mission.sections import MAX_EPISODES
from dps_ros.process.host import require_rclpy, user_path
from dps_ros.ros.launching.isolation import local_environment
from dps_ros.ros.launching.locating import OutOfPlaceError, is_unplaced, located, placed_at
from dps_ros.serving.folder import ServiceFolder
from dps_ros.simulators.base.simulator import SIMULATORS
from dps_ros.store import drives
from dps_ros.store.journal import read_journal
from dps_ros.store.policy_file import (
    read_policy,
    read_policy_mission,
    read_policy_to_drive,
    warn_of_other_control,
)
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.trace_file import LatestTraces

_FORGET_START = "task.here=null"
"""The change that drops from a stored mission the place at which its own run began."""


@dataclass(frozen=True)
class LaunchOptions:
    """How the nodes join the ROS graph, and which windows open."""

    namespace: str = ""
    remap: Sequence[str] = ()
    use_sim_time: bool = False
    gui: bool = False
    rviz: bool = False
    passed_on: Sequence[str] = ()
    """Further ROS arguments, as the user gave them."""

    def __post_init__(self) -> None:
        if (name := self.namespace.strip("/")) and not ROS_NAME.fullmatch(f"/{name}"):
            raise InputError(f"namespace: '{self.namespace}' is not a valid ROS name")
        for rule in self.remap:
            if len(names := rule.split(":=")) != 2 or not all(map(ROS_NAME.fullmatch, names)):
                raise InputError(f"remap: expected FROM:=TO with valid ROS names, got '{rule}'")

    def ros_arguments(self, namespace: str | None = None) -> list[str]:
        """The `--ros-args` of a node, perhaps in another `namespace`."""
        name = (self.namespace if namespace is None else namespace).strip("/")
        rules = [f"__ns:=/{name}", *self.remap]
        time = f"use_sim_time:={str(self.use_sim_time).lower()}"
        words = (word for rule in rules for word in ("-r", rule))
        return ["--ros-args", *words, *self.passed_on, "-p", time]


@dataclass(frozen=True)
class NodeSpec:
    """One node to start."""

    executable: str
    parameters: dict[str, str]
    leads: bool = False
    """Whether the job is done when this node is. Any other node that exits has failed."""


@dataclass(frozen=True)
class LaunchPlan:
    """All that a launcher needs to start a job."""

    mission: Mission
    nodes: list[NodeSpec]
    wiring: LaunchOptions
    namespace: str
    environment: dict[str, str]


@contextmanager
def learning_plan(
    mission: Mission, folder: RunFolder, wiring: LaunchOptions
) -> Iterator[LaunchPlan]:
    """The nodes of a learning run. The folder is claimed for as long as the plan is open."""
    _check_tools(mission, wiring)
    if is_unplaced(mission) and folder.marker.exists() and read_journal(folder.journal):
        mission = placed_at(mission, folder.read_document()["task"].get("here"))  # It goes on.
    mission = located(mission, wiring.ros_arguments())
    with folder.claim(mission):
        shared = {"mission": str(folder.mission.resolve()), "out": str(folder.path.resolve())}
        nodes = [
            NodeSpec("global_learner", shared),
            NodeSpec("online_learner", shared, leads=True),
            NodeSpec("controller", shared),
        ]
        print(f"Learning in {folder.path}", flush=True)
        print("Starting the nodes. A robot's first run also compiles its model.", flush=True)
        with _with_plant(mission, nodes, shared, wiring) as plan:
            yield plan


@contextmanager
def deployment_plan(
    policy: str,
    mission_name: str | None,
    changes: Sequence[str],
    wiring: LaunchOptions,
    out: str | None,
) -> Iterator[LaunchPlan]:
    """The plan that runs a saved policy, with the controller node and no learner.

    Args:
        policy: A policy.json, or the folder of its run.
        mission_name: A mission to run it under, in place of the one stored in the policy.
        changes: Changes to the mission, as KEY=VALUE.
        wiring: How the nodes join the ROS graph.
        out: The folder in which a real robot's drive is recorded; by default under runs/.
    """
    path, mission = _policy_and_mission(policy, mission_name, changes)
    _check_tools(mission, wiring)
    mission = located(mission, wiring.ros_arguments())
    warn_of_other_control(path, mission)
    folder = RunFolder.for_mission(mission, "deploy", out).path
    if mission.plant.is_real:
        print(f"Recording in {folder / drives.FOLDER}", flush=True)
    with tempfile.TemporaryDirectory(prefix="dps-deploy-") as scratch:
        file = Path(scratch) / "mission.yaml"
        file.write_text(mission_text(mission), encoding="utf-8")
        shared = {"mission": str(file), "out": str(folder.resolve())}
        traces = Path(scratch) / "traces"
        own = {"policy": str(path), "traces": str(traces)}
        try:
            with _with_plant(
                mission, [NodeSpec("controller", shared | own, leads=True)], shared, wiring
            ) as plan:
                yield plan
        finally:  # Here, since a node that is being ended has no time for pictures.
            if traces.is_dir():
                from dps_ros.report.goals import write_deployment_page

                write_deployment_page(folder, mission, LatestTraces(traces).read())


def adaptation_plan(
    policy: str,
    mission_name: str | None,
    changes: Sequence[str],
    wiring: LaunchOptions,
    out: str | None,
) -> AbstractContextManager[LaunchPlan]:
    """The nodes that serve the goal of a policy's mission again and again.

    A robot with no regulator would lose its policy by that, so it goes on learning from the policy.
    The arguments are those of `deployment_plan`.
    """
    path, mission = _policy_and_mission(policy, mission_name, changes)
    if not mission.reference.goal.repeats:
        raise InputError("adapt: needs a goal that goes on, such as a hold or a closed route")
    if not mission.robot_task.robot.handling.is_regulated:
        return _learning_on(path, mission, wiring, out)
    mission = changed_mission(mission.document, ["plant.reset=none", "online.adapt=true"])
    run = RunFolder(path.parent)
    is_its_run = run.marker.exists() and not mission_name
    return _serving(
        mission, run.path if is_its_run else None, f"adapt-{run.path.stem}", wiring, out
    )


def _learning_on(
    policy: Path, mission: Mission, wiring: LaunchOptions, out: str | None
) -> AbstractContextManager[LaunchPlan]:
    """A run that starts from that policy, is never reset, and lasts until it is stopped."""
    start = f"online.start_from={json.dumps(str(policy), ensure_ascii=False)}"
    endless = [f"online.episodes={MAX_EPISODES}", "online.minutes=null", "online.calibrate=true"]
    theta = read_policy(policy, mission).theta  # The same file may hold another policy by now.
    mission = changed_mission(
        mission.document, [*endless, start, "plant.reset=none", "online.adapt=false"]
    )
    name = f"adapt-{hashlib.sha256(theta.tobytes()).hexdigest()[:6]}"
    folder = RunFolder.for_mission(mission, name, out)
    if folder.handover.exists() and (read_policy(folder.handover, mission).theta != theta).any():
        raise InputError(f"{folder.path}: began from another policy; choose another folder")
    return learning_plan(mission, folder, wiring)


def serving_plan(
    source: str, changes: Sequence[str], wiring: LaunchOptions, out: str | None
) -> AbstractContextManager[LaunchPlan]:
    """The nodes that wait for goals. `source` is a run's folder or a mission."""
    run, changes = RunFolder(source), ["online.adapt=false", *changes, "plant.reset=none"]
    if run.path.is_dir() and (run.marker.exists() or "/" in source):
        mission, model = run.read_mission([_FORGET_START, *changes]), run.path
    else:
        mission, model = load_mission(source, changes), model_beside(find_mission(source))
    return _serving(mission, model, f"serve-{run.path.resolve().stem}", wiring, out)


@contextmanager
def _serving(
    mission: Mission, source: Path | None, name: str, wiring: LaunchOptions, out: str | None
) -> Iterator[LaunchPlan]:
    """The plan of a controller node and a planner node.

    `source` is a run's folder or a model's file, for the first model. `name` begins the name of the
    default folder.
    """
    _check_tools(mission, wiring)
    runs_own_goal = mission.online_phase.settings.adapt
    if not runs_own_goal:
        _require_fence(mission)
    if mission.plant.lockstep:  # Goals come by the clock, so the world must go by it too.
        mission = changed_mission(mission.document, ["plant.real_time=true"])
    prior_of(mission)
    folder = ServiceFolder(out or Path("runs") / f"{name}-{mission.fingerprint[:6]}")
    # Its own goal may be out of bounds from where it is. Another can send the robot back.
    with nullcontext() if runs_own_goal else suppress(OutOfPlaceError):
        mission = located(mission, wiring.ros_arguments())
    with folder.claim(mission):
        shared = {"mission": str(folder.mission.resolve()), "out": str(folder.path.resolve())}
        nodes = [
            NodeSpec("controller", shared | {"serves": "true"}, leads=True),
            NodeSpec("planner", shared | ({"source": str(source.resolve())} if source else {})),
        ]
        print(f"Serving from {folder.path}", flush=True)
        try:
            with _with_plant(mission, nodes, shared, wiring) as plan:
                yield plan
        finally:  # Here, since a node that is being ended has no time for pictures.
            if folder.goals.ended.exists():
                from dps_ros.report.goals import write_goals_page

                write_goals_page(folder, mission)


def _policy_and_mission(
    policy: str, mission_name: str | None, changes: Sequence[str]
) -> tuple[Path, Mission]:
    path = user_path(policy).resolve()
    path = RunFolder(path).policy if path.is_dir() else path
    if mission_name:
        mission = load_mission(mission_name, changes)
    else:
        mission = changed_mission(read_policy_mission(path).document, [_FORGET_START, *changes])
    read_policy_to_drive(path, mission)
    return path, mission


def _require_fence(mission: Mission) -> None:
    """Refuse to serve a real vehicle that has no fence. An arm has its joints' limits."""
    task = mission.robot_task
    if mission.plant.is_real and task.axes.spatial and not task.safety.fence:
        example = "[[-10, -10, -5], [10, 10, 0.5]]"
        cause = f"is required to serve a real vehicle; give your site's corners, as {example}"
        raise SettingError("safety.fence", cause)


def _check_tools(mission: Mission, wiring: LaunchOptions) -> None:
    mission.require_robot()
    windows = [kind for kind in SIMULATORS.table if "gui" in SIMULATORS.load(kind).parameters]
    if wiring.gui and mission.plant.kind not in windows:
        raise InputError(f"gui: shows a simulator, and so needs plant.kind: {' or '.join(windows)}")
    require_rclpy()
    if not mission.plant.is_real:
        mission.plant_world.simulator.prepare()


@contextmanager
def _with_plant(
    mission: Mission, nodes: list[NodeSpec], shared: dict[str, str], wiring: LaunchOptions
) -> Iterator[LaunchPlan]:
    """The plan of `nodes` and of the plant's own node: a simulator, `ardusub` or none."""
    if mission.plant.is_real:
        link = [NodeSpec("ardusub", shared)] if mission.plant.kind == "ardusub" else []
        yield LaunchPlan(mission, [*nodes, *link], wiring, wiring.namespace, {})
        return
    window = {"gui": "true"} if wiring.gui else {}
    simulator = NodeSpec(mission.plant_world.simulator.node, shared | window)
    local = local_environment()  # A simulation's states must not reach a real robot.
    if middleware := local.get("RMW_IMPLEMENTATION"):
        print(f"This simulated run uses {middleware}, which keeps it on this machine.", flush=True)
    with _free_namespace(wiring.namespace) as namespace:
        yield LaunchPlan(mission, [*nodes, simulator], wiring, namespace, local)


@contextmanager
def _free_namespace(wanted: str) -> Iterator[str]:
    """Reserve the `wanted` namespace, or one below it if another simulated run has that.

    Two simulated runs in one namespace of one domain would drive each other's robots.
    """
    domain, wanted = os.environ.get("ROS_DOMAIN_ID") or "0", wanted.strip("/")
    with ExitStack() as stack:
        # An abstract socket's name is a lock that needs no file and dies with its process.
        lock = stack.enter_context(socket.socket(socket.AF_UNIX))
        for count in range(1, 100):
            namespace = wanted if count == 1 else f"{wanted}/run_{count}".strip("/")
            try:
                lock.bind(f"\0dps_ros {domain} {namespace[-80:]}")
            except OSError:
                continue
            if count > 1:
                print(f"Another simulated run is on this domain; using /{namespace}", flush=True)
            yield namespace
            return
    raise RunError("too many simulated runs share this ROS domain; set another ROS_DOMAIN_ID")
