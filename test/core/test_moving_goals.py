"""Goals that go by a target, that stream, that wait for the vehicle, or that lie behind a zone."""

import dataclasses
import json
import math

import numpy as np
import pytest
from serving_support import DEEP, SITE, play, send, states

from benchmarks.moving_targets import Sensor, show, swaying
from dps_ros.errors import InputError
from dps_ros.estimation.target import Sighting
from dps_ros.goals.dock import DockSettings
from dps_ros.maths.frames import pose_of, rotation_of
from dps_ros.maths.numerics import shortest_turn
from dps_ros.mission.mission_file import load_mission
from dps_ros.report.goals import goals_page
from dps_ros.serving.requests import from_path, from_pose, from_text

pytestmark = [pytest.mark.slow, pytest.mark.long]
DELAY = 0.15
CALM = "plant.wave_height=0"
WALL = "{keep: outside, polygon: [[2, -3], [3, -3], [3, 3], [2, 3]]}"


@pytest.fixture
def rov(served):
    frozen = "online.freeze_model=true"
    return lambda *changes: served(frozen, *changes, name="bluerov2_dock", piece=0.005)


def steady(first, velocity):
    return lambda times: np.array(first, float) + np.outer(times, [*velocity, 0])


def places(robot, since=0.0):
    """The times of the measured states from `since` on, and those states."""
    times = np.arange(1, len(robot.states) + 1) * robot.mission.robot_task.period
    return times[times > since] - DELAY, np.array(robot.states)[times > since]


def test_it_keeps_an_offset_in_the_axes_of_a_target_that_sways_and_faces_it(rov):
    robot, path = rov(), swaying(1, [2, 0, -4], heading=math.pi / 2)
    show(robot, path, Sensor(), DELAY)
    (end,) = play(robot, 20, "{goal: follow, offset: [0, 1.5, 0], heading: target, duration: 50}")
    times, seen = places(robot, 45)
    target = path(times)
    left = np.column_stack([-np.sin(target[:, 3]), np.cos(target[:, 3]), 0 * times])
    errors = np.linalg.norm(seen[:, :3] - target[:, :3] - 1.5 * left, axis=1)
    assert end["state"] == "succeeded"
    assert np.sqrt(np.square(errors).mean()) < 0.05
    assert np.abs(seen[:, 3] - target[:, 3] + math.pi / 2).mean() < 0.05
    assert "error" in goals_page(robot.folder, robot.mission)


def test_the_navigations_error_drops_out_of_a_target_that_is_seen_from_the_robot(rov):
    robot, place = rov(CALM), np.array([1.0, 1.0, -4.0])
    robot.reports = lambda state: state + np.eye(12)[0] * 0.4

    def look(reading, _):
        true = robot.mission.robot_task.robot.space.pose(robot.states[-1][:6])
        seen = np.linalg.inv(true) @ pose_of(np.eye(3), place)
        robot.executor.target.add(Sighting(reading.stamp, seen, is_relative=True))

    robot.executor.link.on_state.append(look)
    play(robot, 2, "{goal: follow, duration: 20}")
    assert robot.states[-1][:3] == pytest.approx(place, abs=0.04)


def test_it_holds_for_a_lost_target_goes_on_if_that_returns_and_else_fails_by_name(rov):
    robot = rov(CALM)
    show(robot, steady([0, 0, -4, 0], [0.15, 0, 0]), Sensor(), DELAY)
    blind = lambda is_so: lambda: setattr(robot, "is_blind", is_so)  # noqa: E731
    goal = send(robot, "{id: a, goal: follow, duration: 100, timeout: 6}")
    play(robot, 1, goal, 12, blind(True), 4, blind(False), 12, blind(True), 10)
    after = ["executing", "suspended", "executing", "suspended", "failed"]
    assert [state for _, state in states(robot)] == ["planning", *after]
    assert "the target is lost" in robot.statuses[-1][1]["reason"]
    assert robot.states[-1][0] == pytest.approx(0.15 * 31, abs=0.2)


@pytest.mark.parametrize(("first", "drift", "speed"), [(0, 0.2, 0.25), (5, 0, 20)])
def test_it_does_not_follow_a_target_into_a_zone(rov, first, drift, speed):
    robot = rov(CALM, f"safety.zones=[{WALL}]")
    show(robot, steady([first, 0, -4, 0], [drift, 0, 0]), Sensor(noise=0.01), DELAY)
    (end,) = play(robot, f"{{goal: follow, duration: 100, speed: {speed}}}")
    assert end["state"] == "failed"
    assert "safety.zones[0]" in end["reason"]
    assert np.array(robot.states)[:, 0].max() < 1.9
    assert len(robot.statuses) < 12
    assert not robot.requests


def test_it_cuts_no_corner_of_a_zone_that_a_faster_target_has_gone_round(rov):
    robot, corners = rov(CALM, f"safety.zones=[{WALL}]"), [[0, 0, 0, 5, 5], [0, 0, 4.5, 4.5, 0]]

    def path(times):
        level = [np.interp(times, [0, 8, 11, 14.3, 17.3], axis) for axis in corners]
        return np.column_stack([*level, -4 + 0 * times, 0 * times])

    show(robot, path, Sensor(), DELAY)
    play(robot, "{goal: follow, duration: 30}")
    assert not any(map(robot.mission.robot_task.violation, robot.states))


@pytest.mark.parametrize("release", ["cancel", "jump"])
def test_a_docked_vehicle_chases_no_later_target(rov, release):
    robot = rov(CALM)

    def path(times):
        away = np.where(times > 45, 4 if release == "jump" else 0.2 * (times - 45), 0)
        return np.array([1.5, 0, -4, 0]) + np.outer(away, [0, 1, 0, 0])

    show(robot, path, Sensor(), DELAY)
    (end,) = play(robot, "{goal: dock}", 2)
    assert end["state"] == "succeeded"
    assert release == "jump" or robot.server.cancel()
    play(robot, 60 - robot.seconds)
    assert robot.states[-1][:2] == pytest.approx([1.5, 0], abs=0.1)


def test_it_docks_from_behind_a_swaying_cage_and_then_moves_with_it(rov):
    robot, path = rov(), swaying(2, [3, 0, -4], heading=math.pi)
    show(robot, path, Sensor(noise=0.005), DELAY)
    (end,) = play(robot, 10, "{goal: dock, speed: 0.1}", 15)
    times, seen = places(robot, 10)
    cage = path(times)
    offsets = seen[:, :3] - cage[:, :3]
    level = (offsets[:, 0] + 1j * offsets[:, 1]) * np.exp(-1j * cage[:, 3])
    room = [*map(DockSettings().width_at, -level.real)] - np.hypot(level.imag, offsets[:, 2])
    distances = np.linalg.norm(offsets, axis=1)
    assert end["state"] == "succeeded"
    assert "it docked" in end["reason"]
    assert room[distances < 1].min() > 0
    assert distances[-150:].max() < 0.1
    assert abs(shortest_turn(seen[-1, 3] - cage[-1, 3])) < math.radians(10)


@pytest.mark.parametrize("trouble", ["lost", "swerves"])
def test_a_dock_backs_off_and_tries_again(rov, trouble):
    robot, began = rov(CALM), 17.0

    def path(times):
        aside = np.clip(times - began, 0, 1.2) * 0.5 * (trouble == "swerves")
        return np.array([2.0, 0, -4, 0]) + np.outer(aside, [0, 1, 0, 0])

    def blink():
        robot.is_blind = trouble == "lost"
        yield from robot.wait(2)
        robot.is_blind = False

    show(robot, path, Sensor(), DELAY)
    play(robot, send(robot, "{id: a, goal: dock}"), began - 1, blink, lambda: robot.until("a"))
    along = places(robot, began)[1][:, 0]
    assert "it docked at try 2" in robot.statuses[-1][1]["reason"]
    assert along[0] > 1.2
    assert along.min() < 0.6


def test_a_dock_with_no_target_stays_put_and_fails_by_name(rov):
    robot = rov(CALM)
    (end,) = play(robot, "{goal: dock, timeout: 3}")
    assert (end["state"], end["reason"]) == (
        "failed",
        "the target is lost: no sighting has come on dps/target",
    )
    assert np.ptp(np.array(robot.states)[:, :3], axis=0).max() < 0.3


@pytest.mark.mujoco
def test_an_arms_tool_follows_a_conveyor():
    from benchmarks.jobs import conveyor

    (error,) = conveyor(100).values()
    assert error < 4  # mm


def test_poses_that_stream_lead_one_goal_closely_and_it_ends_at_the_last(rov):
    robot = rov(CALM)

    def stream():
        for number in range(100):
            pose = from_pose(f"pose-{number}", [0.04 * number, 0, -4], 0.0)
            robot.server.submit(dataclasses.replace(pose, stream="poses"))
            yield from robot.wait(0.199)

    play(robot, stream, 20)
    times, seen = places(robot, 10)
    trail = (0.2 * (times + DELAY - 1.1) - seen[:, 0])[times < 20]
    assert [state for _, state in states(robot)] == ["planning", "executing", "succeeded"]
    assert np.abs(trail).max() < 0.07
    assert seen[-1, :3] == pytest.approx([3.96, 0, -4], abs=0.05)


def test_a_route_that_is_sent_again_goes_on_from_where_the_robot_is(rov):
    robot = rov(CALM)

    def resend():
        for number in range(12):
            points = [[x, 0.01 * number * x, -4] for x in np.linspace(0, 5, 26)]
            route = from_path(f"route-{number}", points, turns=True)
            robot.server.submit(dataclasses.replace(route, stream="routes"))
            yield from robot.wait(0.7)

    play(robot, resend, lambda: robot.until("route-0"))
    seen = places(robot, 3)[1]
    assert states(robot) == [("route-0", one) for one in ("planning", "executing", "succeeded")]
    assert seen[:-10, 6].min() > 0.1
    assert seen[-1, :2] == pytest.approx([5, 0.55], abs=0.15)
    assert len(robot.folder.goals.read()) == 1


@pytest.mark.parametrize("points", [[[5, 3], [1.8, 3], [1.8, -1]], [[5, 0], [0, 0]]])
def test_another_route_that_passes_the_robot_is_driven_whole(rov, points):
    robot = rov(CALM)

    def route(name, level):
        request = from_path(name, [[*one, -4] for one in level], turns=False)
        return lambda: robot.server.submit(dataclasses.replace(request, stream="routes"))

    play(robot, route("a", [[0, 0], [5, 0]]), 4, route("b", points), lambda: robot.until("b"))
    assert np.array(robot.states)[:, 0].max() > 4.8


@pytest.mark.parametrize(("x", "heading"), [(1.5, math.nan), (2.1, 0.0)])
def test_a_bad_pose_in_a_stream_is_rejected_by_itself(rov, x, heading):
    robot = rov(CALM, f"safety.zones=[{WALL}]")

    def pose(name, *given):
        request = dataclasses.replace(from_pose(name, *given), stream="poses")
        return lambda: robot.server.submit(request)

    first, second = pose("a", [1.5, 0, -4], 0.0), pose("b", [x, 0, -4], heading)
    play(robot, first, 1, second, lambda: robot.until("a"))
    assert states(robot)[-2:] == [("b", "rejected"), ("a", "succeeded")]


def test_a_goal_and_the_station_after_it_stay_put_in_a_frame_that_is_corrected(rov):
    robot, frame = rov(CALM), np.eye(4)

    def correct(turn, shift):
        return lambda: np.copyto(frame, pose_of(rotation_of([0, 0, turn]), shift))

    goal = from_text("{id: a, goal: hold, target: [2, 0, -4], heading: 0, duration: 20}", "")
    submit = lambda: robot.server.submit(dataclasses.replace(goal, frame=frame.copy))  # noqa: E731
    play(robot, submit, 8, correct(0.3, [0, 1, 0]), lambda: robot.until("a"))
    assert robot.statuses[-1][1]["state"] == "succeeded"
    assert robot.states[-1][:4] == pytest.approx([*frame[:3] @ [2, 0, -4, 1], 0.3], abs=0.06)
    play(robot, correct(0.3, [-1, 1, 0]), 10)
    assert robot.states[-1][:3] == pytest.approx(frame[:3] @ [2, 0, -4, 1], abs=0.06)
    assert np.abs(np.diff(robot.commands, axis=0)).max() < 0.21
    robot.server.cancel()
    kept = robot.states[-1][:3]
    play(robot, correct(0.3, [2, 1, 0]), 6)
    assert robot.states[-1][:3] == pytest.approx(kept, abs=0.06)


def test_an_orbit_keeps_its_distance_and_faces_its_centre(rov):
    robot = rov(CALM)
    (end,) = play(robot, "{goal: orbit, centre: [3, 0, -4], distance: 2, speed: 0.3, turns: -1}")
    seen = places(robot, 10)[1]
    towards = 3 - seen[:, 0] - 1j * seen[:, 1]
    assert end["state"] == "succeeded"
    assert np.abs(np.abs(towards) - 2).max() < 0.08
    assert np.abs(np.angle(towards * np.exp(-1j * seen[:, 3]))).mean() < 0.06
    assert seen[20, 1] > 0.5


def test_a_free_heading_faces_the_current_and_is_not_judged(rov):
    robot = rov(CALM, "simulation.current=[0, 0.3, 0]", "plant.current=[0, 0.3, 0]")
    (end,) = play(robot, 20, "{goal: hold, heading: free, duration: 40}")
    assert end["state"] == "succeeded"
    assert robot.states[-1][3] == pytest.approx(-math.pi / 2, abs=0.3)


def test_a_hull_with_less_drag_sideways_turns_its_side_to_the_current():
    changes = "task.heading=free", "simulation.current=[0.3, 0, 0]"
    broad = "simulation.quadratic_drag=[300, 100, 190, 1, 1, 1]"
    for more, expected in (((), math.pi), ((broad,), -math.pi / 2)):
        (heading,) = load_mission("bluerov2_hold", [*changes, *more]).reference.tables.heading
        assert shortest_turn(heading - expected) == pytest.approx(0)


def test_a_speed_that_the_model_cannot_keep_is_lowered_and_reported(rov):
    robot = rov(CALM, "simulation.thruster_limit=14")
    (end,) = play(robot, "{goal: route, waypoints: [[6, 0, -4], [6, 2, -4]], speed: 0.9}")
    assert end["state"] == "succeeded"
    assert "its speed is lowered to 0." in robot.statuses[1][1]["reason"]
    assert end["reward"] > -0.15


def test_a_route_waits_for_a_vehicle_that_is_weaker_than_its_model(rov):
    robot = rov(CALM, "plant.thruster_limit=8")
    (end,) = play(robot, "{goal: route, waypoints: [[5, 0, -4], [5, 3, -4]], speed: 0.45}")
    x, y = np.array(robot.states)[:, :2].T
    assert end["state"] == "succeeded"
    assert "longer, to wait for the robot" in end["reason"]
    assert np.minimum(np.abs(y), np.abs(x - 5)).max() < 0.3
    assert "error" in goals_page(robot.folder, robot.mission)


def test_a_route_that_makes_no_headway_fails_by_name(rov):
    robot = rov(CALM)
    held = lambda: setattr(robot, "takes", lambda command: command * [0.02, 1, 1, 1])  # noqa: E731
    (end,) = play(robot, held, "{goal: route, waypoints: [[9, 0, -4]]}")
    assert end["state"] == "failed"
    assert robot.seconds < 60


@pytest.mark.parametrize(
    "goal",
    [
        {"goal": "carry", "target": [5, 0.5, -5], "duration": 5},
        {"goal": "hold", "target": [5, 0.5, -5], "duration": 5},
        {"goal": "route", "waypoints": [[5, 2, -5], [5, 0.5, -5]]},
        {"goal": "route", "waypoints": [[5, 0.5, -5]], "duration": 11},
    ],
)
def test_a_goal_behind_a_zone_gets_a_way_round(rov, goal):
    robot = rov(CALM, f"safety.zones=[{WALL}]")
    (end,) = play(robot, json.dumps(goal))
    x, y = np.array(robot.states)[:, :2].T
    assert end["state"] == "succeeded"
    assert y[(x > 1.5) & (x < 3.5)].min() > 3.5
    assert (x[-1], y[-1]) == pytest.approx((5, 0.5), abs=0.3)


def test_a_goal_that_no_way_leads_to_is_rejected_at_once(rov):
    robot = rov(CALM, f"safety.zones=[{WALL.replace('3]', '30]')}]")
    (end,) = play(robot, "{id: a, goal: reach, target: [5, 0, -4]}")
    assert states(robot) == [("a", "rejected")]
    assert "no way to [5.0, 0.0, -4.0]" in end["reason"]


def test_the_way_home_leads_round_a_zone():
    from benchmarks.wired_robot import WiredRobot

    round_it = "task.waypoints=[[0, 4, -3], [5, 4, -3], [5, 0, -3]]"
    changes = "task.goal=route", "task.duration=null", round_it, f"safety.zones=[{WALL}]"
    robot = WiredRobot(
        "bluerov2_survey",
        [*changes, "task.lawnmower=null", "task.closed=false", "plant.reset=home", *DEEP, SITE],
    )
    assert [robot.run().episode.status for _ in range(2)] == ["ok", "ok"]
    assert not any(map(robot.mission.robot_task.violation, robot.states))


def test_a_goal_that_goes_by_a_target_is_served_and_comes_last(served):
    with pytest.raises(InputError, match="send it to `dps serve`"):
        load_mission("bluerov2_dock", ["task.goal=dock"])
    robot = served(name="remus100_survey")
    (end,) = play(robot, 3, "{goal: follow}")
    assert "follow is for a vehicle that hovers" in end["reason"]
    with pytest.raises(InputError, match="cannot come after a follow or a dock"):
        load_mission("auv", ["task.goal=legs", "task.legs=[{goal: dock}, {goal: hold}]"])
