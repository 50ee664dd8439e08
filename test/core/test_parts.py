"""Goals, controllers and starts, and that any of them goes with any robot."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from dps_ros.control.live import LiveEpisode
from dps_ros.controllers import Kinematics
from dps_ros.errors import InputError
from dps_ros.mission.mission import build_mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.store.run_folder import RunFolder
from support import ROOT

SLIDING = f"{ROOT}/examples/own_controller_class/sliding.py:Sliding"
STILL = {"current": [0, 0, 0]}


def mission_of(task, **sections):
    return build_mission({"task": {"name": "vehicle"} | task, **sections})


def episode(mission, theta=None, index=0):
    trial = Trial(np.zeros(mission.policy.size) if theta is None else theta)
    return mission.task.run(
        mission.policy, trial, mission.simulation.conditions, mission.rng("test", index)
    )


def scored(mission, offsets):
    """An episode that is `offsets(time)` off its reference."""
    places, live = (
        mission.reference.tables.position,
        LiveEpisode(mission.robot_task, mission.policy.idle, mission.reference),
    )
    for step, seconds in enumerate(mission.reference.times):
        state = np.zeros(12)
        state[:3] = places[step % len(places)] + offsets(seconds)
        live.observe(step, seconds, state)
    return live.conclude()


@pytest.mark.parametrize("controller", ["pd", "pid", "external", SLIDING], ids=lambda c: c[-7:])
@pytest.mark.parametrize("goal", ["reach", "hold", "route", "carry"])
@pytest.mark.parametrize("robot", ["auv", "vehicle", "arm"])
def test_any_goal_goes_with_any_robot_and_any_controller(robot, goal, controller):
    start = np.array([-1, 0.25, -0.8])
    end = np.add(start, [-0.3, 0.2, 0.1]).tolist()
    task = {"name": robot, "goal": goal, "start": start.tolist(), "duration": 7, "radius": 0.5}
    task |= {"waypoints": [end]} if goal == "route" else {"target": end}
    sea = {} if robot == "arm" else STILL
    result = episode(mission_of(task, controller={"name": controller}, simulation=sea))
    assert result.success
    assert result.trace["state"][-1, :3] == pytest.approx(end, abs=0.08)
    assert result.trace["reward"].sum() == pytest.approx(result.reward)


def test_a_hold_scores_minus_its_rms_error_and_must_settle():
    mission = mission_of({"goal": "hold", "radius": 0.4})
    wave = scored(mission, lambda t: [0.3 * math.sin(math.tau * t / 4), 0, 0])
    assert (wave.reward, wave.success) == (pytest.approx(-0.3 / math.sqrt(2)), True)
    assert scored(mission, lambda t: [1.0 * (t < 11), 0, 0]).success
    assert not scored(mission, lambda t: [1.0 * (t < 13), 0, 0]).success


def test_a_route_passes_its_waypoints_at_its_speed():
    route = {"goal": "route", "waypoints": [[3, 0, -4], [3, 0, -4], [3, 2, -4]], "speed": 0.5}
    mission = mission_of(route)
    position, velocity, *_ = mission.reference.tables
    assert position[[0, 50, 100, -1]] == pytest.approx(
        np.array([[0, 0, 0], [1.5, 0, -2], [3, 0, -4], [3, 2, -4]])
    )
    assert np.linalg.norm(velocity[:-1], axis=1) == pytest.approx(0.5)
    assert len(position) == 141
    assert scored(mission, lambda t: [0, 0.3, -0.4]).reward == pytest.approx(-0.5)


@pytest.mark.parametrize(("duration", "repeats"), [(None, True), (32, True), (40, False)])
def test_a_closed_route_goes_round_again(duration, repeats):
    route = {"goal": "route", "waypoints": [[2, 0, 0]], "closed": True, "duration": duration}
    goal = mission_of(route).reference.goal
    assert goal.reference(np.arange(0, 33, 8))[:, 0] == pytest.approx([0, 2, 0, 2, 0])
    assert goal.repeats == repeats


def test_from_any_start_an_aborted_episode_ranks_below_a_whole_one():
    mission = load_mission("bluerov2", ["plant.reset=none"])
    crossing = scored(mission, lambda t: [25 + t, 25, -20])
    assert crossing.status == "aborted"
    assert crossing.reward < scored(mission, lambda t: [25, 25, -20]).reward


def test_a_users_class_may_use_any_names_for_its_own_ends(dps):
    Path("mine.py").write_text(f"""
import runpy
from dataclasses import dataclass
import numpy as np
from dps_ros.controllers import Controller
from dps_ros.config.schema import setting

class Idle(Controller):
    gains = np.ones((6, 3))
    def command(self, reference, state):
        return np.zeros(3)

@dataclass(frozen=True)
class Keys:
    model: str = setting("", "")
    goal: int = setting(0, "")

class Mine(runpy.run_path("{ROOT}/docs/examples/pendulum.py")["Pendulum"]):
    Settings = Keys
""")
    assert not episode(load_mission("auv", ["controller.name=mine.py:Idle"])).trace["pd"].any()
    Path("m.yaml").write_text("task: {name: mine.py:Mine, model: pendulum.xml}")
    settings = load_mission("m.yaml", ["task.goal=3"]).task.settings
    assert (settings.model, settings.goal) == ("pendulum.xml", 3)


def test_the_lawnmower_is_short_for_its_waypoints():
    corners = [[0, 4, -3], [1.5, 4, -3], [1.5, 0, -3], [3, 0, -3], [3, 4, -3]]
    mower = {"length": 4, "spacing": -1.5, "lines": 3, "direction": math.pi / 2}
    short, long = (
        mission_of({"goal": "route", "start": [0, 0, -3]} | keys).reference
        for keys in ({"lawnmower": mower}, {"waypoints": corners})
    )
    assert short.tables.position == pytest.approx(long.tables.position)
    assert short.goal.duration == pytest.approx(60)
    assert not short.goal.repeats


@pytest.mark.parametrize(
    ("heading", "expected"), [("start", [1, 1]), (-2, [-2, -2]), ("track", [0, math.pi / 2])]
)
def test_the_heading_is_kept_fixed_or_follows_the_track(heading, expected):
    route = {"goal": "route", "waypoints": [[3, 0, -1], [3, 3, -1]], "heading": heading}
    states = episode(mission_of(route, simulation=STILL | {"heading": 1})).trace["state"]
    assert states[[120, -1], 3] == pytest.approx(expected, abs=0.05)


def test_an_aborted_route_ranks_by_how_far_it_got():
    def aborted(speed):
        route = {"goal": "route", "start": [0, 0, -3], "waypoints": [[9, 0, -3]]}
        sea, fence = {"current": [0, speed, 0], "thruster_limit": 5}, [[-1, -1, -5], [10, 1, 1]]
        mission = mission_of(route, simulation=sea, safety={"fence": fence})
        result = episode(mission)
        assert result.status == "aborted"
        assert result.reward < mission.reference.goal.worst_score
        return result.reward

    assert aborted(0.9) < aborted(0.4)


def test_episodes_begin_all_over_a_start_region():
    mission = mission_of({"start": [[-1, 0, -2], [1, 0, -1]], "duration": 0.1})
    starts = np.array([episode(mission, index=i).trace["state"][0, :3] for i in range(60)])
    assert starts.min(axis=0) == pytest.approx([-0.9, 0, -1.95], abs=0.1)
    assert starts.max(axis=0) == pytest.approx([0.9, 0, -1.05], abs=0.1)


@pytest.mark.long
def test_without_a_reset_each_episode_begins_where_the_last_ended(dps):
    changes = (
        "global.episodes=0",
        "online.episodes=3",
        "online.calibrate=false",
        "task.duration=3",
    )
    dps("learn", "bluerov2_hold", "--out", "run", "--set", *changes, "controller.name=pid")
    first, second = (RunFolder("run").read_trace(index) for index in (0, 1))
    assert second["state"][0].tolist() == first["state"][-1].tolist()
    proportional = 0.5 * second["observation"][0, 0] - 0.3 * second["observation"][0, 3]
    integral = 0.1 * first["observation"][:, 0].sum() / 10
    assert second["pd"][0, 0] - proportional == pytest.approx(integral)


def test_the_pid_integrates_but_not_against_its_limit():
    pid = mission_of(
        {}, controller={"name": "pid", "kp": [1, 1, 2], "ki": 0.5}
    ).robot_task.controller
    wanted, state = Kinematics(np.array([0.1, 9, 0.1]), np.zeros(3)), Kinematics(*np.zeros((2, 3)))
    commands = [pid.command(wanted, state) for _ in range(11)]
    assert commands[-1] == pytest.approx([0.15, 0.5, 0.25])
    assert pid.command(state, state) == pytest.approx([0.055, 0, 0.055])


def test_tuned_gains_act_as_if_they_were_written_in_the_mission():
    theta = np.zeros(18 + 9)
    theta[[18, 26]] = 1, -1
    tuned = episode(mission_of({}, controller={"name": "pid", "tune": True}), theta)
    gains = {"name": "pid", "kp": [2.5, 0.5, 0.5], "ki": [0.1, 0.1, 0.02]}
    assert tuned.trace["state"] == pytest.approx(
        episode(mission_of({}, controller=gains)).trace["state"]
    )


def test_choosing_another_part_drops_the_keys_that_it_lacks():
    route = load_mission("bluerov2", ["task.waypoints=[[1, 0, 0]]", "task.goal=route"])
    assert route.reference.goal.duration == 4
    assert load_mission("bluerov2_survey", ["task.goal=hold"]).reference.goal.length_scale == 0.5
    assert load_mission("bluerov2_survey", ["controller.name=external"]).policy.size == 39


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("bluerov2", ["task.goal=holt"], "task.goal: 'holt' is not known; did you mean 'hold'"),
        ("bluerov2", ["task.goal=route"], "task.waypoints: a route needs a point"),
        ("bluerov2", ["task.speed=1"], "task.speed: unknown key"),
        ("bluerov2", ["task.start=[[1, 1, -1], [0, 0, 0]]"], "task.start: expected the lowest"),
        ("bluerov2", ["task.start=[[0, 0, -1], [0, 0, 1]]"], "task.start: is above the surface"),
        ("bluerov2", ["task.target=[0, 0, -7]"], "simulation.seabed_depth: must be below"),
        ("bluerov2", ["controller.ki=1"], "controller.ki: unknown key"),
        ("bluerov2", ["controller.kp=[1, 2]"], "controller.kp: expected a list of 3"),
        ("bluerov2_survey", ["task.waypoints=[[1, 1, 2]]"], "task.waypoints: is above the surface"),
        ("bluerov2_survey", ["task.lawnmower={length: 4}"], "task.lawnmower.spacing: is missing"),
        ("bluerov2_survey", ["task.heading=trak"], "did you mean 'track'"),
        ("bluerov2_survey", ["task.speed=0.0001"], "task.speed: the episode must last from 1 to"),
        ("bluerov2_survey", ["safety.fence=[[-1, -1, -5], [3, 5, 1]]"], "not inside safety.fence"),
        ("bluerov2_survey", ["task.speed=5"], "task.speed: the reference moves at 5 m/s"),
        ("bluerov2", ["simulation.ranges={mass: [1, 100]}"], "simulation.ranges.volume: gives a"),
        ("bluerov2", ["simulation.ranges.thruster_limit=[[1, 2], [3, 4]]"], "one for each of 8"),
        ("bluerov2", ["plant.thruster_efficiency=85"], "must be at most 2"),
        ("bluerov2_survey", ["policy.name=dmp"], "dmp needs a task that moves from a start"),
        ("arm", ["task.goal=route", "task.waypoints=[[1, 0.25, -0.8]]"], "too near the wall"),
        ("arm", ["task.goal=hold", "task.heading=1"], "task.heading: this robot has no heading"),
        ("auv", ["task={name: sphere}", "controller.name=pid"], "controller: is for the robots"),
    ],
)
def test_bad_parts_are_refused_by_key(name, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_mission(name, changes)


def test_a_policy_with_other_gains_or_another_rate_gets_a_warning_that_names_them(dps):
    start = f"online.start_from={ROOT}/test/stored/format_1_auv/policy.json"
    changes = (
        "controller.kd=0.4",
        "task.control_rate=20",
        "controller.name=pid",
        "online.episodes=0",
    )
    warning = dps("learn", "auv", "--set", start, *changes).err
    assert "controller.kd is 0.3 there, and 0.4 here" in warning
    assert "task.control_rate is 10.0 there, and 20.0 here" in warning
    assert "controller.name is 'pd' there" in warning
    assert "controller.kp" not in warning
    refusal = dps("learn", "auv", "--set", start, "task.features=[constant]", status=2).err
    assert "does not fit: task.features" in refusal
