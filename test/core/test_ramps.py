"""Limits on acceleration and jerk, and policies that swing."""

import numpy as np
import pytest

from benchmarks.wired_robot import WiredRobot
from dps_ros.control.ramp import Ramp, per_period
from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.mission.mission_text import mission_text
from dps_ros.search import Trial

pytestmark = pytest.mark.slow
LIMITS = ("safety.max_acceleration=2", "safety.max_jerk=15")
MOVEIT = """
default_velocity_scaling_factor: 0.1
joint_limits:
  base_yaw: {has_velocity_limits: true, max_velocity: 0.3, has_acceleration_limits: true,
             max_acceleration: 1.5, has_jerk_limits: false, max_jerk: 0}
  shoulder_pitch: {has_position_limits: true, min_position: 0.2, max_position: 0.9}
  elbow_pitch: {has_velocity_limits: false}
  forearm_roll: {}
  wrist_pitch: {}
  flange_roll: {}
  finger: {has_acceleration_limits: true, max_acceleration: 1}
"""


def steepest(commands, period):
    """The largest acceleration and jerk, from rest."""
    rows = np.vstack([np.zeros((2, len(commands[0]))), commands])
    return np.array([np.abs(np.diff(rows, n, axis=0)).max() / period**n for n in (1, 2)])


def simulate(mission, theta=None):
    trial = Trial(np.zeros(mission.policy.size) if theta is None else theta)
    return mission.task.run(mission.policy, trial, mission.simulation.conditions, mission.rng("t"))


@pytest.mark.parametrize("seed", range(20))
def test_any_wishes_give_commands_within_the_limits_that_end_at_the_last_wish(seed):
    rng = np.random.default_rng(seed)
    acceleration, jerk = rng.uniform([1, 5], [10, 200])
    limits = np.tile([[np.inf], [acceleration], [jerk]], 3)
    ramp = Ramp(per_period(limits, 0.05), np.zeros(3))
    wishes = np.repeat(rng.uniform(-1, 1, (31, 3)), [*rng.integers(1, 9, 30), 200], axis=0)
    sent = [ramp.follow(wish.copy()) for wish in wishes]
    assert (steepest(sent, 0.05) <= limits[1:, 0] + 1e-9).all()
    assert sent[-1] == pytest.approx(wishes[-1])


def test_a_step_keeps_its_direction_and_does_not_overshoot():
    wish = np.array([1, -0.5, 0.1])
    ramp = Ramp(per_period(np.tile([[np.inf], [2], [np.inf]], 3), 0.05), np.zeros(3))
    sent = np.array([ramp.follow(wish.copy()) for _ in range(15)])
    assert sent == pytest.approx(np.outer(np.minimum(np.arange(1, 16) / 10, 1), wish))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        pytest.param("manipulator", ["task.obstacles=[]"], marks=pytest.mark.mujoco),
        ("auv", ["plant.current=[0, 0, 0]", "safety.max_acceleration=0.5", "safety.max_jerk=2"]),
    ],
)
def test_the_probe_the_episodes_and_the_way_home_keep_them(name, changes):
    robot = WiredRobot(name, [*LIMITS, "plant.reset=home", *changes])
    task = robot.mission.robot_task
    assert [robot.run().episode.status for _ in range(2)] == ["ok", "ok"]
    robot.executor.release()
    limits = task.rate_limits[1:, 0]
    for commands in (robot.commands, simulate(robot.mission).trace["command"]):
        assert steepest(commands, task.period) == pytest.approx(limits)
    assert not robot.commands[-1].any()


@pytest.mark.mujoco
def test_an_arm_that_needs_longer_to_stop_is_aborted_further_from_the_wall():
    states = simulate(load_mission("manipulator")).trace["state"]
    slow = load_mission("manipulator", ["safety.max_acceleration=0.5"]).robot_task
    assert "wall" in slow.violation(states[-3])


def test_a_vehicle_that_crosses_its_fence_is_stopped_at_once():
    fence = "safety.fence=[[-1, -1, -6], [1, 2, 1]]"
    changes = ["plant.current=[0, 0, 0]", "safety.max_acceleration=0.1", "safety.probe=false"]
    robot = WiredRobot("auv", [*changes, fence, "task.target=[0.99, 0, 0]", "controller.kp=5"])
    assert robot.run().episode.status == "aborted"
    assert max(state[0] for state in robot.states) < 1.3


@pytest.mark.mujoco
def test_moveits_limits_are_read_and_the_lower_ones_hold(tmp_path):
    (tmp_path / "joint_limits.yaml").write_text(MOVEIT)
    changes = [*LIMITS, f"safety.joint_limits={tmp_path}/joint_limits.yaml", "task.obstacles=[]"]
    mission = load_mission("manipulator", changes)
    assert mission.robot_task.rate_limits[:, :2].tolist() == [[0.3, np.inf], [1.5, 2], [15, 15]]
    assert np.abs(simulate(mission).trace["command"][:, 0]).max() == pytest.approx(0.3, abs=0.01)
    assert mission.robot_task.fence.corners[:, 1].tolist() == [0.2, 0.9]


def test_a_joint_with_a_capital_keeps_its_limits_also_in_a_stored_mission(tmp_path):
    limits = "{base: {}, Shoulder: {has_velocity_limits: true, max_velocity: 0.1}, elbow: {}}"
    (tmp_path / "limits.yaml").write_text(f"joint_limits: {limits}")
    names = "task.joints=[base, Shoulder, elbow]"
    mission = load_mission("arm", [names, f"safety.joint_limits={tmp_path}/limits.yaml"])
    (tmp_path / "stored.yaml").write_text(mission_text(mission))
    inline = load_mission("arm", [names, "safety.joint_limits={Shoulder: {max_velocity: 0.1}}"])
    for each in (mission, load_mission(tmp_path / "stored.yaml"), inline):
        assert each.robot_task.rate_limits[0].tolist() == [np.inf, 0.1, np.inf]


@pytest.mark.mujoco
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MOVEIT.replace("1.5", "0"), "base_yaw.max_acceleration"),
        (MOVEIT.replace("base_yaw", "other"), "lacks base_yaw"),
        ("limits: 3", "expected `joint_limits`"),
    ],
)
def test_bad_limits_are_named(tmp_path, text, cause):
    (tmp_path / "limits.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_mission("manipulator", [f"safety.joint_limits={tmp_path}/limits.yaml"])


@pytest.mark.mujoco
def test_a_new_arm_and_any_real_one_get_limits(dps):
    assert "the tool is at [" in dps("init", "mine.yaml", "--from", "manipulator").out
    real = ["plant.kind=external", "safety.max_acceleration=null"]
    for name, changes in (("mine.yaml", []), ("manipulator", real), ("arm", real)):
        assert (load_mission(name, changes).robot_task.rate_limits[1:].T == [4, 100]).all()


@pytest.mark.parametrize("aside", [0, 0.05])
@pytest.mark.parametrize(("decay", "succeeds"), [(0.0, False), (1.0, True)])
def test_swinging_through_the_target_or_round_it_is_no_success(decay, succeeds, aside):
    mission = load_mission("auv", ["task.radius=0.03"])
    reference, times = mission.reference, mission.reference.times

    def outcome(x, y):
        states = np.zeros((len(times), 8))
        states[:, 0], states[:, 1] = x, y
        states[:, :3] += reference.tool_path[-1]
        trace = {"time": times, "state": states, "command": np.zeros((len(times) - 1, 4))}
        motion = reference.motion(trace)
        return reference.goal.succeeded(motion), reference.goal.score(motion).sum()

    wide = np.minimum(times, 1) * np.exp(-decay * times)
    success, score = outcome(0.12 * wide * np.cos(2 * times), aside * wide * np.sin(2 * times))
    assert success == succeeds
    assert (score > outcome(0.04, 0)[1]) == succeeds
