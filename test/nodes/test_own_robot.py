"""Fitting a robot that we did not write: conventions, resets, the check, deployment."""

import numpy as np
import pytest

from dps_ros.store.run_folder import RunFolder
from support import PATIENT, SHORT, journal, stored, wait_for

pytestmark = pytest.mark.ros
BRIEF = (
    *PATIENT,
    "task.duration=6",
    "task.target=[1.5, -0.7, -1]",
    "global.episodes=0",
    "online.episodes=2",
    "safety.probe=false",
)


def completed(folder):
    return [line for line in journal(folder, "online") if line["status"] == "ok"]


def test_a_turned_delayed_best_effort_robot_is_learned_on_and_deployed_to(
    robot, external, probe, tmp_path
):
    robot("--speed", 6)
    external("launch", "online.episodes=6", *PATIENT).finish()
    summary = stored(tmp_path / "run", "summary")
    assert summary["baseline_reward"] < -1
    assert summary["final_reward"] > 2
    refused = external("deploy", "plant.reset_timeout=1", target="run/policy.json")
    assert "not ready at the start" in refused.finish(1)
    probe.call("reset")
    deployed = external("deploy", target="run/policy.json")
    assert "The policy succeeded" in deployed.finish()
    probe.call("reset")
    too_short = external("deploy", "task.duration=2", *PATIENT, target="run/policy.json")
    assert "the goal was not met: its position was" in too_short.finish(1)


@pytest.mark.parametrize(
    ("options", "changes", "flags"),
    [
        (
            ("--reliable", "--rate", 10, "--heading", -2, "--world-twist"),
            ["plant.twist_frame=world"],
            (),
        ),
        (("--ned", "--stamped", "--heading", 0.6), ["plant.axes=ned"], ()),
        (("--clock", "--reset", "empty", "--stamped"), [], ("--use-sim-time",)),
    ],
    ids=["world twist at 10 Hz", "NED and stamped", "simulated time that a reset turns back"],
)
def test_conventions(robot, external, tmp_path, options, changes, flags):
    rules = ("odom:=nav/state", "cmd_vel:=drive", "reset:=reset_world")
    robot("--speed", 3, "--rate", 20, *options, remap=rules)
    external(
        "launch", *BRIEF, "safety.probe=true", *changes, flags=(*flags, "--remap", *rules)
    ).finish()
    states = RunFolder(tmp_path / "run").read_trace(completed(tmp_path / "run")[0]["index"])[
        "state"
    ]
    assert states[-1, :3] == pytest.approx([1.5, -0.7, -1], abs=0.3)
    assert states[:, 4:7].sum(axis=0) / 10 == pytest.approx(states[-1, :3], abs=0.15)
    assert np.ptp(states[:, 3]) < 0.01


def test_a_twist_in_the_wrong_frame_is_caught(robot, external):
    robot("--speed", 4, "--rate", 20, "--world-twist")
    output = external("launch", *BRIEF, "safety.max_failures=1").finish(1)
    assert "plant.twist_frame" in output


def test_the_pd_controller_drives_home(robot, external, tmp_path):
    robot("--speed", 5, "--rate", 20, "--reset", "none")
    # This policy has a kernel of its own, and `finish` fails if that is loaded late.
    external("launch", *BRIEF, "plant.reset=home", "policy.name=dmp").finish()
    first, second = (RunFolder(tmp_path / "run").read_trace(i)["state"] for i in (0, 1))
    assert np.linalg.norm(first[-1, :3]) > 1
    assert np.abs(second[0, :3]).max() < 0.15


def test_an_arm_with_its_own_joint_order_goes_home_over_the_wall(robot, external, tmp_path):
    robot(kind="arm")
    changes = ("task.joints=[pan, lift, bend]", "plant.reset=home", "online.episodes=3")
    external("launch", *changes, *PATIENT, target="arm").finish()
    lines = journal(tmp_path / "run", "online")
    assert [line["status"] for line in lines] == ["aborted", "ok", "ok", "ok"]
    assert "not sent to the robot" in lines[0]["cause"]
    assert lines[-1]["success"]


def test_a_simulator_resets_an_arm_whose_states_have_no_velocities(robot, external, tmp_path):
    robot("--simulator", kind="arm")
    goal = ("task.joints=[pan, lift, bend]", "task.target=[-1.7, 0.9, -1.5]", "task.duration=3")
    budget = ("global.episodes=0", "online.episodes=4", "online.calibrate=false")
    external("launch", *goal, *budget, *PATIENT, target="arm").finish()
    assert [line["status"] for line in journal(tmp_path / "run", "online")] == ["ok"] * 4


def test_nothing_moves_before_the_operators_go(robot, external, probe, tmp_path):
    from geometry_msgs.msg import Twist

    robot("--speed", 3, "--rate", 20, "--reset", "none")
    commands = probe.listen(Twist, "cmd_vel")
    changes = (
        "online.episodes=2",
        "plant.reset=operator",
        "plant.operator_timeout=4",
        "safety.probe=false",
    )
    process = external("launch", *SHORT, *PATIENT, *changes)
    wait_for(lambda: "Bring the robot to the start" in process.output)
    assert not commands
    assert probe.call("dps/resume").success
    assert "nobody called dps/resume" in process.finish(1)
    assert len(completed(tmp_path / "run")) == 1


@pytest.mark.parametrize(
    ("reset", "cause"), [("failing", "the winch is stuck"), ("idle", "safety.start_tolerance")]
)
def test_failed_resets_end_the_run_with_the_cause(robot, external, tmp_path, reset, cause):
    robot("--speed", 4, "--rate", 20, "--reset", reset)
    output = external("launch", *BRIEF, "plant.reset_timeout=1.5").finish(1)
    assert "3 episodes in a row were void" in output
    assert all(cause in line["cause"] for line in journal(tmp_path / "run")[-3:])


def test_the_check_passes_a_fitting_robot(robot, external):
    robot()
    output = external("check", flags=("--timeout", 30)).finish()
    assert "at a rate of 50.0 Hz" in output
    assert "The robot is ready" in output


@pytest.mark.parametrize(
    ("options", "remap", "changes", "findings"),
    [
        (
            ("--rate", 5, "--stamped"),
            (),
            ["plant.command_type=twist"],
            ["below task.control_rate", "its type is geometry_msgs/msg/TwistStamped"],
        ),
        (("--frame", "map_ned", "--latched-commands"), (), [], ["plant.axes is enu", "QoS"]),
        (("--reset", "none"), ["odom:=odometry"], [], ["perhaps remap odom:=", "no such service"]),
    ],
    ids=["rate and type", "frame and QoS", "topic and service"],
)
def test_the_check_names_what_is_wrong(robot, external, probe, options, remap, changes, findings):
    robot(*options, remap=remap)
    wait_for(lambda: "test_auv" in probe.node.get_node_names())
    output = external("check", *changes).finish(1)
    assert all(finding in output for finding in findings), output


def test_a_failed_check_moves_nothing_and_can_be_mended_in_place(robot, external, probe):
    from geometry_msgs.msg import Twist

    robot("--speed", 4, "--rate", 20, "--ned", "--frame", "world_ned")
    commands = probe.listen(Twist, "cmd_vel")
    assert "nothing was moved" in external("launch", *SHORT, *PATIENT, "online.episodes=1").finish(
        1
    )
    assert not commands
    external("launch", *SHORT, *PATIENT, "online.episodes=1", "plant.axes=ned").finish()
