"""`dps serve` in one process. Each piece of planning is charged a fixed time."""

import dataclasses
import json

import numpy as np
import pytest
from serving_support import DEEP, UPSTREAM, play, send, states

from benchmarks.served_robot import ServedRobot
from dps_ros.control.screening import predicted
from dps_ros.execution.orders import Correction, Order
from dps_ros.serving.requests import from_pose, from_text

pytestmark = pytest.mark.slow


def test_no_plan_gives_up_its_depth_to_stem_a_current_that_is_too_strong(served):
    robot = served("simulation.current=[0, 0.5, 0]", name="bluerov2_mission", piece=0.0005)
    route = "{id: a, goal: route, waypoints: [[0, -1.2, -1]], speed: 0.15}"
    play(robot, send(robot, route), lambda: robot.until("a", "executing"))
    assert np.ptp(robot.predicted_path[:, 2]) < 0.25


def test_it_is_not_ready_before_a_report_has_brought_a_state(served):
    robot, reports = served(), []
    robot.server.hear = reports.append
    play(robot)
    del robot.server.hear
    robot.server.hear(dataclasses.replace(reports[-1], rows=reports[-1].rows[:0]))
    assert robot.server.dispatcher.present
    assert not robot.server.is_ready
    robot.server.hear(reports[-1])
    assert robot.server.is_ready


def test_it_goes_upstream_first_where_its_own_controller_misses(served):
    robot = served(piece=0.002)
    (end,) = play(robot, UPSTREAM)
    mission = robot.mission
    alone = Order(1, ({"goal": "reach", "target": [4, 1, -4.8]},), (0, 0, 0)).reference(
        mission.robot_task
    )
    base = predicted(
        mission.robot_task,
        Correction().law(alone),
        alone,
        mission.plant_world.conditions,
        alone.start,
    )
    assert states(robot) == [("up", "planning"), ("up", "executing"), ("up", "succeeded")]
    assert end["reward"] > 2 > 0 > base.reward
    assert robot.statuses[1][0] - robot.statuses[0][0] < 2


def test_a_new_goal_replaces_the_old_without_a_jolt_and_it_stays_at_a_pose(served):
    robot = served(*DEEP)
    pose = lambda: robot.server.submit(from_pose("b", [-1, 1, -3], 1.0))  # noqa: E731
    play(robot, send(robot, "{id: a, goal: reach, target: [8, 0, -3]}"), 6, pose, 45)
    assert states(robot)[2:] == [
        ("b", "planning"),
        ("a", "cancelled"),
        ("b", "executing"),
        ("b", "succeeded"),
    ]
    assert robot.statuses[3][1]["reason"] == "b replaced it"
    assert np.abs(np.diff(robot.commands[:-1], axis=0)).max() <= 0.1 + 1e-9
    assert robot.states[-1][:4] == pytest.approx([-1, 1, -3, 1], abs=0.15)


def test_a_stream_of_goals_does_not_hold_the_robot_up(served):
    robot = served(*DEEP)
    play(robot, *[send(robot, "{goal: reach, target: [8, 0, -3]}"), 0.1] * 60, 3)
    assert robot.states[-1][0] > 1
    assert [state for _, state in states(robot)].count("cancelled") == 59


def test_a_bad_goal_is_rejected_with_its_cause_and_the_robot_stays(served):
    causes = {
        "{goal: reach, target: [99, 0, -3]}": "[99.0, 0.0, -3.0] is not inside safety.fence",
        "{goal: reach, target: [0, 0, 2]}": "target: is above the surface",
        "{goal: reach, target: [20, 0, -3], duration: 2}": "target: is out of reach in 2 s",
        "{goal: reach, target: [1, .nan, -3]}": "target: expected a",
        "{goal: reach, targte: [1, 0, -3]}": "did you mean 'target'?",
        "{goal: route, waypoints: [[5, 0, -3]], speed: 3}": "above safety.max_command",
        "{goal: hold, altitude: 2}": "altitude: no valid range",
        "{goal: 'examples/own_goal/orbit.py:Orbit'}": "is not known",
        "{legs: [{goal: 'os:system'}]}": "is not known",
        "{goal: hold, duration: 1e9}": "duration: must be at most",
        "{legs: 3}": "legs: expected a list",
        "{legs: []}": "expected a list of goals",
        "{id: [1], goal: hold}": "id: expected a short text",
        "!!python/object/apply:os.system [ls]": "the goal",
        "{goal: reach": "the goal",
        "": "expected keys and values",
    }
    robot = served(*DEEP)
    for end, cause in zip(play(robot, *causes, 5), causes.values(), strict=True):
        assert end["state"] == "rejected"
        assert cause in end["reason"]
    assert robot.states[-1][:3] == pytest.approx([0, 0, -3], abs=0.3)


def test_a_mission_reports_each_leg(served):
    legs = [
        {"goal": "route", "waypoints": [{"from_start": [1, 0, 0]}]},
        {"goal": "hold", "duration": 3},
    ]
    robot = served(*DEEP)
    (end,) = play(robot, json.dumps({"id": 7, "legs": legs}))
    assert (end["id"], end["state"]) == (7, "succeeded")
    assert list(end["predicted"]) == list(end["measured"]) == ["", "1 route", "2 hold"]
    assert "leg 2 hold: predicted" in robot.lines[-1]


def test_a_hold_is_not_given_up_for_the_reach_that_follows(served):
    robot = served(*DEEP)
    (end,) = play(robot, "{legs: [{goal: hold, duration: 10}, {goal: reach, target: [-8, 0, -3]}]}")
    assert end["state"] == "succeeded"


def test_a_goal_that_breaks_a_limit_beyond_the_plans_reach_is_rejected(served):
    robot = served("task.start=[0, 0, -3]", "safety.fence=[[-4, -9, -9], [9, 9, 1]]")
    play(robot, send(robot, "{goal: hold, duration: 200}"), 2)
    assert states(robot)[-1] == ("unnamed", "rejected")
    assert "crossed the fence" in robot.statuses[-1][1]["reason"]


def test_a_pose_on_the_map_keeps_the_depth_that_the_vehicle_has(served):
    robot = served(*DEEP)
    play(robot, send(robot, "{goal: reach, target: [0, 0, -9]}"), 3)
    assert robot.server.height == pytest.approx(robot.states[-1][2], abs=0.1)


def test_a_current_that_turns_is_taken_up_with_no_lasting_offset(served):
    robot = served("simulation.integral_rate=0", name="bluerov2_hold", piece=0.004)
    estimator, physics = robot.server._learner.estimator, robot.physics

    def turn():
        physics._record = physics._record._replace(current=(0.05, -0.3, 0.0))

    play(robot, 15, turn, 35)
    assert estimator.surroundings.values == pytest.approx([0.05, -0.3], abs=0.12)
    offset = np.mean(robot.states[-100:], axis=0)[:3] - robot.executor.job.reference.at(0).position
    assert np.abs(offset).max() < 0.03  # PD alone stays 0.3 m off.


def test_an_old_estimate_counts_for_less(served):
    sea = served().server._learner.estimator.surroundings
    spreads = [np.sqrt(np.diag(sea.aged(seconds).covariance)) for seconds in (0, 600, 1e6)]
    assert (spreads[0] < spreads[1]).all()
    assert spreads[2] == pytest.approx(sea.widest)


def test_a_robot_that_strays_from_its_model_loses_its_planned_correction(served):
    robot = served(piece=0.004)

    def lose_the_heave():
        robot.takes = lambda command: np.add(command, [0, 0, 0.35, 0])

    def note():
        planned.append(robot.server.dispatcher.order.correction.heights.any())

    planned = []
    play(robot, send(robot, UPSTREAM), 6, note, lose_the_heave, 12, note)
    assert any("no longer matches its model" in line for line in robot.lines)
    assert planned == [True, False]


def test_approval(served):
    robot = served(*DEEP, "safety.approve=true", "plant.operator_timeout=10")
    goal, answers = send(robot, "{id: a, goal: reach, target: [2, 0, -3], duration: 8}"), []

    def answer(yes):
        return lambda: answers.append((robot.server.answer(approved=yes), robot.states[-1][0]))

    play(robot, answer(True), goal, 5, answer(False), goal, 15, goal, 5, answer(True), 10)
    ends = ["rejected"], ["cancelled"], ["executing", "succeeded"]
    assert [state for _, state in states(robot)] == [
        one for end in ends for one in ("planning", "awaiting_approval", *end)
    ]
    assert [taken for taken, _ in answers] == [False, True, True]
    assert max(abs(x) for _, x in answers) < 0.3


def test_a_fault_ends_the_goal_and_it_is_not_taken_up_again(served):
    robot = served(*DEEP)

    def blind():
        robot.reports = lambda state: state + 1.5 * np.eye(8)[3]
        yield from robot.wait(0.6)
        robot.reports = lambda state: state

    far = send(robot, "{id: a, goal: reach, target: [8, 0, -3]}")
    (after,) = play(robot, far, 4, blind, 20, "{goal: hold, duration: 1}")
    assert states(robot)[2] == ("a", "failed")
    assert "a jump in heading" in robot.statuses[2][1]["reason"]
    assert after["state"] == "succeeded"
    assert robot.states[-1][0] < 2


def test_a_silent_planner_ends_the_goal(served):
    robot = served(*DEEP)

    def fall_silent():
        robot.executor.abandon("the planner went silent")

    play(robot, send(robot, "{id: a, goal: reach, target: [9, 0, -3]}"), 3, fall_silent, 7)
    assert robot.statuses[-1][1]["reason"] == "the planner went silent"


@pytest.mark.mujoco
@pytest.mark.long
def test_an_arm_goes_over_its_wall_and_refuses_what_is_in_it(served):
    robot = served(name="manipulator", piece=0.02)
    targets = ([0.45, 0.3, 0.15], [0.5, 0, 0.1], [3, 0, 0])
    over, inside, far = play(
        robot, *(json.dumps({"goal": "carry", "target": one}) for one in targets)
    )
    assert over["state"] == "succeeded"
    assert "is not clear" in inside["reason"]
    assert "out of the arm's reach" in far["reason"]
    assert (
        min(
            robot.mission.robot_task.robot.mechanism.distances(one[:6]).min()
            for one in robot.states
        )
        > 0
    )


@pytest.mark.mujoco
def test_an_arm_follows_a_trajectory_within_its_radius(served):
    robot, pose = served(name="manipulator"), [-0.9, 0.4, 1.3, 0, 0.9, 0.3]
    names = list(robot.mission.robot_task.axes.names)
    plan = {"joint_names": names, "points": [{"positions": pose, "time_from_start": 3}]}
    (end,) = play(robot, json.dumps({"id": "t", "goal": "trajectory", "trajectory": plan}))
    assert end["state"] == "succeeded"
    assert robot.states[-1][:6] == pytest.approx(pose, abs=0.05)


@pytest.mark.mujoco
def test_an_arm_keeps_its_whole_posture_at_start_up_and_after_a_goal(served):
    robot = served("task.orientation=[3.0, 0, 0.5]", name="manipulator")
    start, pose = robot.mission.reference.start, [-0.7, 0.55, 1.45, 0, 0.9, 1.5]
    names = list(robot.mission.robot_task.axes.names)
    points = [{"positions": pose, "time_from_start": seconds} for seconds in (6, 7)]
    plan, marks = {"joint_names": names, "points": points}, []

    def mark():
        marks.append(robot.states[-1][:6])

    goal = json.dumps({"goal": "trajectory", "trajectory": plan})
    (end,) = play(robot, 5, mark, goal, 1, mark, 12, mark)
    assert end["state"] == "succeeded"
    assert marks[0] == pytest.approx(start, abs=0.01)
    assert marks[2] == pytest.approx(marks[1], abs=0.005)
    assert marks[2] == pytest.approx(pose, abs=0.05)


def test_a_turn_ends_with_its_goal_and_a_pose_gets_the_time_to_turn(served):
    robot, headings = served(*DEEP), []

    def note():
        headings.append(robot.states[-1][3])

    def cancel():
        robot.server.cancel()

    def turn():
        robot.server.submit(from_pose("about", [0, 0, -3], -2.5))
        assert (yield from robot.until("about"))["state"] == "succeeded"

    play(robot, send(robot, "{goal: hold, heading: 3}"), 3.5, cancel, 0.3, note, 10, note, turn)
    assert 0.3 < headings[0] < 2
    assert headings[1] == pytest.approx(headings[0], abs=0.15)
    assert np.cos(robot.states[-1][3] + 2.5) > np.cos(0.2)


@pytest.mark.parametrize(
    ("limit", "away", "back"),
    [
        ("safety.fence=[[-9, -9, -9], [2, 9, 1]]", 3, [0, 0, -3]),
        ("safety.zones=[{keep: outside, centre: [3.5, 0], radius: 1.5}]", 3, [0, 0, -3]),
    ],
    ids=["fence", "zone"],
)
def test_a_robot_that_is_past_a_limit_can_be_sent_back_and_no_further(served, limit, away, back):
    robot = served(*DEEP, "task.target=[0, 0, -3]", limit)

    def carry_off():
        robot.executor.pause()
        robot.physics._body[0] = away
        yield from robot.wait(2)
        robot.executor.resume()

    further, home = (f"{{goal: route, waypoints: [{place}]}}" for place in ([3.5, 0, -3], back))
    refused, returned = play(robot, carry_off, 5, further, home, 5)
    assert (refused["state"], returned["state"]) == ("rejected", "succeeded")
    assert robot.states[-1][:3] == pytest.approx(back, abs=0.3)


@pytest.mark.parametrize(
    ("zone", "way"),
    [
        ("{keep: outside, centre: [7, 0], radius: 4.2}", [[7, 0, -3], [12, 0, -3]]),
        ("{keep: inside, centre: [0, 0], radius: 2.8}", [[8, 0, -3], [0, 0, -3]]),
    ],
    ids=["through it", "further out"],
)
def test_a_zone_still_binds_a_robot_that_is_just_past_its_edge(served, zone, way):
    robot = served(*DEEP, "task.target=[0, 0, -3]", f"safety.zones=[{zone}]")

    def carry_off():
        robot.executor.pause()
        robot.physics._body[0] = 3
        yield from robot.wait(2)
        robot.executor.resume()

    (end,) = play(robot, carry_off, 5, f"{{goal: route, waypoints: {way}}}")
    assert end["state"] == "rejected"
    assert "safety.zones[0]" in end["reason"]


def test_a_goal_does_not_wait_for_an_arm_whose_states_have_stopped(served):
    robot = served(name="arm", piece=0.1)
    behind_the_wall = robot.mission.reference.goal.settings.target
    robot.navigation = lambda reading: None if 3 < robot.seconds < 20 else reading
    (end,) = play(robot, 2, json.dumps({"goal": "carry", "target": behind_the_wall}), 25)
    assert (end["state"], robot.statuses[-1][0] < 5) == ("cancelled", True)
    assert not np.any(robot.commands)


def test_a_goal_whose_replacement_was_refused_can_be_replaced_again(served):
    robot = served(*DEEP, piece=0.1)
    submit = robot.executor.submit

    def refuse_the_second(order):
        submit(dataclasses.replace(order, stops=9) if order.number == 2 else order)

    robot.executor.submit = refuse_the_second
    slow = send(robot, "{id: a, goal: route, speed: 0.1, waypoints: [[8, 0, -3]]}")
    refused, third = play(robot, slow, 4, *["{goal: hold, duration: 2}"] * 2)
    assert (refused["state"], third["state"]) == ("failed", "succeeded")
    assert robot.seconds < 15


def test_a_disarm_in_an_outage_ends_the_goal_too(served):
    robot = served(*DEEP)
    robot.navigation = lambda reading: None if 6 < robot.seconds < 14 else reading
    robot.refusal = lambda: "it is disarmed" if 7 < robot.seconds < 12 else None
    robot.ask = robot.requests.append
    (end,) = play(robot, "{goal: route, waypoints: [[4, 0, -3]]}", 12)
    assert (end["state"], end["reason"]) == ("failed", "it is disarmed")
    assert not robot.held.any()


def test_the_status_changes_as_the_robot_stops_for_an_outage(served):
    robot = served(*DEEP)
    robot.navigation = lambda reading: None if 8 < robot.seconds < 14 else reading
    (end,) = play(robot, "{id: a, goal: route, waypoints: [[4, 0, -3]]}")
    after = ["planning", "executing", "suspended", "executing", "succeeded"]
    assert [state for _, state in states(robot)] == after, end
    assert robot.statuses[2][0] < 8.7
    assert "no new state" in robot.statuses[2][1]["reason"]


def test_a_disarm_ends_the_goal_at_once_by_name(served):
    robot = served(*DEEP)
    robot.refusal = lambda: "it is disarmed" if robot.seconds > 6 else None
    robot.ask = robot.requests.append
    (end,) = play(robot, "{goal: route, waypoints: [[4, 0, -3]]}", 3)
    assert (end["state"], end["reason"]) == ("failed", "it is disarmed")
    assert robot.statuses[-1][0] < 6.3
    assert not robot.held.any()


@pytest.mark.parametrize(
    ("text", "name", "fault"),
    [
        (json.dumps({"id": "fish \N{FISH}", "goal": "hold"}), "fish \N{FISH}", ""),
        (json.dumps({"waypoints": [[0, 0, 0]] * 6000, "id": "long"}), "long", "20,000 values"),
        ("{goal: [hold, id: 7}", 7, "the goal"),
        ("goal: hold\nid: my goal\ngoal: reach", "my goal", "duplicate"),
        (json.dumps({"id": 1.5, "goal": "hold"}), 1.5, "id: expected"),
        (json.dumps({"id": "big", "legs": [{"goal": "hold"}] * 1001}), "big", "the limit is 1,000"),
        (json.dumps({"id": "huge", "note": "x" * 2_000_000}), "huge", "longer than"),
    ],
    ids=range(7),
)
def test_any_goal_is_answered_under_its_own_id(text, name, fault):
    request = from_text(text, "unnamed")
    assert request.id == name
    assert fault in request.fault
    assert bool(fault) == bool(request.fault)


def test_a_goal_in_open_water_sets_off_at_once(served):
    robot = served(*DEEP)
    (end,) = play(robot, "{goal: carry, target: [2, 1, -4], duration: 20}")
    assert end["state"] == "succeeded"
    assert robot.statuses[1][0] - robot.statuses[0][0] < 0.31


@pytest.mark.parametrize("piece", [0.004, 0.3], ids=["idle", "busy"])
def test_a_pose_behind_a_wall_is_refused_however_slow_the_computer(served, piece):
    wall = "safety.zones=[{keep: outside, polygon: [[3, -70], [6, -70], [6, 70], [3, 70]]}]"
    site = "safety.fence=[[-60, -60, -20], [60, 60, 1]]", "task.target=[1, 0, -3]"
    robot = served(*DEEP, *site, wall, piece=piece)
    play(robot, lambda: robot.server.submit(from_pose("far", [10, 0, -3], 0.0)), 25)
    assert states(robot)[-1] == ("far", "rejected")
    assert np.abs(np.array(robot.states)[:, :3] - [0, 0, -3]).max() < 0.5


def test_a_hold_that_the_current_would_carry_off_is_refused(served):
    robot = served("task.start=[0, 0, -3]", "safety.fence=[[-90, -9, -9], [9, 9, 1]]")
    (end,) = play(robot, "{goal: hold, duration: 60}")
    assert end["state"] == "rejected"
    assert "further off than it began" in end["reason"]


def test_a_plan_ends_by_itself_if_no_other_follows():
    plan = Correction(np.array([0.0, 2.0]), np.full((2, 3), 0.4)).ending()
    assert plan.at(np.array([2.0, 3.0, 60.0]))[:, 0].tolist() == [0.4, 0, 0]


@pytest.mark.mujoco
def test_a_trajectory_that_is_too_fast_for_the_arm_is_refused(served):
    robot, pose = served(name="manipulator", piece=0.1), [-0.7, 0.55, 1.45, 0, 0.9, 2.8]
    names = list(robot.mission.robot_task.axes.names)
    plan = {"joint_names": names, "points": [{"positions": pose, "time_from_start": 0.5}]}
    (end,) = play(robot, json.dumps({"goal": "trajectory", "trajectory": plan}))
    assert end["state"] == "rejected"
    assert not np.any(robot.commands)


def test_with_adapt_it_repeats_its_own_goal_until_that_is_cancelled(served):
    robot = served("online.adapt=true", "task.duration=5", name="bluerov2_hold")
    play(robot, 18, lambda: robot.server.cancel() and None, 8)
    ends = [one for one in states(robot) if one[1] not in ("planning", "executing")]
    assert ends[-2:] == [("episode-3", "succeeded"), ("episode-4", "cancelled")]


def test_with_adapt_a_lap_that_was_paused_is_finished_along_the_route(served):
    square = "task.waypoints=[[4, 0, -3], [4, 4, -3], [0, 4, -3]]", "task.closed=true"
    robot = served(*DEEP, "task.goal=route", *square, "task.speed=0.25", "online.adapt=true")
    play(robot, 33, robot.executor.pause, 2, lambda: robot.executor.resume() and None, 50)
    assert np.abs(np.array(robot.states)[:, :2] - 2).max(axis=1).min() > 1.6
    assert states(robot)[-3:] == [
        ("episode-2", "succeeded"),
        ("episode-3", "planning"),
        ("episode-3", "executing"),
    ]


def test_while_the_regulator_is_out_a_goal_is_planned_for_the_base_controller(served):
    robot = served("online.freeze_model=true", name="bluerov2_hold")
    robot.executor.regulator.fader._wait = 300.0
    play(robot, 10, "{goal: hold, duration: 15}")
    assert not robot.server.dispatcher.order.correction.response.size


@pytest.mark.parametrize("limit", [0.2, 0.03])
def test_under_a_limit_on_acceleration_it_overshoots_no_more_than_pd(tmp_path, limit):
    def lowest(name, *changes):
        robot = ServedRobot("auv", tmp_path / name, [*DEEP, *changes], piece=0.01)
        play(robot, "{goal: carry, target: [0, 0, -5], duration: 30}")
        return np.min(robot.states, axis=0)[2]

    gentle = f"safety.max_acceleration={limit}", "online.freeze_model=true"
    assert lowest("ours", *gentle) > lowest("alone", *gentle, "safety.max_correction=0") - 0.15
