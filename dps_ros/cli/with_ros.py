"""The commands that need ROS: `launch`, `deploy`, `serve` and `check`."""

import itertools
from argparse import Namespace
from collections.abc import Iterator

from dps_ros.execution.rehearsal import probe_simulated
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.mission.remarks import remarks
from dps_ros.process.host import require_rclpy
from dps_ros.robots.probing.finding import Finding
from dps_ros.ros.launching.bridging import bridged
from dps_ros.ros.launching.plan import (
    LaunchOptions,
    adaptation_plan,
    deployment_plan,
    learning_plan,
    serving_plan,
)
from dps_ros.ros.launching.supervisor import supervise
from dps_ros.store.run_folder import RunFolder


def launch(given: Namespace) -> int:
    """`dps launch`: learn through the nodes."""
    mission = load_mission(given.mission, given.changes, given.seed)
    return launch_in(mission, RunFolder.for_mission(mission, given.mission, given.out), given)


def launch_in(mission: Mission, folder: RunFolder, given: Namespace) -> int:
    """Run the nodes of a learning run, wired as the arguments say, and return its exit status."""
    with learning_plan(mission, folder, wiring_of(given)) as plan:
        return supervise(plan)


def deploy(given: Namespace) -> int:
    """`dps deploy`: run a saved policy on the plant."""
    job = (given.policy, given.mission, given.changes, wiring_of(given), given.out)
    with adaptation_plan(*job) if given.adapt else deployment_plan(*job) as plan:
        return supervise(plan, resumable=given.adapt)


def serve(given: Namespace) -> int:
    """`dps serve`: keep the robot on station, and carry out the goals that arrive."""
    with serving_plan(given.source, given.changes, wiring_of(given), given.out) as plan:
        return supervise(plan)


def check(given: Namespace) -> int:
    """`dps check`: say whether the robot matches the mission."""
    mission = load_mission(given.mission, given.changes)
    failed = False
    for finding in itertools.chain(remarks(mission), _findings(mission, given)):
        print(finding, flush=True)
        failed |= finding.blocks
    if not (failed or given.move) and mission.plant.is_real:
        print("Nothing was moved, so signs and frames are untested; --move tests them.")
    print("The robot is not ready." if failed else "The robot is ready.")
    return int(failed)


def _findings(mission: Mission, given: Namespace) -> Iterator[Finding]:
    if given.move and not mission.plant.is_real:
        print("The mission's plant is simulated. A real robot needs plant.kind: external.")
        yield from probe_simulated(mission)
        return
    arguments = wiring_of(given).ros_arguments()
    require_rclpy()
    from dps_ros.ros.check import check_robot

    with bridged(mission, arguments) as start_up:
        yield from check_robot(mission, arguments, given.timeout + start_up, move=given.move)


def wiring_of(given: Namespace) -> LaunchOptions:
    """How the arguments join the nodes to the ROS graph."""
    flags = given.use_sim_time, given.gui, given.rviz
    return LaunchOptions(given.namespace, given.remap, *flags, given.passed_on)
