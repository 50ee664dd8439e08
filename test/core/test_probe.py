"""The motion probe and the watch, on robots that are wired rightly and wrongly."""

import itertools
import math
import re

import numpy as np
import pytest

from benchmarks.wired_robot import KINDS, WiredRobot, false_alarms, random_robot
from dps_ros.errors import RunError
from dps_ros.maths import frames

pytestmark = [pytest.mark.slow, pytest.mark.mujoco]
SEA = ("plant.sensor_noise=0.01", "plant.sensor_delay=0.2", "plant.layer_depth=0")
CALM = (*SEA, "plant.current=[0.1, 0.1, 0]", "task.start=[0, 0, -2]", "safety.rest_tolerance=0.3")
FRAMES = list(itertools.product(("enu", "ned"), ("body", "world")))


def vehicle(*changes):
    return WiredRobot("bluerov2", [*CALM, *changes])


def refusal(robot):
    with pytest.raises(RunError, match="failed the motion probe") as caught:
        robot.run()
    assert not robot.commands[-1].any()
    return str(caught.value)


def taking(robot, axes, frame):
    """Have a vehicle read what the mission's wiring sends in its own frame."""
    plant = robot.mission.plant

    def takes(command):
        heading = robot.states[-1][3] if robot.states else 0.0
        sent = np.array(frames.command_in_frame(command, heading, **plant.command_convention))
        return frames.command_from_frame(sent, heading, world=frame == "world", ned=axes == "ned")

    robot.takes = takes
    return robot


@pytest.mark.parametrize("seed", [*range(3 * len(KINDS)), 66])  # That one winds up afloat.
def test_a_rightly_wired_robot_raises_no_alarm(seed):
    assert false_alarms(seed) + false_alarms(seed, 2, at_rest=True) == []


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_the_probe_is_short_and_small(seed):
    robot = random_robot(seed, ["plant.current=[0, 0, 0]"] * (seed == 2))
    robot.executor.probe()
    assert robot.seconds < 15
    assert np.abs(robot.commands)[:, :3].max() <= 0.2
    assert np.abs(robot.commands).max() <= 0.5


def test_a_probe_that_could_check_nothing_does_not_pass():
    drifting = ("plant.current=[-0.55, 0, 0]", "plant.layer_depth=0", "safety.rest_tolerance=0.7")
    robot = WiredRobot("auv", [*drifting, "safety.fence=[[-1, -5, -6], [9, 5, 1]]"])
    robot.takes = lambda command: 0 * command
    assert "armed" in refusal(robot)


def test_the_probe_stops_a_vehicle_that_rolls_over():
    robot = vehicle()
    robot.reports = lambda state: state + 0.4 * max(robot.seconds - 2, 0) * np.eye(12)[4]
    assert "tilted" in refusal(robot)
    assert robot.seconds < 5


def late(robot, seconds):
    """An arm's command of that long ago."""
    back = 1 + round(seconds / robot.mission.robot_task.period)
    return robot.commands[-back] if len(robot.commands) >= back else np.zeros(3)


@pytest.mark.parametrize("delay", [0.0, 0.3, 0.6])
def test_it_measures_the_gain_and_the_delay(delay):
    robot = WiredRobot("arm")
    robot.reports = lambda state: np.r_[state[:3], late(robot, delay) * [0.5, 1, 1]]
    finding = robot.executor.probe()[0]
    *gains, measured, _ = map(float, re.findall(r"\d+\.\d+", finding.text))
    assert gains == pytest.approx([0.5, 1, 1], abs=0.03)
    assert measured == pytest.approx(delay, abs=0.06)


@pytest.mark.parametrize("heading", [0, math.pi / 2, -2.5])
@pytest.mark.parametrize(("ours", "theirs"), list(itertools.permutations(FRAMES, 2)))
def test_another_frame_is_named_with_the_setting_that_mends_it(ours, theirs, heading):
    wiring = [f"plant.command_axes={ours[0]}", f"plant.command_frame={ours[1]}"]
    cause = refusal(taking(vehicle(f"plant.heading={heading}", *wiring), *theirs))
    advised = dict(re.findall(r"plant\.command_(\w+): (\w+)", cause))
    assert (advised.get("axes", ours[0]), advised.get("frame", ours[1])) == theirs


@pytest.mark.parametrize(
    ("name", "matrix", "advice"),
    [
        ("arm", np.diag([1, -1, 1]), r"shoulder with the opposite sign.*scale: \[1, -1, 1\]"),
        ("arm", np.eye(3)[[1, 2, 0]], r"command_joints: \[elbow, turntable, shoulder\]"),
        ("arm", np.diag([1, 1, 0]), "does not move for commands in elbow"),
        ("arm", np.diag([2.9, 1, 1]), r"times as fast in turntable.*scale: \[0.3\d*, 1, 1\]"),
        ("arm", np.zeros((3, 3)), "takes commands and does not move"),
        ("arm", 57 * np.eye(3), "fast"),
        ("vehicle", np.diag([1, 1, 1, -1]), r"scale: \[1, 1, 1, -1\]"),
        ("vehicle", np.diag([1, 1, -1, 1]), r"scale: \[1, 1, -1, 1\]"),
        ("vehicle", np.diag([1, -1, 1, 1]), r"scale: \[1, -1, 1, 1\]"),
        ("vehicle", -np.eye(4), r"all signs are flipped.*scale: \[-1, -1, -1, -1\]"),
        ("arm", -np.eye(3), r"all signs are flipped.*scale: \[-1, -1, -1\]"),
        ("vehicle", np.zeros((4, 4)), "takes commands and does not move"),
    ],
)
def test_a_wrong_sign_order_or_unit_is_named(name, matrix, advice):
    robot = vehicle() if name == "vehicle" else WiredRobot("arm", ["plant.sensor_noise=0.001"])
    robot.takes = lambda command: matrix @ command
    assert re.search(advice, refusal(robot))


@pytest.mark.parametrize("delay", [0, 0.1, 0.2])
@pytest.mark.parametrize("flipped", [range(8), range(4), range(4, 8), [0], [4], []], ids=str)
def test_thrusters_that_all_push_the_other_way_are_told_from_a_few(flipped, delay):
    sea = (f"plant.sensor_delay={delay}", f"plant.current=[{delay}, 0.05, 0]")
    robot = vehicle("plant.command=thrusters", *sea)
    # The simulated velocity loop keeps the sheet's allocation, as ours would.
    robot.mission.robot_task.robot.sheet.layout.thrusters[list(flipped), :6] *= -1
    text = robot.executor.probe()[0].text
    assert ("all signs are flipped; negate every direction" in text) == (len(flipped) == 8), text


@pytest.mark.parametrize("height", [-0.9, -0.6, -0.3, -0.1, 0])
@pytest.mark.parametrize("flipped", [range(8), range(4)], ids=str)
def test_flipped_thrusters_are_named_on_a_vehicle_that_floats_up_meanwhile(flipped, height):
    robot = vehicle(
        "plant.command=thrusters", "plant.volume=0.0142", f"task.start=[0, 0, {height}]"
    )
    robot.mission.robot_task.robot.sheet.layout.thrusters[list(flipped), :6] *= -1
    text = robot.executor.probe()[0].text
    assert "all signs are flipped" in text or len(flipped) < 8, text
    assert "negate every direction" not in text or len(flipped) == 8, text


@pytest.mark.parametrize("room", [0.3, 0.5])
@pytest.mark.parametrize("flipped", [[1], [3], [0, 3], [1, 2], range(4, 8), []], ids=str)
def test_wrong_thrusters_do_not_pass_for_a_probe_that_a_limit_cut_short(flipped, room):
    fence = f"safety.fence={[[-room, -room, -2 - room], [4.5, 1.5, room - 2]]}"
    sea = ("plant.current=[0.02, 0, 0]", "plant.sensor_delay=0.1", "task.target=[4, 1, -2]")
    robot = vehicle("plant.command=thrusters", fence, *sea)
    robot.mission.robot_task.robot.sheet.layout.thrusters[list(flipped), :6] *= -1
    finding = robot.executor.probe()[0]
    assert finding.blocks == ("thrusters" in finding.text) == bool(flipped), finding


@pytest.mark.parametrize(
    ("room", "efficiency", "words"),
    [(3, 1, "gains of"), (1, 1, "give it more room"), (1, 0, "see that it is armed")],
)
def test_thrusters_in_a_strong_current_need_room_to_be_checked(room, efficiency, words):
    sea = ("plant.current=[-0.55, 0, 0]", f"plant.thruster_efficiency={efficiency}")
    fence = f"safety.fence=[[{-room}, -5, -6], [9, 5, 1]]"
    robot = vehicle("plant.command=thrusters", fence, *sea, "safety.rest_tolerance=0.7")
    finding = robot.executor.probe()[0]
    assert words in finding.text
    assert finding.blocks == (room == 1)


def in_the_other_frame(state):
    state[6:8] = frames.turned(state[6], state[7], state[3])
    return state


@pytest.mark.parametrize("heading", [0, 1.2, 3])
def test_a_twist_in_the_other_frame_is_not_blamed_on_the_commands(heading):
    robot = vehicle(f"plant.heading={heading}")
    robot.reports = in_the_other_frame
    assert "set plant.twist_frame: world" in refusal(robot)


def test_the_pulses_stay_inside_a_tight_fence_whatever_the_wiring():
    fence = np.array([[-0.2, -0.2, -2.2], [5, 2, -1.8]])
    changes = ("task.target=[4, 1, -2]", "plant.current=[0, 0, 0]", "plant.gusts=0")
    robot = taking(vehicle(f"safety.fence={fence.tolist()}", *changes), "ned", "body")
    assert "plant.command_axes: ned" in refusal(robot)
    places = np.array(robot.states)[:, :3]
    assert ((fence[0] < places) & (places < fence[1])).all()


def test_the_probe_comes_before_the_way_home():
    robot = taking(vehicle("plant.reset=home"), "ned", "body")
    robot.reports = lambda state: state + 5 * np.eye(12)[0]
    refusal(robot)
    assert np.abs(robot.commands)[:, :3].max() <= 0.2


def test_a_robot_that_a_person_placed_is_brought_back_after_the_probe():
    robot = WiredRobot("auv", [*CALM[:5], "plant.reset=operator", "plant.heading=0.3"])
    episode = robot.run().episode
    assert episode.status == "ok"
    assert episode.trace["state"][0, :4] == pytest.approx([0, 0, -2, 0.3], abs=0.15)


def deaf_after(robot, seconds, *, keeps_last):
    last = robot.mission.robot_task.robot.handling.stop.copy()

    def takes(command):
        if robot.seconds < seconds:
            last[:] = command
            return command
        return last * keeps_last

    robot.takes = takes


@pytest.mark.parametrize("keeps_last", [False, True])
@pytest.mark.parametrize(
    ("name", "changes", "delay"),
    [
        ("bluerov2", CALM, 2),
        ("bluerov2", (*CALM, "task.target=[9, 0, -2]"), 5),
        ("arm", ("task.target=[-1.8, 0.8, -1.5]",), 0.1),
    ],
    ids=["diving", "level", "arm"],
)
def test_a_robot_that_stops_obeying_is_not_scored_and_is_probed_again(
    name, changes, delay, keeps_last
):
    robot = WiredRobot(name, changes)
    assert robot.run().episode.status == "ok"
    deaf_after(robot, robot.seconds + 1 + delay, keeps_last=keeps_last)
    if keeps_last and "task.target=[9, 0, -2]" in changes:
        deaf_after(robot, robot.seconds + 14, keeps_last=True)
    episode = robot.run().episode
    assert episode.status == "void"
    assert "stopped obeying" in episode.cause
    if not keeps_last:
        assert "does not move" in refusal(robot)


@pytest.mark.parametrize("target", ["[4, 1, -4.8]", "[4, 1, -2]"])
def test_without_the_probe_a_robot_that_never_moves_is_not_scored(target):
    robot = vehicle("safety.probe=false", f"task.target={target}")
    deaf_after(robot, 0, keeps_last=False)
    robot.reports = lambda state: np.r_[0, 0, -2, np.zeros(9)]
    assert "does not move" in robot.run().episode.cause


def test_a_heave_that_the_depth_does_not_show_is_no_wrong_frame():
    robot = WiredRobot("auv", ["task.target=[1, 0, 0]", "plant.heading=1"])
    robot.reports = lambda state: state + 0.3 * np.eye(8)[6] * (robot.seconds > 16)
    assert robot.run().episode.status == "ok"


@pytest.mark.parametrize(
    ("reports", "cause"),
    [
        (in_the_other_frame, "set plant.twist_frame: world"),
        (lambda state: state * np.r_[[1] * 8, -1, 1, 1, 1], "for z is -"),
        (lambda state: state * np.r_[[1] * 6, [0] * 6], "is 0 times"),
    ],
)
def test_in_an_episode_velocities_are_blamed_only_for_what_explains_them(reports, cause):
    robot = vehicle("safety.probe=false", "plant.heading=2")
    robot.reports = reports
    assert cause in robot.run().episode.cause


@pytest.mark.parametrize("probe", ["true", "false"])
def test_a_state_that_is_worked_out_from_the_commands_is_warned_of(probe):
    robot, reckoned = WiredRobot("auv", [f"safety.probe={probe}", "plant.reset=home"]), np.zeros(8)

    def reports(state):
        command = robot.commands[-1] if robot.commands else np.zeros(4)
        reckoned[4:] = [*frames.turned(*command[:2], reckoned[3]), *command[2:]]
        reckoned[:4] += 0.1 * reckoned[4:]
        return reckoned.copy()

    robot.reports = reports
    robot.run()
    assert any("too exactly" in text for text in robot.warnings)
