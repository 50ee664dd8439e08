"""What each node does with its parameters."""

import os
import sys
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from dps_ros.errors import SettingError
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.report.closing import close_run
from dps_ros.ros.ardusub_node import run_ardusub_node
from dps_ros.ros.check import locate
from dps_ros.ros.controller_jobs import deploy, serve_goals, serve_trials
from dps_ros.ros.launching.isolation import local_environment
from dps_ros.ros.launching.ros_arguments import split_ros_arguments
from dps_ros.ros.learner_nodes import run_global_learner, run_online_learner
from dps_ros.ros.planner_node import PlannerNode
from dps_ros.ros.runtime import Runtime, open_node
from dps_ros.ros.simulator_node import SimulatorNode
from dps_ros.search import Trial
from dps_ros.serving.folder import ServiceFolder
from dps_ros.simulators.base.simulator import SIMULATORS, Simulator, simulator_nodes
from dps_ros.store.journal import read_journal
from dps_ros.store.policy_file import read_policy_to_drive
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.storage import write_json
from dps_ros.store.trace_file import LatestTraces


def run(name: str) -> None:
    """Start the node `name`, and return when its work is done."""
    split_ros_arguments(sys.argv)[1].refuse_mission_keys()
    if name in simulator_nodes():  # However it was started.
        os.environ.update(local_environment())
    runtime = open_node(name)
    file = runtime.parameter("mission", "A mission file, or the name of a shipped one.")
    out = runtime.parameter("out", "The run's folder. By default one under runs/.", "")
    mission = load_mission(file)
    mission.require_robot()
    _PROGRAMS[name](runtime, mission, RunFolder.for_mission(mission, file, out))


def _global_learner(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    folder.prepare(mission)
    run_global_learner(runtime, mission, folder)


def _online_learner(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    folder.prepare(mission)
    if run_online_learner(runtime, mission, folder) is not None:
        close_run(folder)


def _controller(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    saved = runtime.parameter("policy", "A policy.json to run once, with no learner.", "")
    serves = runtime.parameter("serves", "If true, it takes the orders of a planner node.", "")
    if serves.lower() == "true":
        serve_goals(runtime, mission, folder.path)
    elif saved:
        theta = read_policy_to_drive(Path(saved), mission).theta
        traces = runtime.parameter("traces", "A folder for the traces of its latest episodes.", "")
        keep = LatestTraces(Path(traces)).add if traces else lambda trace: None
        deploy(runtime, mission, folder.path, mission.policy.law(Trial(theta)), keep)
    else:
        serve_trials(runtime, mission, folder.path)


def _planner(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    source = runtime.parameter(
        "source", "A run's folder or a model's file, for the first model.", ""
    )
    service = ServiceFolder(folder.path)
    with closing(PlannerNode(runtime, mission, service, Path(source) if source else None)) as node:
        node.serve()


def _locator(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    write_json(folder.path / "here.json", {"here": locate(runtime, mission).tolist()})


def _ardusub(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    if mission.plant.kind != "ardusub":
        raise SettingError("plant.kind", "must be ardusub for this node")
    run_ardusub_node(runtime, mission, folder.path)


def _simulator(cls: type[Simulator], runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    kind = cls(mission.plant_world.file)
    given = {name: runtime.parameter(name, text, "") for name, text in kind.parameters.items()}
    episodes = sum(record.phase == "online" for record in read_journal(folder.journal))
    with kind.open(mission.require_robot(), mission.plant_world.conditions, **given) as physics:
        SimulatorNode(runtime, mission, physics, episodes).serve()


_PROGRAMS: dict[str, Callable[[Runtime, Mission, RunFolder], None]] = {
    "global_learner": _global_learner,
    "online_learner": _online_learner,
    "controller": _controller,
    "planner": _planner,
    "locator": _locator,
    "ardusub": _ardusub,
    **{kind.node: partial(_simulator, kind) for kind in map(SIMULATORS.load, SIMULATORS.table)},
}
