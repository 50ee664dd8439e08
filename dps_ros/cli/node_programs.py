"""What each node does with its parameters."""

import itertools
import sys
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from dps_ros.errors import Interruption, RunError
from dps_ros.launching.ros_arguments import split_ros_arguments
from dps_ros.learning.briefing import Briefing
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.report.closing import close_run
from dps_ros.report.goals import write_goals_page
from dps_ros.ros.approval import RosOperator
from dps_ros.ros.check import locate
from dps_ros.ros.execution_node import ExecutionNode
from dps_ros.ros.learner_nodes import run_global_learner, run_online_learner
from dps_ros.ros.order_server import serve_orders
from dps_ros.ros.planner_node import PlannerNode
from dps_ros.ros.runtime import Runtime, open_node
from dps_ros.ros.simulator_node import SimulatorNode
from dps_ros.runs.journal import DECLINED, read_journal
from dps_ros.runs.policy_file import read_policy
from dps_ros.runs.run_folder import RunFolder
from dps_ros.runs.storage import write_json
from dps_ros.search import Trial
from dps_ros.serving.folder import ServiceFolder
from dps_ros.simulators.base.simulator import SIMULATORS, Simulator
from dps_ros.tasks.robot.screening import predicted


def run(name: str) -> None:
    """Start the node `name`, and return when its work is done."""
    split_ros_arguments(sys.argv)[1].refuse_mission_keys()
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
    if runtime.parameter("serves", "If true, it takes the orders of a planner node.", "") in (
        "true",
        "True",
    ):
        serve_orders(runtime, mission)
        return
    trial = Trial(read_policy(Path(saved), mission).theta) if saved else None
    if trial is not None:
        with runtime.in_background():  # The announcement's kernels, before the node is ready.
            law, reference = mission.policy.law(trial), mission.reference
            predicted(
                mission.robot_task, law, reference, mission.simulation.conditions, reference.start
            )
    with closing(ExecutionNode(runtime, mission, deploys=trial is not None)) as node:
        if trial is None:
            node.serve()
        else:
            _deploy(runtime, node, mission, trial)


def _deploy(runtime: Runtime, node: ExecutionNode, mission: Mission, trial: Trial) -> None:
    if repeats := mission.reference.goal.repeats:
        print(
            "The policy runs until dps/stop or Ctrl-C, with a result for each episode.", flush=True
        )
    law, believed = mission.policy.law(trial), mission.simulation.conditions
    drive = partial(node.run, law, mission.reference, reset=False, go_on=repeats)
    operator = RosOperator(runtime, mission, lambda: node.activity == "stopped")
    # Only the first, since the others follow it without a pause.
    first = Briefing(mission, operator, partial(print, flush=True)).run(
        "policy", law, believed, drive, searches=False
    )
    if not repeats:
        operator.flush()
    for outcome in itertools.chain([first], iter(drive, None)):
        episode = outcome.episode
        if episode.cause.endswith(DECLINED):
            print("The policy was rejected, so the robot was not moved.", flush=True)
            return
        if outcome.interruption is Interruption.STOPPED:
            print("The policy was stopped.", flush=True)
            return
        if outcome.interruption is Interruption.PILOT or (
            repeats and outcome.interruption is Interruption.PAUSED
        ):
            continue
        if outcome.interruption is Interruption.DROPPED:
            print(f"The policy ran, and has no reward, since {episode.cause}.", flush=True)
        elif episode.status != "ok":
            raise RunError(f"the episode is {episode.status}: {episode.cause}")
        else:
            verdict = {True: "succeeded", False: "did not succeed", None: "ran"}[episode.success]
            score = mission.reference.goal.score_text(mission.reference.motion(episode.trace))
            print(f"The policy {verdict}, with a reward of {episode.reward:.2f}.", flush=True)
            print(f"That is {score}.", flush=True)
        if not repeats:
            return


def _planner(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    source = runtime.parameter("source", "A run's folder, whose episodes give the first model.", "")
    service = ServiceFolder(folder.path)
    try:
        with closing(
            PlannerNode(runtime, mission, service, Path(source) if source else None)
        ) as node:
            node.serve()
    finally:
        write_goals_page(service)


def _locator(runtime: Runtime, mission: Mission, folder: RunFolder) -> None:
    write_json(folder.path / "here.json", {"here": locate(runtime, mission).tolist()})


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
    **{kind.node: partial(_simulator, kind) for kind in map(SIMULATORS.load, SIMULATORS.table)},
}
