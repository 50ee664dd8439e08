"""`dps serve` in one process. Each piece of planning is charged a fixed time."""

import dataclasses
import json

import numpy as np
import pytest

from benchmarks.foreign_vehicle import draw_plant
from benchmarks.served_robot import ServedRobot
from dps_ros.errors import InputError
from dps_ros.execution.orders import Correction, Order
from dps_ros.serving.requests import from_pose, from_text
from dps_ros.tasks.robot.screening import predicted

pytestmark = pytest.mark.slow
UPSTREAM = "{id: up, goal: reach, target: [4, 1, -4.8]}"
DEEP = ("task.start=[0, 0, -3]", "simulation.current=[-0.15, 0, 0]", "plant.current=[-0.15, 0, 0]")


@pytest.fixture
def served(tmp_path):
    return lambda *changes, name="auv", piece=0.01, **more: ServedRobot(
        name, tmp_path / "kept", changes, piece=piece, **more
    )


def play(robot, *steps):
    """Each is a goal's text, seconds to wait, or a function. It returns each goal's last status."""
    ends = []

    def script():
        yield from robot.wait(1)
        for step in steps:
            if isinstance(step, str):
                ends.append((yield from robot.goal(step)))
            elif callable(step):
                yield from step() or ()
            else:
                yield from robot.wait(step)

    robot.play(script())
    return ends


def send(robot, text):
    return lambda: robot.server.submit(from_text(text, "unnamed"))


def states(robot):
    return [(one["id"], one["state"]) for _, one in robot.statuses]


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


def test_a_limit_beyond_the_plans_reach_is_warned_of(served):
    robot = served("task.start=[0, 0, -3]", "safety.fence=[[-4, -9, -9], [9, 9, 1]]")
    play(robot, send(robot, "{goal: hold, duration: 200}"), 2)
    assert "crossed the fence" in robot.statuses[-1][1]["reason"]


def test_a_pose_on_the_map_keeps_the_depth_that_the_vehicle_has(served):
    robot = served(*DEEP)
    play(robot, send(robot, "{goal: reach, target: [0, 0, -9]}"), 3)
    assert robot.server.height == pytest.approx(robot.states[-1][2], abs=0.1)


def test_a_current_that_turns_is_noticed_and_planned_for(served):
    robot = served("simulation.integral_rate=0", name="bluerov2_hold", piece=0.004)
    tracker, physics = robot.server._learner.tracker, robot.physics

    def turn():
        physics._record = physics._record._replace(current=(0.05, -0.3, 0.0))

    play(robot, 15, turn, 15)
    assert next(at for at, change in robot.plans if change > 16) < 21
    assert tracker.surroundings.values == pytest.approx([0.05, -0.3], abs=0.12)
    assert np.ptp(np.array(robot.states[-30:])[:, :3], axis=0).max() < 0.25


def test_an_old_estimate_counts_for_less(served):
    sea = served().server._learner.tracker.surroundings
    spreads = [np.sqrt(np.diag(sea.aged(seconds).covariance)) for seconds in (0, 600, 1e6)]
    assert (spreads[0] < spreads[1]).all()
    assert spreads[2] == pytest.approx(sea.widest)


def test_a_robot_that_strays_from_its_model_is_left_to_its_own_controller(served):
    robot = served(*DEEP)

    def lose_the_heave():
        robot.takes = lambda command: np.add(command, [0, 0, 0.35, 0])

    def note():
        corrected.append(not robot.server.dispatcher.order.correction.is_none)

    corrected = []
    play(robot, send(robot, "{goal: hold, target: [0.9, 0, -3]}"), 3, note, lose_the_heave, 7, note)
    assert any("strays from its model" in line for line in robot.lines)
    assert corrected == [True, False]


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
        robot.reports = lambda state: state * np.nan
        yield from robot.wait(0.2)
        robot.reports = lambda state: state

    far = send(robot, "{id: a, goal: reach, target: [8, 0, -3]}")
    (after,) = play(robot, far, 4, blind, 20, "{goal: hold, duration: 1}")
    assert states(robot)[2] == ("a", "failed")
    assert "not finite" in robot.statuses[2][1]["reason"]
    assert after["state"] == "succeeded"
    assert robot.states[-1][0] < 2


def test_a_silent_planner_ends_the_goal(served):
    robot = served(*DEEP)

    def fall_silent():
        robot.steward.offer = lambda order: None

    play(robot, send(robot, "{id: a, goal: reach, target: [9, 0, -3]}"), 3, fall_silent, 7)
    assert robot.statuses[-1][1]["reason"] == "the planner went silent"


@pytest.mark.long
def test_what_it_has_driven_improves_the_model_after_a_kill(served):
    plant = draw_plant(100, (0.2, 0.25), 1.0, layered=False)
    options = {"name": "bluerov2_hold", "foreign": plant}
    route = "{goal: route, lawnmower: {length: 2, spacing: 1, lines: 2}, speed: 0.3}"
    first = served(**options)
    before = first.server._learner.tracker.model
    play(first, 5, route)
    second = served(**options)
    assert second.server._repertoire.recall(json.loads(first.folder.goals.read_text())["legs"])
    second._pool.grant = lambda seconds, grant=second._pool.grant: grant(100)
    play(second, 1)
    tracker = second.server._learner.tracker
    assert tracker.model.usual_error < before.usual_error
    assert (before.is_fitted, tracker.model.is_fitted) == (False, True)
    assert tracker.surroundings.values == pytest.approx(plant.current, abs=0.15)
    assert served(**options).server._learner.tracker.model.belief.mean == pytest.approx(
        tracker.model.belief.mean
    )


def test_a_changed_limit_does_not_make_a_model_fitted(served):
    served().server.close()
    assert not served("safety.max_command=0.4").server._learner.tracker.model.is_fitted


@pytest.mark.parametrize("name", ["model.json", "corrections.json", "serve.json"])
@pytest.mark.parametrize("text", ["{", '{"format": 1, "goals": {"a": 1}}', '{"format": 2}'])
def test_a_damaged_folder_is_named_and_left_as_it_is(served, name, text):
    (path := served().folder.path / name).write_text(text)
    with pytest.raises(InputError, match="kept"):
        served()
    assert path.read_text() == text


def test_a_folder_of_another_robot_or_of_a_run_is_refused(served, tmp_path):
    served()
    with pytest.raises(InputError, match="another robot"):
        served(name="bluerov2")
    (tmp_path / "kept" / "serve.json").unlink()
    with pytest.raises(InputError, match="is no folder of dps serve"):
        served()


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
