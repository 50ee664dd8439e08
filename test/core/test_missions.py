"""Missions of several legs, places that are not in metres, altitudes, zones and plans."""

import math

import numpy as np
import pytest

from dps_ros.errors import InputError
from dps_ros.goals.base.goal import length_text
from dps_ros.goals.legs import scores_of
from dps_ros.mission.mission_file import changed_mission
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import run_stepped
from dps_ros.simulators.builtin import BuiltinPhysics
from support import SHORT, stored

ORIGIN = {"latitude": 41.78, "longitude": 3.03}
# A degree there, from WGS 84's radii of curvature (m).
NORTH, EAST = 111_069.0, 83_135.0
CALM = {"current": [0, 0, 0], "seabed_depth": 8}


def mission(sections=(), **task):
    data = {"task": {"name": "vehicle", "start": [0, 0, -2], **task}, "simulation": CALM}
    return changed_mission(data | dict(sections), [])


def fly(one, seed=0):
    trial, conditions = Trial(np.zeros(one.policy.size)), one.plant_world.conditions
    return one.task.run(one.policy, trial, conditions, np.random.default_rng(seed))


def degrees(east, north):
    return [ORIGIN["latitude"] + north / NORTH, ORIGIN["longitude"] + east / EAST]


def test_legs_follow_each_other_with_their_own_speeds_and_headings():
    legs = [
        {"goal": "route", "waypoints": [[4, 0, -2]], "speed": 0.4},
        {"goal": "route", "waypoints": [[4, 2, -2]], "speed": 0.1, "heading": "track"},
        {"goal": "hold", "duration": 5},
        {"goal": "hold", "target": [4, 4, -2], "duration": 5, "heading": 3},
        {"goal": "route", "waypoints": ["start"], "speed": 0.4 * 2**0.5},
    ]
    one = mission(legs=legs)
    position, velocity, heading = one.reference.tables[:3]
    rows = [50, 200, 320, 390, 450, 580]
    assert position[rows, :2] == pytest.approx(
        np.array([[2, 0], [4, 1], [4, 2], [4, 3], [4, 4], [0, 0]])
    )
    assert velocity[rows[:4], :2].sum(axis=1) == pytest.approx([0.4, 0.1, 0, 0.25])
    assert heading[rows] == pytest.approx(
        [math.nan, math.pi / 2, math.pi / 2, 3, 3, 3], nan_ok=True
    )
    assert one.reference.steps == 580
    assert not one.reference.goal.repeats
    scores = scores_of(one.reference.goal, one.reference.motion((episode := fly(one)).trace))
    assert list(scores) == ["", "1 route", "2 route", "3 hold", "4 approach", "4 hold", "5 route"]
    assert scores[""] == f"{length_text(-episode.reward)} RMS"
    assert episode.success


def test_a_leg_that_is_missed_fails_the_mission_and_a_leap_has_no_speed():
    legs = [{"goal": "hold", "duration": 2}, {"goal": "reach", "target": [9, 0, -2], "duration": 3}]
    one = mission(legs=legs)
    episode = fly(one)
    motion = one.reference.motion(episode.trace)
    assert not one.reference.tables.velocity.any()
    held = motion.part(0, 19).rms_shares().sum()
    assert episode.reward == pytest.approx(-motion.distances[-1] - 3 * held)
    assert episode.success is False
    assert scores_of(one.reference.goal, motion)["2 reach"].endswith(
        "m away at the nearest, missed"
    )


@pytest.mark.parametrize(
    ("metres", "text"), [(0.00521, "5.2 mm"), (0.123, "12 cm"), (2.345, "2.35 m")]
)
def test_a_length_has_the_unit_that_suits_it(metres, text):
    assert length_text(metres) == text


def test_places_in_degrees_and_from_the_start():
    latitude, longitude = degrees(30, -40)
    place = {"latitude": latitude, "longitude": longitude, "depth": 4}
    points = [place, {"from_start": [1, 2, -1]}, "start"]
    for keys in (
        {"goal": "route", "waypoints": points},
        {"legs": [{"goal": "route", "waypoints": points}]},
    ):
        one = mission(origin=ORIGIN, start=[5, 0, -2], **keys)
        path = one.reference.tool_path
        for wanted in ([30, -40, -4], [6, 2, -3]):
            assert np.linalg.norm(path - wanted, axis=1).min() < 0.03
        assert path[-1] == pytest.approx([5, 0, -2], abs=0.03)
        assert changed_mission(one.document, []).fingerprint == one.fingerprint
    assert mission(origin=ORIGIN, start=place).reference.start == pytest.approx(
        [30, -40, -4], abs=0.01
    )


def test_here_moves_what_is_relative_and_leaves_the_runs_name():
    sections = {"plant": {"kind": "external"}, "safety": {"fence": [[490, -9, -7], [510, 9, 0.5]]}}
    one = mission(sections, start="here", target={"from_start": [3, 0, -1]})
    found = changed_mission(one.document, ["task.here=[500, 1, -2]"])
    assert found.reference.tool_path[0] == pytest.approx([503, 1, -3])
    assert found.fingerprint == one.fingerprint
    with pytest.raises(InputError, match=r"task.target: .* not inside safety.fence"):
        changed_mission(one.document, ["task.here=[508, 1, -2]"])


@pytest.mark.parametrize(
    ("task", "message"),
    [
        ({"legs": [{"goal": "os:system"}]}, r"task.legs\[0\].goal: 'os:system' is not known"),
        ({"legs": [{"goal": "hold"}, {"goal": "route", "sped": 1}]}, r"legs\[1\].sped: .*'speed'"),
        ({"legs": [{"goal": "hold", "altitude": -1}]}, r"legs\[0\].altitude: must be above 0"),
        ({"legs": ["hold"]}, "task.legs: expected keys and values"),
        ({"goal": "legs"}, "task.legs: expected a list of goals"),
        ({"legs": [{"goal": "hold", "target": [0, 0, 3]}]}, "task.legs: is above the surface"),
        ({"target": ORIGIN | {"depth": 1}}, "task.target: .* needs task.origin"),
        ({"origin": ORIGIN, "target": ORIGIN}, "task.target.depth: is missing"),
        (
            {"origin": ORIGIN, "target": ORIGIN | {"latitude": -41, "depth": 1}},
            "km from task.origin",
        ),
    ],
)
def test_what_cannot_be_flown_is_refused_by_its_key(task, message):
    with pytest.raises(InputError, match=message):
        mission(**task)


@pytest.mark.parametrize("off_vertical", [0, 0.001, 0.1])
def test_a_nearly_vertical_leg_does_not_turn_the_vehicle(off_vertical):
    points = [[3, 0, -2], [3 - off_vertical, 0, -5], [6, 0, -5]]
    headings = fly(mission(goal="route", heading="track", waypoints=points)).trace["state"][:, 3]
    assert np.abs(np.diff(headings)).sum() < math.radians(10)


@pytest.mark.parametrize("spacing", [0.001, 0.015, 1])
def test_the_heading_follows_a_route_however_close_its_points_are(spacing):
    way = np.arange(spacing, 1.0001, spacing).tolist()
    points = [[0, y, -2] for y in way] + [[-x, way[-1], -2] for x in way]
    headings = mission(goal="route", heading="track", waypoints=points).reference.tables.heading
    assert headings[[0, 35, 45, -1]] == pytest.approx([math.pi / 2] * 2 + [math.pi] * 2)


def test_an_altitude_follows_a_slope_that_the_simulation_does_not_know():
    legs = [
        {"goal": "route", "waypoints": [[12, 0, -2]], "altitude": 2},
        {"goal": "hold", "duration": 30},
    ]
    one = mission({"plant": {"seabed_slope": [0.2, 0]}}, legs=legs)
    trace = fly(one).trace
    x, _, z = trace["state"][:, :3].T
    assert (z - (0.2 * x - 8))[250:480] == pytest.approx(2, abs=0.2)
    assert z[-1] == pytest.approx(-2, abs=0.1)
    assert np.abs(np.diff(trace["lift"])).max() <= 0.0251
    physics, trial = BuiltinPhysics(one.robot_task), Trial(np.zeros(one.policy.size))
    live = run_stepped(
        one.task, physics, one.policy, trial, one.plant_world.conditions, np.random.default_rng(0)
    )
    assert live.trace["state"] == pytest.approx(trace["state"], abs=1e-9)
    with pytest.raises(InputError, match=r"simulation.seabed_depth: is needed"):
        mission({"simulation": {}}, legs=legs)


def test_an_altitude_without_a_range_stops_the_robot():
    from benchmarks.wired_robot import WiredRobot

    robot = WiredRobot(
        "bluerov2_mission", ["task.legs=[{goal: hold, altitude: 2}]", "safety.probe=false"]
    )
    outcome = robot.run()
    assert "no valid range to the seabed" in outcome.episode.cause
    assert outcome.seconds < 6.5
    assert not robot.held.any()


def test_a_zone_refuses_a_route_and_aborts_an_episode():
    rock = {"keep": "outside", "centre": [3, 1], "radius": 0.8}
    site = {"keep": "inside", "polygon": [[-1, -1], [8, -1], [8, 5], [-1, 3]]}
    zones = {"safety": {"zones": [site, rock]}}
    assert fly(mission(zones, goal="route", waypoints=[[6, 0, -2]])).status == "ok"
    for point, message in (
        ([6, 2, -2], r"inside safety.zones\[1\]"),
        ([0, 4, -2], r"outside safety.zones\[0\]"),
    ):
        with pytest.raises(InputError, match=message):
            mission(zones, goal="route", waypoints=[point])
    assert "inside safety.zones[1]" in fly(mission(zones, target=[6, 2, -2])).cause


@pytest.mark.slow
@pytest.mark.long
def test_the_shipped_mission_shows_each_leg(dps, tmp_path):
    budget = ("global.episodes=400", "online.episodes=2", "online.calibrate=false")
    out = dps("learn", "bluerov2_mission", "--out", "run", "--set", *budget).out
    for text in (out, (tmp_path / "run" / "report.html").read_text()):
        assert all(words in text for words in ("leg 2 route", "leg 3 hold", "cm RMS", "predicted"))


@pytest.mark.slow
def test_a_hand_over_that_is_worse_than_no_correction_is_not_sent_on(dps, no_report, tmp_path):
    brief = ("global={method: isotropic_es, episodes: 30, step: 1}", "online.episodes=0")
    assert (
        "no correction is handed over"
        in dps("learn", "bluerov2_survey", "--out", "run", "--set", *brief).out
    )
    assert not any(stored(tmp_path / "run", "handover")["theta"])


@pytest.mark.parametrize("change", ["task.target=[0.4, 0.1, -0.4]", "task.start=[0.1, 0, 0]"])
def test_a_policy_is_used_elsewhere_only_with_a_warning(dps, no_report, change):
    dps("learn", "auv", "--out", "run", "--set", *SHORT, "online.episodes=0")
    assert not dps("evaluate", "run", "--episodes", 1).err
    assert (
        f"other settings: {change.partition('=')[0]} is"
        in dps("evaluate", "run", "--episodes", 1, "--set", change).err
    )
