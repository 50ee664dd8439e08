"""An arm from a URDF: its tool, its collisions, its way home, and learning on it."""

import functools
import itertools
from pathlib import Path

import numpy as np
import pytest

import bag_making
from benchmarks.vendor_arms import ARMS, mission_text
from benchmarks.wired_robot import WiredRobot
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.execution.job import Purpose
from dps_ros.goals.hold import Hold
from dps_ros.logs.robots import read_recording, write_recording
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.robots.task_space import Aim
from dps_ros.search import Trial
from support import ROOT, journal, stored

pytestmark = [pytest.mark.mujoco, pytest.mark.slow]
IN_THE_WALL = np.array([0, 1.5, 0.3, 0, 0, 0])
OPEN = "task.obstacles=[]"
BEYOND_THE_WALL = np.array([0.7, 0.55, 1.45, 0, 0.9, 0])


@functools.cache
def shipped(*changes):
    return load_mission("manipulator", changes)


def simulate(mission, theta=None):
    trial = Trial(np.zeros(mission.policy.size) if theta is None else theta)
    return mission.task.run(mission.policy, trial, mission.simulation.conditions, mission.rng("t"))


def joint_rates(robot, q, velocity):
    command = np.append(velocity, np.zeros(len(q) - 3))
    robot.space.to_command(100.0, Aim(0.0), np.append(q, 0 * q), command)
    return command


def contacts(robot, q):
    """By MuJoCo's own collision detection, which the product does not use."""
    import mujoco

    model, data, _ = robot.mechanism.model.open()
    model.opt.disableflags = 0
    data.qpos[robot.mechanism.model.own_rows] = q
    mujoco.mj_forward(model, data)
    pairs = (
        {robot.mechanism.model.names[geom] for geom in contact.geom} for contact in data.contact
    )
    return [pair for pair in pairs if pair != {"base", "turret"}]  # That joins them.


@pytest.mark.long
def test_the_tool_moves_as_it_is_asked():
    mission = shipped()
    task, wanted = mission.robot_task, np.array([0.1, -0.05, 0.08])
    rates = joint_rates(task.robot, mission.reference.start, wanted)
    before, after = task.robot.space.tool_path(
        np.array([mission.reference.start, mission.reference.start + 1e-6 * rates])
    )
    assert (after - before) / 1e-6 == pytest.approx(wanted, abs=2e-3)


@pytest.mark.parametrize("bend", [0, 1e-6, 1e-3, 0.03, 0.1, 0.3])
def test_the_joints_stay_slow_near_a_singularity(bend):
    robot, stretched = shipped(OPEN).robot_task.robot, np.array([0, 0, bend, 0, 0, 0])
    for velocity in 0.05 * np.eye(3):
        assert np.linalg.norm(joint_rates(robot, stretched, velocity)) < 1.2


@pytest.mark.long
def test_no_contact_goes_unnoticed():
    task, rng, touching = shipped().robot_task, np.random.default_rng(0), set()
    for q in rng.uniform(*task.fence.corners, (400, 6)):
        if found := contacts(task.robot, q):
            assert task.violation(np.append(q, 0 * q)), (q, found)
            touching.update(*found)
    assert touching >= {"wall", "table", "forearm", "hand", "base"}


@pytest.mark.long
def test_a_link_is_kept_from_an_obstacle_that_the_tool_passes():
    post = "task.obstacles=[{name: post, box: [[0.15, -0.02, 0], [0.2, 0.02, 1]]}]"
    episode = simulate(shipped(post))
    assert episode.status == "aborted"
    assert "upper_arm" in episode.cause
    assert "the post" in episode.cause


@pytest.mark.long
def test_an_aborted_arm_stops_short_of_any_contact():
    robot, rng = WiredRobot("manipulator", ["safety.probe=false"]), np.random.default_rng(0)
    statuses = []
    curving = np.random.default_rng(18).uniform(-1, 1, 18)  # Its velocity points past the wall.
    for theta in [*rng.uniform(-1, 1, (12, 18)), curving]:
        statuses.append(robot.run(theta).episode.status)
        for _ in range(30):
            robot.step()
    assert statuses.count("aborted") >= 6
    assert not any(contacts(robot.mission.robot_task.robot, one[:6]) for one in robot.states[::3])


def test_the_way_home_goes_round_the_wall():
    wall = "task.obstacles=[{name: wall, box: [[0.35, -0.02, 0], [0.8, 0.02, 0.35]]}]"
    robot = WiredRobot("manipulator", ["safety.probe=false", "plant.reset=home", wall])
    mission = robot.mission
    task, theta = mission.robot_task, np.zeros(18)
    assert contacts(task.robot, (mission.reference.start + BEYOND_THE_WALL) / 2)
    for joint, rate, steps in ((1, -0.3, 60), (0, 0.5, 66), (1, 0.3, 60), (0, 0, 30)):
        robot.send(rate * np.eye(6)[joint], None)  # Over the wall by hand: up, across and down.
        for _ in range(steps):
            robot.step()
    assert robot.states[-1][:6] == pytest.approx(BEYOND_THE_WALL, abs=0.03)
    episode = robot.run(theta).episode
    assert episode.trace["state"][0, :6] == pytest.approx(mission.reference.start, abs=0.03), (
        episode.cause
    )
    assert not any(contacts(task.robot, state[:6]) for state in robot.states[::2])


def test_a_miswired_arm_is_stopped_on_its_way_home_before_it_touches():
    robot = WiredRobot("manipulator", ["plant.reset=home", OPEN, "safety.probe=false"])
    arm = robot.mission.robot_task.robot.mechanism
    robot.send(0.03 * np.eye(6)[1], None)
    while not robot.states or arm.distances(robot.states[-1]).min() > 0.018:
        robot.step()
    robot.halt(None)
    robot.takes = lambda command: command * [1, -1, 1, 1, 1, 1]
    assert "not safe to drive home" in robot.run().episode.cause
    for _ in range(30):
        robot.step()
    assert min(arm.distances(state).min() for state in robot.states[-100:]) > 0


def test_the_probe_keeps_to_the_speed_limits_and_refuses_an_arm_that_cannot_stop(tmp_path):
    urdf = (ROOT / "arms" / "six_joint.urdf").read_text()
    (tmp_path / "slow.urdf").write_text(urdf.replace('velocity="2.5"', 'velocity="0.05"'))
    robot = WiredRobot("manipulator", [f"task.urdf={tmp_path}/slow.urdf", "plant.servo_lag=0.6"])
    (finding,) = robot.executor.probe()
    assert finding.blocks
    assert "raise task.stop_time" in finding.text
    assert np.abs(robot.commands).max(axis=0) == pytest.approx([0.05] * 2 + [0.2] * 4)


@pytest.mark.long
def test_a_policy_that_was_never_sent_is_compared_with_none(dps):
    changes = ("global.episodes=0", "online.calibrate=false", "online.guided_directions=0")
    dps("learn", "manipulator", "--out", "run", "--set", *changes, "online.episodes=3")
    assert stored("run", "summary")["comparison"] is None


def test_an_exported_bag_reads_back_whatever_the_wiring(tmp_path):
    pytest.importorskip("rosbags")
    wiring = ("plant.command=trajectory", "plant.joint_signs=[1, 1, -1, 1, 1, 1]")
    trace = simulate(mission := shipped(OPEN, "plant.kind=external", *wiring)).trace
    write_recording(mission, tmp_path / "bag", [trace])
    log = read_recording(mission, tmp_path / "bag", {})
    assert log.state.values == pytest.approx(trace["state"])
    assert log.command.values[:-1] == pytest.approx(trace["command"])


def test_an_arm_that_touches_something_has_no_way_home():
    mission = shipped()
    assert mission.robot_task.robot.handling.way_home(IN_THE_WALL, mission.reference.start) is None


@pytest.mark.long
def test_the_orientation_is_kept_if_it_is_asked_for():
    def turn(*changes):
        episode = simulate(mission := shipped(OPEN, *changes))
        assert episode.success
        first, last = map(
            mission.robot_task.robot.picture.attitude, episode.trace["state"][[0, -1]]
        )
        return np.abs(np.sin(np.subtract(first, last) / 2)).max() * 2

    assert turn("task.orientation=start") < 0.02
    assert turn() > 0.5


@pytest.mark.parametrize(
    "goal",
    [
        ("task.goal=hold", "task.target=[0.43, -0.36, 0.2]"),
        (
            "task.goal=route",
            "task.waypoints=[[0.5, -0.2, 0.3], [0.4, -0.2, 0.3]]",
            "task.speed=0.1",
        ),
    ],
    ids=["hold", "route"],
)
def test_the_other_goals_are_for_the_tool(goal):
    mission = shipped(*goal)
    episode, task = simulate(mission), mission.robot_task
    tool = task.robot.space.tool_path(episode.trace["state"])
    assert tool[-1] == pytest.approx(mission.reference.tables.position[-1], abs=0.015)
    assert -0.05 < episode.reward < 0


@pytest.mark.long
def test_learning_fits_the_plant_and_sends_no_trial_that_collides(dps):
    changes = ("global.episodes=900", "global.workers=1", "online.calibration_episodes=1000")
    output = dps("learn", "manipulator", "--out", "run", "--set", *changes, "online.episodes=6").out
    baseline, *others = journal("run", "online")
    assert (baseline["role"], baseline["seconds"]) == ("baseline", 0)
    assert "the wall" in baseline["cause"]
    assert "not sent" in output
    assert sum(line["seconds"] > 0 for line in others) == 6
    summary = stored("run", "summary")
    assert summary["final_successes"] == summary["final_episodes"] > 0
    fitted = {name: one["value"] for name, one in stored("run", "calibration")["values"].items()}
    for name, truth in {"payload": 3, "servo_lag": 0.2, "servo_gain": 0.85}.items():
        assert fitted[name] == pytest.approx(truth, rel=0.1)
    assert fitted["sensor_delay"] == pytest.approx(0.1, abs=0.01)
    before = journal("run")
    dps("learn", "manipulator", "--out", "run", "--set", *changes, "online.episodes=6")
    assert journal("run") == before


def test_a_deployment_that_would_collide_is_not_sent():
    robot = WiredRobot("manipulator", ["safety.probe=false"])
    outcome = robot.run(purpose=Purpose.DEPLOYMENT)
    assert "not sent to the robot" in outcome.episode.cause
    assert not np.any(robot.commands)


@pytest.mark.parametrize("interface", ["velocity", "position", "trajectory"])
def test_a_bag_of_any_interface_gives_the_commands(tmp_path, interface):
    signs, offsets = np.array([1, 1, -1, 1, 1, 1]), np.array([0, 0, 0.5, 0, 0, 0])
    wiring = (f"plant.joint_signs={signs.tolist()}", f"plant.joint_offsets={offsets.tolist()}")
    mission = shipped(OPEN, "plant.kind=external", f"plant.command={interface}", *wiring)
    trace, names = simulate(mission).trace, list(mission.robot_task.axes.names)
    set_point, recording = signs * mission.reference.start + offsets, []
    for step, (state, command) in enumerate(zip(trace["state"], trace["command"], strict=False)):
        time, rates = bag_making.START + step * 50_000_000, signs * command
        reported = signs * state[:6] + offsets, signs * state[6:]
        recording.append(bag_making.joint_state(time, names, *reported))
        topic, time = f"/forward_{interface}_controller/commands", time + 1_000_000
        if interface == "trajectory":
            ahead = (reported[0] + 0.1 * rates)[::-1]
            recording.append(bag_making.trajectory(time, names[::-1], [(0.1, ahead)]))
        else:
            values = rates if interface == "velocity" else set_point
            recording.append(bag_making.multi_array(time, values, topic))
        set_point = set_point + 0.05 * rates
    pytest.importorskip("rosbags")
    (segment,) = read_segments(
        mission, bag_making.write_db3(tmp_path / "a.db3", recording), {}, print
    )
    first = np.abs(trace["state"] - segment.states[0]).max(axis=1).argmin()
    rows = slice(first, first + 100)
    assert segment.states[:100] == pytest.approx(trace["state"][rows], abs=1e-6)
    sent, meant = (
        0.05 * one.cumsum(axis=0) for one in (segment.commands[:100], trace["command"][rows])
    )
    assert sent == pytest.approx(meant, abs=0.002 if interface == "velocity" else 0.05)
    assert np.abs(meant).max() > 0.5


@pytest.mark.vendor_arms
@pytest.mark.parametrize("name", ARMS)
@pytest.mark.long
def test_a_vendors_arm_learns_a_reach_from_a_mission_file_alone(tmp_path, name):
    (file := Path(tmp_path, "m.yaml")).write_text(mission_text(name))
    changes = ["global.episodes=120", "global.population=20", "global.workers=1"]
    mission = load_mission(file, changes)
    learned = simulate(mission, runs.global_phase(mission).theta)
    assert learned.success
    assert learned.reward > simulate(mission).reward


@pytest.mark.vendor_arms
@pytest.mark.parametrize("example", ["ur5", "panda"])
@pytest.mark.long
def test_an_example_gets_over_its_wall(example):
    mission = load_mission(ROOT / "examples" / example / "mission.yaml", ["global.workers=1"])
    assert "the wall" in simulate(mission).cause
    episode = simulate(mission, runs.global_phase(mission).theta)
    assert episode.success
    poses = itertools.islice(episode.trace["state"], 0, None, 2)
    assert not any(
        "wall" in pair
        for q in poses
        for pair in contacts(mission.robot_task.robot, q[: len(q) // 2])
    )


@pytest.mark.long
def test_a_goal_that_follows_another_is_screened_too():
    robot = WiredRobot("manipulator", ["plant.reset=none", "safety.probe=false"])
    mission, here = robot.mission, tuple(robot.mission.reference.goal.start)
    hold = mission.robot_task.reference(Hold, Hold.Settings(0.03, 1.0, (), here))
    law = mission.policy.law(Trial(np.zeros(18)))
    assert robot.executor.carry_out(hold, law, Purpose.TRIAL).episode.status == "ok"
    assert "not sent" in robot.run().episode.cause


@pytest.mark.parametrize("version", ["3.3.7", "3.9.0", "3.11.2"])
def test_a_mujoco_that_misses_collisions_is_refused(dps, monkeypatch, version):
    monkeypatch.setattr("mujoco.__version__", version)
    error = dps("learn", "manipulator", status=2).err
    assert f"is {version}; run `pip install 'mujoco>=3.12'`" in error
    monkeypatch.setattr("mujoco.__version__", "3.12.0")
    dps("init", "--from", "manipulator")
