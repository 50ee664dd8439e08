"""A torpedo's handling and its services, on plants with equations of their own."""

import numpy as np
import pytest

from benchmarks.foreign_torpedo import draw_torpedo
from benchmarks.served_robot import ServedRobot
from benchmarks.torpedoes import checks, live_torpedo
from benchmarks.wired_robot import WiredRobot
from dps_ros.mission.mission_file import load_mission
from dps_ros.serving.requests import from_path, from_pose
from support import stored

pytestmark = [pytest.mark.slow, pytest.mark.long]
SHORT = "task.lawnmower={length: 40, spacing: 15, lines: 2}"


def speeds(states):
    return np.hypot(*np.array(states)[:, 6:8].T)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_probe_the_way_home_and_the_wait_raise_no_alarm(seed):
    assert all(checks(seed).values())


def test_from_the_surface_it_dives_and_passes_the_start_on_course():
    robot = live_torpedo(2, ["safety.probe=false"])
    for _ in range(3000):
        robot.step()
        if robot.states[-1][2] > -0.1:
            break
    assert robot.states[-1][2] > -0.1
    first = robot.run().episode.trace["state"][0]
    assert first[:3] == pytest.approx(robot.mission.reference.start, abs=1.6)
    assert first[6:8] == pytest.approx([1.6, 0], abs=0.4)


def test_after_a_wait_the_next_lap_begins_on_its_line():
    robot = live_torpedo(3, ["plant.reset=none", "task.closed=true", "safety.probe=false"])
    assert robot.run().episode.status == "ok"
    began = len(robot.states)
    robot.spend(20)
    assert speeds(robot.states[began:]).min() > 0.9
    second = robot.run().episode
    assert second.trace["state"][0, :3] == pytest.approx(robot.mission.reference.start, abs=4)
    assert second.success


@pytest.mark.parametrize(
    ("factors", "cause"),
    [
        (
            [1, 1, 1, -1],
            r"it takes yaw with the opposite sign; set plant.command_scale: [1, 1, 1, -1]",
        ),
        ([1, 1, -1, 1], "it takes z with the opposite sign"),
        ([1, 1, -1, -1], "plant.command_axes: ned"),
        ([1, 1, 1, 0], "it does not turn"),
        ([0, 1, 1, 1], "it does not get under way"),
    ],
)
def test_the_probe_names_a_wrong_wiring(factors, cause):
    robot = live_torpedo(4)
    robot.takes = lambda command: command * factors
    (finding,) = robot.executor.probe()
    assert finding.blocks
    assert cause in finding.text
    assert not robot.commands[-1].any()


@pytest.mark.parametrize("factors", [[0, 1, 1, 1], [1, 1, 1, 0]], ids=["propeller", "rudder"])
def test_one_that_fails_under_way_is_stopped_inside_its_fence(factors):
    robot = live_torpedo(5, ["safety.probe=false"])
    robot.takes = lambda command: command * (factors if robot.seconds > 30 else 1)
    assert "stopped obeying" in robot.run().episode.cause
    assert not robot.commands[-1].any()
    assert robot.seconds < 120


def test_a_policy_that_heads_for_the_fence_coasts_to_a_stop_inside_and_comes_home():
    fence = "safety.fence=[[-200, -150, -20], [220, 130, 1]]"
    robot = live_torpedo(6, [fence, "safety.probe=false", "safety.max_correction=5"])
    theta = np.zeros(robot.mission.policy.size)
    theta[13 + 6] = 9  # A constant to the north.
    assert "lacks the room" in robot.run(theta).episode.cause
    assert robot.run().episode.success
    assert max(state[1] for state in robot.states) < 130


def test_a_rudder_that_fails_on_the_way_home_does_not_take_it_out_of_the_fence():
    robot = live_torpedo(5, ["safety.probe=false"])
    assert robot.run().episode.success
    robot.takes = lambda command: command * [1, 1, 1, 0]
    assert robot.run().episode.status == "void"
    for _ in range(50):
        robot.step()
    assert not any(robot.mission.robot_task.fence.excess(state[:3]) for state in robot.states)


@pytest.mark.parametrize(
    ("current", "arrives"), [([0.6, 0, 0], True), ([0, 0.8, 0], True), ([2, 0, 0], False)]
)
def test_in_a_strong_current_it_comes_home_or_is_stopped(current, arrives):
    robot = WiredRobot(
        "remus100_survey",
        [SHORT, "plant.reset=home", "safety.probe=false", f"plant.current={current}"],
    )
    for _ in range(100):
        robot.step()
    assert (robot.run().episode.status != "void") == arrives
    assert arrives or not robot.commands[-1].any()


def test_one_that_sets_off_from_anywhere_raises_no_alarm():
    robot = WiredRobot("remus100_survey", [SHORT, "plant.reset=none"])
    for _ in range(100):
        robot.step()
    assert robot.run().episode.status == "ok"


def test_it_is_served_and_circles_between_goals(tmp_path):
    robot = ServedRobot("remus100_survey", tmp_path / "kept", foreign=draw_torpedo(7), piece=0.1)
    ends = []

    def script():
        yield from robot.wait(130)
        ends.append((yield from robot.goal("{goal: reach, target: [-70, -40, -9], radius: 2}")))
        ends.append((yield from robot.goal("{goal: hold, radius: 2}")))
        ends.append((yield from robot.goal("{goal: reach, target: [290, 0, -6]}")))
        for request in (
            from_path("path", [[0, -60, -8], [60, -60, -8]], turns=True),
            from_pose("pose", [90, 0, -6], None),
        ):
            robot.server.submit(request)
            ends.append((yield from robot.until(request.id)))
        yield from robot.wait(200)

    robot.play(script())
    assert [end["state"] for end in ends] == [
        "succeeded",
        "rejected",
        "rejected",
        "succeeded",
        "succeeded",
    ], ends
    assert "cannot stand still" in ends[1]["reason"]
    assert "lacks the room" in ends[2]["reason"]
    assert speeds(robot.states[30:-5]).min() > 0.6
    circled = np.array(robot.states[-300:-5])[:, :2] - robot.predicted_path[-1, :2]
    assert np.hypot(*circled.T) == pytest.approx(30, abs=4)


def test_it_learns_and_its_laps_are_a_log_that_can_be_fitted(dps):
    budgets = ["global.episodes=200", "online.calibration_episodes=1000", "online.episodes=3"]
    dps("learn", "remus100_survey", "--out", "run", "--set", SHORT, *budgets)
    assert stored("run", "summary")["final_reward"] > -0.2
    dps("export", "run", "--bag", "--out", "bag")
    dps("calibrate", "remus100_survey", "bag", "--out", "fitted.yaml")
    assert load_mission("fitted.yaml").simulation.conditions.current == pytest.approx(
        (-0.1, 0.35, 0), abs=0.06
    )


def test_its_pattern_is_flown_and_gives_the_current(dps):
    dps("identify", "remus100_survey", "--out", "fitted.yaml")
    assert load_mission("fitted.yaml").simulation.conditions.current == pytest.approx(
        (-0.1, 0.35, 0), abs=0.06
    )
