"""A torpedo's data sheet, its equations and its goals."""

import json
import math

import numpy as np
import pytest
import sdf_making
import yaml

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.marine.torpedo import dubins, dynamics
from dps_ros.robots.marine.torpedo.track import Pose, Track, length_of
from dps_ros.search import Trial
from support import ROOT

SHEET = yaml.safe_load((ROOT / "vehicles" / "remus100.yaml").read_text(encoding="utf-8"))
CALM = ("simulation={}", "plant={}")


def torpedo(*changes, sheet=None, **task):
    keys = {"name": "vehicle", "model": SHEET | (sheet or {}), "control_rate": 5, **task}
    return load_mission("remus100_survey", [f"task={yaml.safe_dump(keys)}", *CALM, *changes])


def fly(mission, theta=None):
    trial = Trial(np.zeros(mission.policy.size) if theta is None else theta)
    return mission.task.run(mission.policy, trial, mission.simulation.conditions, mission.rng("t"))


def steered(mission, command, seconds):
    model, sea = mission.robot_task.robot.dynamics, mission.simulation.conditions
    body = model.body_at(sea, np.array([0, 0, -50.0]))
    model.advance(model.record(sea), body, np.array(command, float), seconds)
    return body


def test_its_top_speed_and_its_circle_are_those_of_the_published_remus():
    """Fossen's model turns at 18.5 m with 15° of rudder and 1,525 rpm."""
    mission = torpedo()
    assert steered(mission, [9, 0, 0, 0], 60)[6] == pytest.approx(2.5, rel=0.03)
    turning = steered(mission, [9, 0, 0, 9], 90)
    assert math.hypot(*turning[6:8]) / turning[9] == pytest.approx(18.5, rel=0.1)


@pytest.mark.parametrize("layout", ["cross", "x"])
def test_the_autopilot_gives_what_it_is_asked_with_either_tail(layout):
    mission = torpedo(sheet={"tail": SHEET["tail"] | {"layout": layout}, "fin_lift": 0.6})
    body = steered(mission, [1.6, 0, -0.2, 0.03], 60)
    assert math.hypot(*body[6:9]) == pytest.approx(1.6, rel=0.06)
    assert body[8:10] == pytest.approx([-0.2, 0.03], rel=0.05)
    assert abs(body[4]) < 0.05


def test_a_sheet_may_be_forward_right_down_with_its_fins_listed():
    listed = torpedo().robot_task.robot.sheet.geometry.fins
    fins = [
        {
            key: (np.multiply(getattr(fin, key), [1, -1, -1])).tolist()
            for key in ("position", "direction")
        }
        | {"area": fin.area}
        for fin in listed
    ]
    other = {"tail": None, "fins": fins, "frame": "frd", "centre_of_buoyancy": [0, 0, -0.02]}
    command = [1.6, 0, -0.2, 0.03]
    assert steered(torpedo(sheet=other), command, 20) == pytest.approx(
        steered(torpedo(), command, 20)
    )


def test_thrust_falls_with_speed_and_a_fin_stalls():
    mission = torpedo(sheet={"fin_limit": 0.9, "fin_stall": 0.3})
    model = mission.robot_task.robot.dynamics
    record, body = model.record(mission.simulation.conditions), np.zeros(dynamics.FINS + 4)
    assert dynamics.thrust(record, 20, 2.0) < 0.5 * dynamics.thrust(record, 20, 0.0)

    def lift(angle):
        body[dynamics.FINS] = angle
        return -dynamics.loads(model.data, record, body, (2.0, 0, 0), (0, 0, 0))[0][1]

    assert lift(0.2) == pytest.approx(1025 * 0.00665 * 2**2 * 0.5 * 0.2 / 2)
    assert lift(0.8) < lift(0.25)


def test_the_munk_moment_tightens_a_turn_and_fixed_fins_widen_it():
    def radius(**sheet):
        return torpedo(sheet=sheet).robot_task.robot.agility.tightest

    assert radius(added_coriolis=0.3) < radius() < radius(fin_inflow=1)


def test_its_stop_cuts_the_propeller_and_it_floats_up():
    mission = torpedo()
    body = steered(mission, mission.robot_task.robot.handling.stop, 900)
    assert (body[2], body[dynamics.PROPELLER]) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ({"tail": None}, "tail: expected either this or a list of fins"),
        ({"tail": SHEET["tail"] | {"position": -80}}, "tail.position: is far outside"),
        ({"tail": SHEET["tail"] | {"area": 66}}, "tail.area: is more than"),
        ({"tail": SHEET["tail"] | {"position": 0}}, "cannot steer in both"),
        (
            {
                "tail": None,
                "fins": [{"position": [-0.8, 0, 0], "direction": [0, 1, 0], "area": 0.01}],
            },
            "cannot steer in both",
        ),
        ({"fin_lift": [1, 1]}, "one for each of 4 fins"),
        ({"fin_limit": 15}, "fin_limit: must be at most 1"),
        ({"fin_limit": 1e-4}, "no steady turn"),
        ({"propeller_diameter": 140}, "it is in metres"),
        ({"propeller_rpm": 300}, "cruise_speed: is above the 0.502 m/s"),
        ({"least_speed": 2}, "least_speed: must be below"),
        ({"volume": 0.03}, "would sink when it is stopped"),
    ],
)
def test_a_sheet_that_cannot_be_is_refused(sheet, cause):
    with pytest.raises(InputError, match=cause):
        torpedo(sheet=sheet)


def test_each_dubins_way_arrives_and_the_first_is_the_shortest():
    rng = np.random.default_rng(0)
    for _ in range(100):
        start, end = (Pose(complex(*rng.uniform(-3, 3, 2)), *rng.uniform(-4, 4, 2)) for _ in "ab")
        ways = dubins.ways(start, end, 1.0)
        assert abs(end.place - start.place) <= length_of(ways[0]) <= length_of(ways[-1])
        for track in (Track(start, way) for way in ways):
            expected = [
                end.place.real,
                end.place.imag,
                end.z,
                math.cos(end.course),
                math.sin(end.course),
            ]
            assert track.entries(99, 1.0)[-1, :5] == pytest.approx(expected, abs=1e-5)


def rates_of_turn(reference):
    velocity = reference.tables.velocity[:-1]
    return np.abs(np.diff(np.unwrap(np.arctan2(velocity[:, 1], velocity[:, 0])))) * 5


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [3, -25, 100])
@pytest.mark.parametrize("closed", [False, True])
def test_a_lawnmower_has_whole_lines_and_turns_that_it_can_fly(spacing, closed):
    lawn = {"length": 60, "spacing": spacing, "lines": 3, "direction": 0.0}
    mission = torpedo(goal="route", lawnmower=lawn, closed=closed)
    reference, agility = mission.reference, mission.robot_task.robot.agility
    assert rates_of_turn(reference).max() < 1.001 * agility.cruise / agility.radius
    on_lines = reference.tables.position[
        reference.goal.scored_lines(reference.times)[:, :3].any(axis=1)
    ]
    assert len(on_lines) * agility.cruise / 5 == pytest.approx(180, abs=1)
    assert set(on_lines[:, 1].round(3)) == {0, spacing, 2 * spacing}
    assert reference.goal.repeats == closed
    assert fly(mission).success


def test_any_waypoints_give_a_way_that_it_can_fly_to_the_last():
    rng = np.random.default_rng(1)
    for size in (20, 60, 300) * 4:
        points = np.column_stack([rng.uniform(-size, size, (5, 2)), np.full(5, -5.0)])
        reference = torpedo(goal="route", waypoints=points.tolist()).reference
        assert rates_of_turn(reference).max() < 0.051
        assert np.linalg.norm(reference.tables.velocity, axis=1) == pytest.approx(1.5, abs=1e-3)
        assert reference.tables.position[-1] == pytest.approx(points[-1], abs=0.3)


def test_no_waypoint_is_passed_over_however_close_they_are():
    side = np.arange(50, 301, 50)
    points = (
        [[x, 0, -5] for x in side]
        + [[300, y, -5] for y in side]
        + [[300 - x, 300, -5] for x in side]
    )
    zigzag = [[40 * i, 35 * (i % 2), -5] for i in range(1, 7)]
    for waypoints in (np.array(points), np.array(zigzag)):
        flown = torpedo(goal="route", waypoints=waypoints.tolist()).reference.tables.position
        assert max(np.linalg.norm(flown - one, axis=1).min() for one in waypoints) < 13


def test_a_survey_or_a_hold_far_below_is_reached_by_a_spiral():
    lawn = {"length": 30, "spacing": 10, "lines": 1}
    assert fly(torpedo(goal="route", waypoints=[[20, 0, -20]], lawnmower=lawn)).success
    assert fly(torpedo(legs=[{"goal": "hold", "target": [0, 0, -55]}])).success


@pytest.mark.parametrize("course", np.arange(8) * math.pi / 8)
def test_a_small_zone_is_seen_ahead_from_any_side(course):
    task = torpedo("safety.zones=[{keep: outside, centre: [-100, 0], radius: 3}]").robot_task
    ahead = np.array([math.cos(course), math.sin(course), 0])
    entry = np.append([-100, 0, -5] - 40 * ahead, 1.5 * ahead)
    assert "lacks the room" in task.violation(task.robot.handling.ready_at(entry))


def test_only_the_distance_from_the_lines_counts():
    reference = torpedo(goal="route", lawnmower={"length": 60, "spacing": 10, "lines": 2}).reference
    on_a_line = reference.goal.scored_lines(reference.times)[:, :1] != 0

    def error(on_lines, in_turns):
        states = np.zeros((reference.steps + 1, 12))
        states[:, :3] = reference.tables.position + np.where(on_a_line, on_lines, in_turns)
        return -reference.score({"time": reference.times, "state": states}, "").reward

    assert error([4, 0.3, 0.4], [5, 5, 0]) == pytest.approx(0.5)
    assert error([20, 0, 0], [0, 0, 0]) > 9, "it may not hang back"
    assert error([0, 0, 0], [0, 50, 0]) > 9, "nor leave its turns"


def test_a_reach_passes_through_the_target():
    episode = fly(mission := torpedo("simulation.current=[0, 0.3, 0]", target=[50, -30, -9]))
    assert episode.success
    assert episode.reward > -0.5
    assert np.hypot(*episode.trace["state"][-1, 6:8]) > 1
    assert "away at the nearest" in mission.reference.goal.score_text(
        mission.reference.motion(episode.trace)
    )


def test_legs_join_without_a_kink_and_a_hold_circles():
    legs = [
        {"goal": "reach", "target": [60, 0, -8]},
        {
            "goal": "route",
            "lawnmower": {"length": 50, "spacing": 10, "lines": 2, "direction": 2},
            "speed": 1.8,
            "altitude": 6,
        },
        {"goal": "hold", "target": [0, 90, -8], "radius": 45, "duration": 60},
        {"goal": "route", "waypoints": ["start"]},
    ]
    mission = torpedo("simulation.seabed_depth=15", legs=legs)
    assert rates_of_turn(mission.reference).max() < 0.061
    episode = fly(mission)
    assert episode.success
    assert episode.trace["state"][-1, :3] == pytest.approx([0, 0, -5], abs=1.5)
    assert episode.trace["state"][:, 2].min() == pytest.approx(-9, abs=0.4)


@pytest.mark.parametrize(
    ("task", "cause"),
    [
        ({"goal": "hold"}, "radius: a torpedo cannot stand still; it circles at 29.8 m"),
        (
            {"target": [0, 0, -20]},
            "target: it would climb or dive at 90°, and this torpedo can fly 16°",
        ),
        (
            {"goal": "route", "waypoints": [[20, 0, -25]]},
            "waypoints: it would climb or dive at 45°",
        ),
        ({"speed": 0.3}, "speed: must be from 1 to 2.55 m/s"),
        ({"speed": 3}, "speed: must be from 1 to 2.55 m/s"),
        ({"duration": 10}, "target: is out of reach in 10 s, and takes 42 s"),
        ({"heading": 1.0}, "heading: a torpedo heads the way that it goes"),
        ({"goal": "pattern", "poses": [[60, 5, 0, -5]]}, "below the torpedo's least"),
        ({"goal": "pattern", "poses": [[20, 30, 0, -5], [40, 30, 30, -5]]}, "turns more tightly"),
        (
            {"goal": "route", "waypoints": [[5 * i, 5 * (i % 2), -5] for i in range(1, 30)]},
            "would take .* loops",
        ),
        ({"turning_radius": 5}, "turning_radius: is below the 19.9 m"),
    ],
)
def test_a_goal_that_it_cannot_do_is_refused_with_the_cause(task, cause):
    with pytest.raises(InputError, match=cause):
        torpedo(**task)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("fence=[[-50, -50, -20], [75, 70, 1]]", "lacks the room to stop and turn"),
        (
            "zones=[{keep: outside, centre: [85, 20], radius: 15}]",
            "lacks the room to stop and turn",
        ),
        ("fence=[[-90, -60, -20], [110, 90, 1]]", "lacks the room to circle"),
        ("fence=[[-500, -500, -20], [500, 500, -1]]", "a stopped torpedo floats up"),
    ],
)
def test_the_fence_allows_for_its_way_and_its_circle(change, cause):
    with pytest.raises(InputError, match=cause):
        torpedo(f"safety.{change}")


def test_a_fence_with_no_way_home_is_refused_before_the_first_lap():
    fence = "safety.fence=[[-25, -150, -20], [200, 150, 1]]"
    torpedo(fence)
    with pytest.raises(InputError, match=r"plant\.reset: the fence leaves no room"):
        torpedo(fence, "plant.reset=home")


def test_the_guidance_removes_a_cross_current_by_its_integral():
    def last_error(kappa):
        changes = ["simulation.current=[0, 0.4, 0]", f"controller.kappa={kappa}"]
        return abs(fly(torpedo(*changes, target=[200, 0, -5])).trace["state"][-1, 1])

    assert last_error(0.4) < 0.05
    assert last_error(0) == pytest.approx(8 * 0.4 / math.sqrt(1.55**2 - 0.4**2), rel=0.1)


@pytest.mark.parametrize("forward", [1, -1])
def test_it_is_read_from_its_sdf_whichever_way_that_faces(tmp_path, forward):
    mission = sdf_making.torpedo_mission(tmp_path, sdf_making.torpedo(forward))
    sheet = mission.robot_task.robot.sheet
    assert sheet.top_speed == pytest.approx(2)
    assert [fin.position[0] for fin in sheet.geometry.fins] == pytest.approx([-0.6] * 2, abs=0.01)
    assert [fin.direction for fin in sheet.geometry.fins] == [(0, 1, 0), (0, 0, -forward)]
    assert (sheet.properties.fin_limit, sheet.properties.water_density) == (0.25, 1000)
    assert fly(mission).success


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<forward>1 0", "<forward>-1 0", "<forward> of .*: points to the propeller"),
        ("<air_density>1000</air_density>", "", "<air_density> of .*: must be the water's"),
        ("<upward>0 1 0", "<upward>1 0 0", "<upward> of .*: must be across"),
        ("<xyz>0 1 0", "<xyz>1 0 0", "LiftDrag <plugin>s: cannot steer in both"),
    ],
)
def test_an_sdf_that_cannot_fly_is_refused_by_its_element(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        sdf_making.torpedo_mission(tmp_path, sdf_making.torpedo().replace(old, new))


def test_a_plans_close_transects_are_flown_whole_and_its_loiter_is_a_circle(tmp_path):
    def place(east, north):
        return [40 + north / 111_035, 3 + east / 85_394]

    corners = [(60, 0), (140, 0), (140, 12), (60, 12), (60, 24), (140, 24)]
    items = [
        {"command": 16, "frame": 3, "params": [0, 0, 0, None, *place(*one), -5]} for one in corners
    ]
    items[-1]["params"][0] = 30
    plan = {"fileType": "Plan", "mission": {"plannedHomePosition": [40, 3, 0], "items": items}}
    (tmp_path / "a.plan").write_text(json.dumps(plan))
    mission = torpedo(plan=str(tmp_path / "a.plan"))
    reference = mission.reference
    on_lines = reference.tables.position[
        reference.goal.scored_lines(reference.times)[:, :3].any(axis=1)
    ]
    for north in (0, 12, 24):
        east = on_lines[np.abs(on_lines[:, 1] - north) < 0.1, 0]
        assert np.histogram(east, 16, (60, 140))[0].min() > 10
    assert fly(mission).success
