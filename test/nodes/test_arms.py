"""Arms from URDFs through the nodes: simulated, in Gazebo, and a stand-in for a UR."""

import os
import signal
import time

import numpy as np
import pytest

from support import PATIENT, ROOT, journal, stored, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.mujoco]
UR5 = ROOT / "examples" / "ur5" / "mission.yaml"
BRIEF = ("online.episodes=2", "online.calibrate=false", "online.guided_directions=0")
UNLEARNED = ("global.episodes=0", "task.obstacles=[]")
MIRRORED = ("plant.joint_signs=[1, 1, -1, 1, 1, 1]", "plant.joint_offsets=[0, 0, 0.5, 0, 0, 0]")


@pytest.mark.gazebo
@pytest.mark.vendor_arms
def test_it_gets_over_the_wall_and_home_again_in_gazebo(spawn_dps, namespace, tmp_path):
    changes = ("plant={kind: gazebo, reset: home, payload: 2}", "global.episodes=450", *BRIEF)
    flags = ("--namespace", namespace, "--out", "run")
    output = spawn_dps("launch", UR5, *flags, "--set", *changes, "global.workers=1").finish()
    summary = stored(tmp_path / "run", "summary")
    assert summary["final_successes"] == summary["final_episodes"] > 0
    assert not summary["void_episodes"]
    assert "contact" not in output


def test_the_nodes_give_the_run_of_one_process_and_show_the_model(
    spawn_dps, dps, no_report, probe, namespace
):
    from visualization_msgs.msg import MarkerArray

    shown = probe.listen(MarkerArray, "dps/robot_model")
    changes = ("--set", *UNLEARNED, *BRIEF, "online.episodes=3")
    spawn_dps("launch", "manipulator", "--namespace", namespace, "--out", "a", *changes).finish()
    dps("learn", "manipulator", "--out", "b", *changes)
    assert journal("a") == journal("b")
    assert {len(message.markers) for _, message in shown} == {7}
    assert np.ptp([message.markers[-1].pose.position.y for _, message in shown]) > 0.3


@pytest.mark.vendor_arms
def test_a_ur_is_learned_on_by_trajectories(stand_in, example, tmp_path):
    stand_in("ur", "--speed", 1)
    changes = ("online.episodes=3", "online.calibration_episodes=1000", "task.duration=4")
    output = example("ur5", "--out", "run", "--set", *UNLEARNED, *changes, *PATIENT).finish(
        timeout=400
    )
    summary = stored(tmp_path / "run", "summary")
    assert (summary["online_episodes"], summary["void_episodes"]) == (3, 0)
    assert summary["final_successes"] == summary["final_episodes"] > 0
    assert stored(tmp_path / "run", "calibration")["misfit"] < 0.01
    assert "could not be checked" not in output


@pytest.mark.vendor_arms
@pytest.mark.parametrize("interface", ["position", "trajectory"])  # test_stacks.py has `velocity`.
def test_the_probe_finds_a_joint_that_turns_the_other_way(stand_in, example, interface):
    stand_in("ur", "--speed", 1.5, "--mirrored-elbow")
    changes = (f"plant.command={interface}", *MIRRORED, *PATIENT)
    wrong = (*changes, "plant.command_scale=[1, -1, 1, 1, 1, 1]")
    output = example("ur5", "--move", "--set", *wrong, command="check").finish(1)
    assert "shoulder_lift_joint" in output.partition("mismatch motion")[2]


@pytest.mark.vendor_arms
@pytest.mark.parametrize("interface", ["velocity", "position", "trajectory"])
def test_after_a_kill_the_arm_stays_where_it_was(stand_in, example, probe, interface):
    from sensor_msgs.msg import JointState

    def pose():
        return np.array(states[-1][1].position)

    stand_in("ur", "--speed", 1, "--mirrored-elbow")
    states = probe.listen(JointState, "/joint_states", 1)
    changes = (f"plant.command={interface}", *UNLEARNED, *MIRRORED, "safety.probe=false")
    process = example("ur5", "--out", "run", "--set", *changes, "controller.limit=0.1", *PATIENT)
    start = wait_for(lambda: states) and pose()
    wait_for(lambda: np.abs(pose() - start).max() > 0.3)
    controller, heard = process.descendant("controller"), len(states)
    at_the_kill = wait_for(lambda: len(states) > heard) and pose()
    os.killpg(controller.pid, signal.SIGKILL)
    process.finish(1)
    wait_for(lambda: "stopped the robot" in process.output, 10)
    time.sleep(1)  # For the servos' lag.
    settled = pose()
    time.sleep(0.3)
    assert pose() == pytest.approx(settled, abs=1e-3)
    assert settled == pytest.approx(at_the_kill, abs=0.1)


@pytest.mark.vendor_arms
@pytest.mark.parametrize(
    ("interface", "flags"), [("position", ["--publishes-scaling"]), ("trajectory", [])]
)
def test_a_ur_keeps_to_its_speed_slider(stand_in, example, tmp_path, interface, flags):
    robot = stand_in("ur", "--speed", 1, "--scaling", 0.5, *flags)
    changes = (f"plant.command={interface}", *UNLEARNED, *BRIEF, *PATIENT, "task.duration=2")
    output = example("ur5", "--out", "run", "--set", *changes).finish(timeout=300)
    assert "the speed scaling is " in output
    assert "rejected" not in robot.output
    trace = np.load(tmp_path / "run" / "traces" / "000000.npz")
    fastest = np.abs(trace["command"]).max()
    assert float(robot.output.rpartition("fastest:")[2]) < 0.6 * fastest
    # To the learner it is as fast as it was told to be, and so no slow servo.
    assert np.abs(trace["state"][:, 6:]).max() == pytest.approx(fastest, rel=0.2)


@pytest.mark.vendor_arms
@pytest.mark.parametrize("release", [[], pytest.param(["--humble"], marks=pytest.mark.actions)])
def test_an_inactive_controller_is_named(stand_in, example, release):
    stand_in("ur", "--speed", 1, "--inactive", *release)
    output = example("ur5", "--set", "plant.connect_timeout=8", command="check").finish(1)
    assert "switch_controllers --activate scaled_joint_trajectory_controller" in output


@pytest.mark.vendor_arms
def test_a_franka_accepts_every_trajectory(stand_in, example, tmp_path):
    robot = stand_in("franka", "--speed", 1)
    wiring = ("plant.kind=external", "plant.reset=home", "plant.command=trajectory")
    changes = (*wiring, *UNLEARNED, *BRIEF, *PATIENT, "task.duration=2")
    example("panda", "--out", "run", "--set", *changes).finish(timeout=300)
    assert "rejected" not in robot.output
    assert [one["status"] for one in journal(tmp_path / "run", "online")] == ["ok", "ok"]
