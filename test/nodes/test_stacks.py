"""The examples' missions and commands, and wrong wirings, on stand-ins for real stacks."""

import re

import pytest

from support import PATIENT, journal, stored, wait_for

pytestmark = pytest.mark.ros
BRIEF = ("online.episodes=2", "online.calibrate=false", "online.guided_directions=0", *PATIENT)
SHIPPED = "task.model=bluerov2"
POSITION = "forward_velocity_controller/commands:=/joint_controller/commands"


@pytest.mark.parametrize(
    ("name", "robot"),
    [
        ("mavros", ["mavros", "--heading", 2]),
        ("blue", ["mavros", "--blue", "--heading", -1]),
        ("stonefish", ["stonefish", "--speed", 3]),
        ("dave", ["stonefish", "--dave", "--speed", 2.5]),
        ("ros2_control", ["ros2_control", "--split", "--positions-only", "--speed", 2]),
    ],
)
def test_an_example_reaches_its_target(stand_in, example, tmp_path, name, robot):
    stand_in(*robot)
    output = example(name, "--out", "run", "--set", *BRIEF).finish()
    assert [line["status"] for line in journal(tmp_path / "run", "online")] == ["ok", "ok"]
    summary = stored(tmp_path / "run", "summary")
    assert summary["baseline_successes"] == summary["handover_successes"] == 1
    assert "could not be checked" not in output
    assert "too exactly" not in output
    assert "can command the robot too" not in output


@pytest.mark.parametrize(
    ("name", "robot", "flags", "finding"),
    [
        ("blue", ["mavros", "--blue"], ["plant.command_axes=enu"], "set plant.command_axes: ned"),
        (
            "stonefish",
            ["stonefish", "--upside-down", "--speed", 3],
            [],
            "the order, the dir|order and dir",
        ),
        ("dave", ["stonefish", "--dave", "--speed", 2], [SHIPPED], "all signs are flipped"),
        ("stonefish", ["stonefish", "--speed", 2], [SHIPPED], "all signs are flipped"),
        ("stonefish", ["stonefish", "--not-normalized", "--speed", 3], [], "normalized_setpoint"),
        ("ros2_control", ["ros2_control", "--reversed-elbow"], [], r"command_scale: \[1, 1, -1\]"),
    ],
)
def test_the_probe_names_a_wrong_wiring(stand_in, example, name, robot, flags, finding):
    stand_in(*robot)
    output = example(name, "--move", "--set", *PATIENT, *flags, command="check").finish(1)
    assert re.search(f"mismatch motion: .*({finding})", output), output


def test_a_run_on_an_arm_that_does_not_move_fails_and_scores_nothing(stand_in, example, tmp_path):
    stand_in("ros2_control", "--inactive")
    output = example("ros2_control", "--out", "run", "--set", *BRIEF).finish(1)
    assert "its controller is active" in output
    assert not journal(tmp_path / "run", "online")


def test_odometry_from_the_commands_is_warned_of(stand_in, spawn_dps):
    stand_in("orca4")
    changes = ("plant.kind=external", "plant.reset=home", "plant.twist_frame=world", *PATIENT)
    output = spawn_dps("check", "bluerov2", "--move", "--set", *changes).finish()
    assert "follows the commands too exactly" in output
    assert re.search(r"gains of surge \d", output)


def test_mavros_is_checked_without_moving_it(stand_in, example, probe):
    stand_in("mavros")
    wait_for(lambda: probe.node.count_subscribers("/mavros/setpoint_velocity/cmd_vel"))
    unmapped = example("mavros", "--timeout", 4, command="check", remap=False)
    odom, twists = "odom:=/mavros/local_position/odom", ("--set", "plant.command=velocity")
    body, attitude = (
        example("mavros", "--remap", odom, rule, *twists, command="check", remap=False)
        for rule in (f"cmd_vel:=/mavros/setpoint_{one}/cmd_vel" for one in ("velocity", "attitude"))
    )
    assert "remap setpoint:=/mavros/setpoint_trajectory/local\n" in unmapped.finish(1)
    assert "mav_frame is LOCAL_NED; set plant.command_frame: world" in body.finish(1)
    assert "rates of roll, pitch and yaw" in attitude.finish(1)


def test_no_position_controller_or_dashboard_is_suggested_or_accepted(stand_in, example, probe):
    from std_msgs.msg import Float64MultiArray

    stand_in("ros2_control", "--renamed")
    wait_for(lambda: "joint_controller" in probe.node.get_node_names())
    service = ("--set", "plant.reset=service")
    output = example("ros2_control", "--timeout", 4, *service, command="check").finish(1)
    assert "commands:=/arm_controller/commands\n" in output
    assert "joint_controller" not in output
    assert "dashboard" not in output

    sent = probe.listen(Float64MultiArray, "/joint_controller/commands")
    rules = ("--remap", POSITION, "reset:=/dashboard_client/pause")
    output = example("ros2_control", "--move", *rules, *service, command="check").finish(1)
    assert "/joint_controller takes each joint's position, not its velocity" in output
    assert "does not put the robot at the start" in output
    assert not sent


def test_a_joint_that_falls_silent_is_named(stand_in, example, probe, tmp_path):
    from std_msgs.msg import Float64MultiArray

    stand_in("ros2_control", "--split", "--speed", 1)
    sent = probe.listen(Float64MultiArray, "/forward_velocity_controller/commands")
    changes = (
        "global.episodes=0",
        "safety.probe=false",
        "safety.stop_timeout=1",
        "plant.operator_timeout=1",
        "task.duration=30",
    )
    process = example("ros2_control", "--out", "run", "--set", *changes)
    wait_for(lambda: len(sent) > 3)
    probe.call("/fault")
    assert "nobody called dps/resume" in process.finish(1)
    assert "no new state of elbow_joint" in journal(tmp_path / "run")[0]["cause"]
    assert list(sent[-1][1].data) == [0] * 4
