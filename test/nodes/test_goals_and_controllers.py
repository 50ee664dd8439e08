"""Each goal and each kind of controller through the nodes, on our plant and on a foreign robot."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest

from dps_ros.serving.folder import ServiceFolder
from dps_ros.store.run_folder import RunFolder
from support import PATIENT, ROOT, journal, stored, wait_for

pytestmark = pytest.mark.ros
EXAMPLES = ROOT / "examples"
PILOT = EXAMPLES / "own_controller_node"
UNLEARNED = (
    "global.episodes=0",
    "online.calibrate=false",
    "online.guided_directions=0",
    "safety.probe=false",
)


@pytest.fixture
def pilot(spawn, namespace):
    rules = ("-r", f"__ns:=/{namespace}", "-r", "cmd_vel:=base_cmd_vel")
    return lambda: spawn(sys.executable, PILOT / "pilot.py", "--ros-args", *rules)


@pytest.fixture
def run_dps(spawn_dps, namespace):
    return lambda *arguments: spawn_dps(*arguments[:2], "--namespace", namespace, *arguments[2:])


def test_a_route_gives_the_same_run_through_the_nodes_and_is_drawn(dps, no_report, run_dps, probe):
    from visualization_msgs.msg import Marker, MarkerArray

    from dps_ros.ros.runtime import latched

    scene = probe.listen(MarkerArray, "dps/scene", latched())
    changes = (*UNLEARNED, "online.episodes=3", "task.heading=track", "task.lawnmower.lines=2")
    process = run_dps("launch", "bluerov2_survey", "--out", "nodes", "--set", *changes)
    dps("learn", "bluerov2_survey", "--out", "local", "--set", *changes)
    process.finish()
    ours, theirs = (RunFolder(name).read_trace(2)["state"] for name in ("local", "nodes"))
    assert theirs[:, [0, 1, 2, 4, 5]] == pytest.approx(ours[:, [0, 1, 2, 4, 5]], abs=1e-6)
    route = scene[0][1].markers[0]
    assert route.type == Marker.LINE_STRIP
    assert (route.points[-1].x, route.points[-1].y) == pytest.approx((0, 1.5))


def test_a_users_goal_and_controller_run_on_a_foreign_robot_and_deploy(
    robot, run_dps, probe, tmp_path
):
    robot("--speed", 6, "--rate", 20, "--heading", 0)
    mission = EXAMPLES / "own_goal" / "mission.yaml"
    changes = (
        f"controller.name={EXAMPLES}/own_controller_class/sliding.py:Sliding",
        "plant.kind=external",
        "task.start=[0, 0, -0.1]",
        *PATIENT,
    )
    run_dps(
        "launch", mission, "--out", "run", "--set", *changes, *UNLEARNED, "online.episodes=1"
    ).finish()
    assert stored(tmp_path / "run", "summary")["baseline_successes"] == 1
    assert "--mission" in run_dps("deploy", "run").finish(2)
    probe.call("reset")
    deployed = run_dps("deploy", "run", "--mission", mission, "--set", *changes)
    wait_for(lambda: deployed.output.count("The policy succeeded") >= 2)
    probe.call("dps/stop")
    assert "The policy was stopped" in deployed.finish()


def test_a_hold_begins_wherever_the_robot_is_and_never_stops_between_episodes(
    robot, external, probe, tmp_path
):
    from geometry_msgs.msg import Twist

    robot("--speed", 3, "--rate", 20, "--reset", "none")
    commands = probe.listen(Twist, "cmd_vel")
    changes = ("task.start=[1, 0, -1]", "task.target=[1, 0, -1]", "task.duration=4", *PATIENT)
    external("launch", *changes, *UNLEARNED, "online.episodes=4", target="bluerov2_hold").finish()
    traces = [RunFolder(tmp_path / "run").read_trace(index)["state"] for index in range(4)]
    assert traces[0][0, :3] == pytest.approx([0, 0, 0])
    assert traces[-1][-1, :3] == pytest.approx([1, 0, -1], abs=0.2)
    moving = [any((twist.linear.x, twist.linear.y, twist.linear.z)) for _, twist in commands]
    assert moving == sorted(moving, reverse=True)
    assert not moving[-1]


def test_the_example_node_is_corrected(pilot, run_dps, tmp_path):
    pilot()
    changes = ("online.episodes=4", "online.calibration_episodes=3000")
    run_dps("launch", PILOT / "mission.yaml", "--out", "run", "--set", *changes).finish()
    summary = stored(tmp_path / "run", "summary")
    assert (summary["baseline_successes"], summary["final_successes"]) == (0, 1)
    trace = RunFolder(tmp_path / "run").read_trace(3)
    by_the_node = (0.5 * trace["observation"][:, :3]).clip(-0.5, 0.5)
    assert np.median(np.abs(trace["pd"] - by_the_node)) < 0.02


def test_a_silent_node_stops_the_robot(robot, pilot, external, probe, tmp_path):
    from geometry_msgs.msg import Twist

    robot()
    mission = PILOT / "mission.yaml"
    assert "cmd_vel:=base_cmd_vel" in external(
        "check", target=mission, flags=("--timeout", 1)
    ).finish(1)
    commands, node = probe.listen(Twist, "cmd_vel"), pilot()
    process = external("launch", *UNLEARNED, "safety.max_failures=1", target=mission)
    wait_for(lambda: len(commands) > 5)
    assert commands[-1][1].angular.z < 0  # The node's own turn towards east.
    node.popen.kill()
    silent_since = time.monotonic()
    assert "no valid command on base_cmd_vel" in process.finish(1)
    assert max(when for when, twist in commands if twist.linear.z) - silent_since < 0.6
    assert not commands[-1][1].linear.z
    assert journal(tmp_path / "run")[-1]["status"] == "void"


@pytest.mark.slow
def test_deploying_with_adapt_serves_the_goal_again_and_again_and_resumes(
    dps, no_report, robot, external, probe
):
    from geometry_msgs.msg import Twist

    hold = ("task.goal=hold", "task.target=[0, 0, -3]", "task.duration=10", "plant.reset=none")
    sea = (
        "simulation.current=[-0.5, 0, 0]",
        "simulation.max_thrust=60",
    )
    dps(
        "learn",
        "auv",
        "--out",
        "desk",
        "--set",
        *hold,
        *sea,
        "global.episodes=0",
        "online.episodes=0",
    )
    robot("--speed", 4, "--rate", 20, "--reset", "none", "--current", -0.3)
    commands = probe.listen(Twist, "cmd_vel")
    record = ServiceFolder("run").goals
    for count in (4, 6):
        flags = ("--adapt", "--out", "run")
        process = external("deploy", *PATIENT, "safety.probe=false", target="desk", flags=flags)
        wait_for(lambda count=count: len(record.read()) > count, 120)
        probe.call("dps/stop")
        assert "Stopped on request" in process.finish()
    # PD alone settles 0.087 m downstream, where its command balances the drag.
    assert max(goal["reward"] for goal in record.read() if goal["reward"]) > -0.06
    assert "Beside the base controller" in Path("run/report.html").read_text()
    assert not commands[-1][1].linear.z


def test_adapting_needs_a_goal_that_goes_on(dps):
    policy = ROOT / "test" / "stored" / "format_1_auv"
    assert "a hold or a closed route" in dps("deploy", policy, "--adapt", status=2).err
