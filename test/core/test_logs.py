"""`dps calibrate` on bags and on runs, and `dps export --bag`."""

import dataclasses
import functools
import itertools
from pathlib import Path

import numpy as np
import pytest

from dps_ros import logs
from dps_ros.errors import InputError
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.maths import frames
from dps_ros.mission.mission_file import load_mission
from dps_ros.store.run_folder import RunFolder
from support import ROOT

pytest.importorskip("rosbags")
TRUTH = ("plant.current=[-0.4, 0.2, 0]", "plant.layer_depth=1.5", "plant.max_thrust=36")


@functools.cache
def drive(rate=25):
    """Times, states and commands of a minute's drive by joystick."""
    mission, rng = load_mission("auv", TRUTH), np.random.default_rng(0)
    robot, sea = mission.robot_task.robot, mission.plant_world.conditions
    body, states = robot.dynamics.body_at(sea, np.zeros(3)), []
    sticks = rng.uniform(-0.5, 0.5, (30, 4))
    sticks[:, 2] = 0.4 * np.sign(np.sin(np.arange(30) * 0.7 - 3))
    commands = sticks.repeat(2 * rate, axis=0)
    for command in commands:
        states.append(body[:8].copy())
        robot.dynamics.advance(robot.dynamics.record(sea), body, command, 1 / rate)
    return np.arange(len(states)) / rate, np.array(states), commands


def log_of(state_rows=slice(None), command_rows=slice(None)):
    times, states, commands = drive()
    odometry = np.array([frames.odometry_from_state(state) for state in states.tolist()])
    twists, sent = np.insert(commands, [3, 3], 0, axis=1), times + 0.001
    return logs.Log(
        logs.Series(
            "/nav/filtered",
            *(rows[state_rows] for rows in (times, times, odometry)),
            ("map", "rov"),
        ),
        logs.Series("/teleop", *(rows[command_rows] for rows in (sent, sent, twists))),
    )


def with_state(log, **changes):
    return dataclasses.replace(log, state=dataclasses.replace(log.state, **changes))


def with_command(log, **changes):
    return dataclasses.replace(log, command=dataclasses.replace(log.command, **changes))


def segments_of(tmp_path, log, *changes):
    logs.write_vehicle_log(tmp_path / "bag", log)
    return read_segments(load_mission("auv", changes), tmp_path / "bag", {}, print)


@pytest.mark.slow
def test_a_joystick_drive_gives_a_fitted_mission_and_a_picture(dps):
    logs.write_vehicle_log(Path("bag"), log_of(command_rows=slice(None, None, 5)))
    out = dps("calibrate", "auv_adaptive", "bag", "--out", "fitted.yaml").out
    fitted = load_mission("fitted.yaml")
    sea = fitted.simulation.conditions
    assert (*sea.current, sea.layer_depth) == pytest.approx((-0.4, 0.2, 0, 1.5), abs=0.03)
    assert sea.max_thrust == pytest.approx(36, rel=0.05)
    low, high = fitted.document["simulation"]["ranges"]["layer_depth"]
    assert 1.3 < low < 1.5 < high < 1.7
    assert fitted.document["plant"] == load_mission("auv_adaptive").document["plant"]
    size, unit = " ".join(out.split()).split("had not seen by ")[1].split()[:2]
    assert float(size) * {"mm": 1e-3, "cm": 1e-2}[unit[:2]] < 0.2
    assert Path("fitted-fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("every_state", "every_command"), [(1, 1), (5, 1), (1, 25)])
def test_any_rates_give_the_same_steps(tmp_path, every_state, every_command):
    log = log_of(slice(None, None, every_state), slice(None, None, every_command))
    (segment,) = segments_of(tmp_path, log)
    _, states, commands = drive()
    assert len(segment) >= 595
    assert segment.states[:596:2] == pytest.approx(states[:1490:5], abs=1e-6)
    assert segment.commands[:595:2] == pytest.approx(commands[:1490:5])


def test_a_simulators_clock_times_the_log(tmp_path):
    log = log_of()
    faster = with_command(with_state(log, times=log.state.times / 4), times=log.command.times / 4)
    (segment,) = segments_of(tmp_path, faster)
    assert segment.commands[:595:2] == pytest.approx(drive()[2][:1490:5])


def test_a_log_in_ned_with_world_commands_is_converted(tmp_path):
    log, (_, states, commands) = log_of(), drive()
    east, north, up, heading, v_east, v_north, v_up, turn = states.T
    in_ned = np.column_stack([north, east, -up, np.pi / 2 - heading, v_north, v_east, -v_up, -turn])
    sent = [
        frames.command_in_frame(command, angle, world=True, ned=True)
        for command, angle in zip(commands, heading, strict=True)
    ]
    log = with_state(
        log, values=np.array([frames.odometry_from_state(row) for row in in_ned.tolist()])
    )
    log = with_command(log, values=np.insert(sent, [3, 3], 0, axis=1))
    changes = ("plant.kind=external", "plant.axes=ned", "plant.command_frame=world")
    (segment,) = segments_of(tmp_path, log, *changes)
    assert segment.states[:596:2] == pytest.approx(states[:1490:5], abs=1e-6)
    assert segment.commands[:595:2] == pytest.approx(commands[:1490:5], abs=0.002)


@pytest.mark.parametrize("fault", ["states stop", "commands stop", "the position jumps"])
def test_a_fault_parts_the_log_and_nothing_is_fitted_across_it(tmp_path, fault):
    rows = np.r_[:500, 750:1500]
    log = log_of(
        **{"states stop": {"state_rows": rows}, "commands stop": {"command_rows": rows}}.get(
            fault, {}
        )
    )
    if fault == "the position jumps":
        log.state.values[500:, 0] += 5
    seconds = [segment.times[-1] for segment in segments_of(tmp_path, log)]
    assert seconds == pytest.approx([20, 40 if "jumps" in fault else 30], abs=0.25)


@pytest.mark.parametrize("covariance", [False, True])
def test_a_lost_bottom_lock_is_left_out_of_the_fit_and_said_to_be(
    tmp_path, capsys, monkeypatch, covariance
):
    log, lost, rows = log_of(), slice(500, 750), itertools.count()

    def with_covariance(values, stamp, names, plain=logs.messages.odometry_message):
        message = plain(values, stamp, names)
        message.pose.covariance[0] = 1e6 if lost.start <= next(rows) < lost.stop else 1e-3
        return message

    if covariance:
        monkeypatch.setattr(logs.messages, "odometry_message", with_covariance)
    else:
        log.state.values[lost, :2] = log.state.values[500, :2]
    before, after = (segment.times[-1] for segment in segments_of(tmp_path, log))
    assert 19 < before <= 20
    assert 29 < after <= 30
    assert "s are left out of the fit, since the state cannot be" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: log_of(slice(60)), "holds too little: a fit needs 5 s .* 60 messages on /nav"),
        (lambda: log_of(slice(500), slice(900, None)), "it has 0.0 s"),
        (lambda: log_of(slice(1)), "holds too little"),
        (
            lambda: with_command(log_of(), values=np.zeros((1500, 6))),
            "every command on /teleop is a stop",
        ),
        (lambda: with_state(log_of(), values=np.zeros((1500, 13))), "valid orientation"),
        (lambda: with_state(log_of(), values=np.eye(13)[[6] * 1500]), "never changes"),
        (
            lambda: with_state(log_of(), values=log_of().state.values * (np.arange(13) < 7)),
            "no velocities",
        ),
        (lambda: with_state(log_of(), names=("map_ned", "rov")), "plant.axes is enu"),
    ],
    ids=range(8),
)
def test_a_log_that_holds_too_little_says_what_is_missing(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        segments_of(tmp_path, make())


@pytest.mark.parametrize("name", ["auv_adaptive", "arm_adaptive"])
def test_a_run_and_its_bag_hold_the_same_episodes(dps, name):
    run, mission = ROOT / "test" / "stored" / f"format_1_{name}", load_mission(name)
    dps("export", run, "--bag", "--out", "bag")
    from_run, from_bag = (read_segments(mission, path, {}, print) for path in (run, Path("bag")))
    assert len(from_run) == len(from_bag) == 6
    for ours, theirs in zip(from_run, from_bag, strict=True):
        assert theirs.states == pytest.approx(ours.states, abs=1e-6)
        assert theirs.commands == pytest.approx(ours.commands)
    assert "exists" in dps("export", run, "--bag", "--out", "bag", status=2).err


def test_an_arms_position_commands_are_not_taken_for_velocities(tmp_path):
    times, mission = np.arange(200) / 20, load_mission("arm")
    state = logs.Series(
        "/joint_states", times, times, np.ones((200, 6)), mission.robot_task.axes.names
    )
    command = logs.Series("/forward_position_controller/commands", times, times, np.ones((200, 3)))
    logs.write_arm_log(tmp_path / "bag", logs.Log(state, command))
    with pytest.raises(InputError, match="does not carry velocities"):
        read_segments(mission, tmp_path / "bag", {}, print)


def test_a_run_of_the_simple_auv_can_calibrate_the_six_degree_vehicle():
    run = ROOT / "test" / "stored" / "format_1_auv"
    states = read_segments(load_mission("bluerov2"), run, {}, print)[0].states
    assert states[:, 6:9].tolist() == RunFolder(run).read_trace(0)["state"][:, 4:7].tolist()
    with pytest.raises(InputError, match="another kind of robot"):
        read_segments(load_mission("arm"), run, {}, print)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere", "--out", "f.yaml"], "nowhere"),
        (["bag", "--out", "no/f.yaml"], "there is no folder no"),
        (["bag", "--out", "m.yaml"], "is the mission itself"),
        (["bag", "--out", "f.yaml", "--remap", "odom=x"], "expected FROM:=TO"),
        (["bag", "--out", "f.yaml", "--remap", "odometry:=x"], "did you mean 'odom'"),
        (["bag", "--out", "f.yaml", "--remap", "odom:=/nav/raw"], "/nav/filtered"),
    ],
    ids=range(6),
)
def test_bad_arguments_write_nothing(dps, tmp_path, words, message):
    logs.write_vehicle_log(Path("bag"), log_of(slice(300), slice(300)))
    Path("m.yaml").write_text("task: {name: auv}")
    assert message in dps("calibrate", "m.yaml", *words, status=2).err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bag", "m.yaml"]
