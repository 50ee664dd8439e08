"""Ground stations' plans, which are flown by the rules of ArduSub's AUTO mode."""

import json
import math

import numpy as np
import pytest
import yaml
from test_missions import CALM, degrees, fly

from dps_ros.control.live import LiveEpisode
from dps_ros.errors import InputError
from dps_ros.estimation.target import Target
from dps_ros.execution.guidance.guide import Guide
from dps_ros.execution.guidance.placement import Placement
from dps_ros.mission.mission_file import changed_mission, load_mission
from dps_ros.search import Trial

START = [0, 0, -2]
DEEP = CALM | {"seabed_depth": 12}


def item(number, command, *params, frame=3):
    params = [*params, *[0] * (7 - len(params))]
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": command,
        "frame": frame,
        "params": params,
    }


def waypoint(number, east, north, height, hold=0, frame=3, yaw=None):
    return item(number, 16, hold, 0, 0, yaw, *degrees(east, north), height, frame=frame)


def plan_of(tmp_path, items, sea=CALM, **task):
    corners = [degrees(*one) for one in ((-5, -5), (20, -5), (20, 20), (-5, 20))]
    plan = {
        "fileType": "Plan",
        "mission": {"plannedHomePosition": [*degrees(0, 0), 0], "hoverSpeed": 5, "items": items},
        "geoFence": {
            "polygons": [{"inclusion": True, "polygon": corners}],
            "circles": [{"inclusion": False, "circle": {"center": degrees(15, 15), "radius": 2}}],
        },
    }
    (tmp_path / "a.plan").write_text(json.dumps(plan))
    data = {"task": {"name": "vehicle", "plan": "a.plan", **task}, "simulation": sea}
    (tmp_path / "m.yaml").write_text(yaml.safe_dump(data))
    return load_mission(tmp_path / "m.yaml")


def test_a_plan_with_its_survey_and_its_fence(tmp_path):
    lines = [
        waypoint(3, 10, 0, 2, frame=10),
        item(4, 206, 5, frame=2),
        waypoint(5, 10, 5, 2, frame=10),
    ]
    survey = {
        "type": "ComplexItem",
        "complexItemType": "survey",
        "TransectStyleComplexItem": {"Items": lines},
    }
    items = [
        waypoint(1, 5, 0, -3, hold=4),
        item(2, 178, 1, 0.4, frame=2),
        survey,
        item(6, 20, frame=2),
    ]
    one = plan_of(tmp_path, items)
    legs = one.reference.goal.legs
    assert [leg.name for leg in legs] == ["1 route", "2 hold", *(f"{n} route" for n in (3, 4, 5))]
    assert [leg.goal.duration for leg in legs] == pytest.approx(
        [34**0.5 / 0.25, 4, 12.5, 12.5, 134**0.5 / 0.4], abs=0.02
    )
    assert [leg.vertical.altitude for leg in legs] == pytest.approx(
        [math.nan, math.nan, 2, 2, math.nan], nan_ok=True
    )
    ready = one.robot_task.robot.handling.ready_at
    assert [bool(one.robot_task.violation(ready([x, x, -2]))) for x in (-6, 10, 14)] == [
        True,
        False,
        True,
    ]
    (tmp_path / "a.plan").unlink()
    assert changed_mission(one.document, []).fingerprint == one.fingerprint


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (item(2, 92, 1), "item 2: its command, MAV_CMD 92, cannot be flown"),
        (item(2, 177, 1, -1), "item 2: it jumps for ever"),
        (item(2, 177, 7, 1), "item 2: it jumps to 7, which is not there"),
        (item(2, 177, 1, 30000), "more than the limit of 5,000 items"),
        (item(2, 93, -1, 12), "item 2: a delay until a time of day"),
        (item(2, 18, 1, 0, 0.5), "item 2: a circle needs"),
        (waypoint(2, 1, 1, -1, frame=0), "item 2: its frame, MAV_FRAME 0, is one that ArduSub"),
        (waypoint(2, 1, 1, None), "item 2: its altitude is empty"),
        (item(2, 16, 0, 0, 0, 0, 95, 3, -1), "item 2: its latitude or longitude is empty or out"),
        (item(2, 195, 0, 0, 0, 0, None, 3, 0), "item 2: its latitude or longitude is empty"),
        (item(2, 115, None), "item 2: its first parameter is empty"),
        (item(2, 18, math.inf, 0, 2), "item 2: has a parameter that is infinite"),
        (item(2, 21, frame=0), "item 2: its frame, MAV_FRAME 0"),
        (waypoint(2, 1, 1, 50), "item 2: it is 50 m above the surface"),
        (waypoint(2, 1, 1, -1, frame=1), "item 2: its frame, MAV_FRAME 1"),
        ({"type": "ComplexItem", "complexItemType": "StructureScan"}, "item 2: a StructureScan"),
        ({"type": "SimpleItem", "doJumpId": 2, "command": 16}, "item 2: lacks 'params'"),
        (item(2, 16, 0, 0, 0, 0, "north", 3, -1), "item 2: is damaged"),
    ],
)
def test_an_item_that_cannot_be_flown_is_refused_by_its_number(tmp_path, second, message):
    with pytest.raises(InputError, match=message):
        plan_of(tmp_path, [waypoint(1, 5, 0, -3), second])


def corners(tmp_path, *items, **task):
    """Where each leg ends, with its duration."""
    legs = plan_of(tmp_path, list(items), start=START, **task).reference.goal.legs
    ends = (np.reshape(leg.goal.reference(np.array([leg.goal.duration])), -1) for leg in legs)
    return np.array([[*end, leg.goal.duration] for end, leg in zip(ends, legs, strict=True)])


def near(rows):
    return pytest.approx(np.array(rows), abs=0.03)


def headings(tmp_path, *items):
    """At the end of each leg (degrees, from east towards north)."""
    goal = plan_of(tmp_path, list(items), start=START).reference.goal
    ends = np.array([leg.begins + leg.goal.duration - 0.01 for leg in goal.legs])
    return np.degrees(goal.heading(ends)).round().tolist()


ROWS = [
    [0, 1, 0, 16, 0, 0, 0, 0, *degrees(0, 0), 584, 1],
    [1, 0, 3, 16, 0, 0, 0, 0, *degrees(5, 0), -2.5, 1],
    [1, 0, 3, 16, 3, 0, 0, 0, *degrees(5, 4), -2.5, 1],
]


def wpl(rows=ROWS, mark="\t"):
    return "QGC WPL 110\n" + "".join(mark.join(map(str, row)) + "\n" for row in rows)


def from_text(tmp_path, text, name="dive.txt"):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    task = {"name": "vehicle", "start": START, "plan": str(tmp_path / name)}
    return changed_mission({"task": task, "simulation": CALM}, []).reference.tool_path


@pytest.mark.parametrize(
    "text",
    [
        wpl(),
        wpl(mark="  ").replace("\n", "\r\n\r\n# a remark\r\n"),
        wpl(mark=","),
        wpl(mark=";").replace(".", ","),
        "Dive 3\n" + wpl().lower(),
        wpl().encode("utf-16"),
    ],
    ids=range(6),
)
def test_a_text_file_is_flown_in_the_order_of_its_rows_after_its_home(tmp_path, text):
    path = from_text(tmp_path, text, "dive.plan")
    assert path[[201, -1]] == near([[5, 0, -2.5], [5, 4, -2.5]])


def test_a_home_that_is_nowhere_near_gives_way_to_the_first_waypoint(tmp_path):
    rows = [[0, 1, 0, 16, *[0] * 7, 1], *ROWS[1:]]
    assert from_text(tmp_path, wpl(rows))[-1] == near([0, 4, -2.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (wpl().replace("110", "120"), "is QGC WPL 120"),
        (wpl([*ROWS, [3, 0, 3, 16]]), "line 5: expected the 12 numbers"),
        (wpl().replace("-2.5", "deep", 1), "line 3: expected the 12 numbers"),
        (wpl(ROWS[:1]), "has no waypoint"),
        (wpl(ROWS[:1] + ROWS[1:] * 2600), "more than the limit"),
        ("a: 1", "neither QGC WPL 110 nor"),
    ],
    ids=range(6),
)
def test_a_bad_text_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text)


def test_zeros_keep_the_depth_and_the_place_also_from_a_start_that_is_found_later(tmp_path):
    items = [waypoint(1, 3, 0, 0, hold=1), item(2, 16, 0, 0, 0, 0, 0, 0, -5), waypoint(3, 3, 3, 0)]
    assert corners(tmp_path, *items) == near([[3, 0, -2, 12], [3, 0, -2, 1], [3, 3, -5, 24]])
    found = changed_mission(plan_of(tmp_path, items, start="here").document, ["task.here=[1,1,-4]"])
    assert found.reference.tool_path[:, 2].max() == -4


def test_a_vertical_speed_slows_only_the_legs_that_would_exceed_it(tmp_path):
    speeds = item(1, 178, 1, 0.4), item(2, 178, 3, 0.05), item(3, 178, 2, 0.1)
    legs = waypoint(4, 8, 0, -2), waypoint(5, 8, 4, -4), waypoint(6, 8, 4, -3)
    assert corners(tmp_path, *speeds, *legs)[:, 3] == near([20, 40, 10])


def test_the_way_to_a_circle_keeps_to_a_vertical_speed(tmp_path):
    circle = item(2, 18, 1, 0, 2, 0, *degrees(5, 0), -6)
    assert corners(tmp_path, item(1, 178, 3, 0.05), circle)[0] == near([3, 0, -6, 80])


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ([item(2, 112, 10), item(3, 178, 1, 0.4), waypoint(4, 9, 0, 0)], "item 4: a condition"),
        ([item(2, 179, 1), waypoint(3, 9, 0, -5), item(4, 20)], "item 4: a return"),
    ],
)
def test_the_depth_of_a_start_that_is_yet_to_be_found_is_never_guessed(tmp_path, later, message):
    with pytest.raises(InputError, match=message):
        plan_of(tmp_path, [waypoint(1, 4, 0, 0), *later], start="here")


@pytest.mark.parametrize(
    ("condition", "seconds"),
    [(item(1, 112, 8), [8, 16]), (item(1, 114, 3), [28, 6]), (item(1, 112, 50), [40])],
)
def test_a_condition_holds_back_the_next_command_and_not_the_vehicle(tmp_path, condition, seconds):
    items = condition, item(2, 178, 1, 0.5), waypoint(3, 10, 0, -2)
    assert corners(tmp_path, *items)[:, 3] == near(seconds)


def test_a_delay_before_a_camera_is_no_hold_and_what_is_passed_over_is_noted(tmp_path, capsys):
    items = item(1, 22), item(2, 112, 30), item(3, 211), waypoint(4, 10, 0, -2), item(5, 93, 7)
    assert corners(tmp_path, *items)[:, 3] == near([40, 7])
    notes = capsys.readouterr().err
    assert "item 1: a take-off is passed over" in notes
    assert "item 3: passed over" in notes


def test_landing_surfaces_after_the_way_there_and_an_endless_loiter_ends_the_plan(tmp_path):
    land, loiter = item(1, 21, 0, 0, 0, 0, *degrees(4, 0), -7), item(2, 17, 0, 0, 0, 0, 0, 0, 0)
    path = plan_of(tmp_path, [land, loiter, waypoint(3, 9, 9, -5)], start=START).reference.tool_path
    assert path[[160, -1]] == near([[4, 0, -2], [4, 0, 0]])


@pytest.mark.parametrize(("radius", "side"), [(2.6, 1), (-2, -1)])
def test_a_circle_has_whole_metres_and_a_positive_radius_is_clockwise(tmp_path, radius, side):
    circle = item(1, 18, 0.25, 0, radius, 0, *degrees(5, 0), -3)
    assert corners(tmp_path, circle)[0, :3] == near([5, 2 * side, -3])


@pytest.mark.parametrize("jump", [item(4, 177, 2, 2), item(4, 601, 9, 2)])
def test_a_jump_repeats_as_often_as_it_says(tmp_path, jump):
    items = item(1, 600, 9), waypoint(2, 1, 0, -2), waypoint(3, 2, 0, -2), jump
    assert corners(tmp_path, *items) == near([[2, 0, -2, 6 / 0.25]])


def test_a_region_of_interest_is_looked_at_until_it_is_cleared(tmp_path):
    region = item(1, 195, 0, 0, 0, 0, *degrees(8, 15), 0)
    items = region, waypoint(2, 8, 0, -2, hold=3), item(3, 197), waypoint(4, 4, 0, -2)
    assert headings(tmp_path, *items)[1:] in ([90, 180], [90, -180])


def test_a_conditions_yaw_holds_for_one_leg_and_may_be_relative(tmp_path):
    legs = [waypoint(n, 4 * n, 0, -2) for n in range(1, 5)]
    absolute, relative = item(5, 115, 45), item(6, 115, 30, 0, -1, 1)
    items = absolute, legs[0], legs[1], relative, legs[2], legs[3]
    assert headings(tmp_path, *items) == [45, 0, 30, 0]


@pytest.mark.parametrize("apart", [0, 0.1])
def test_a_second_waypoint_at_the_same_place_still_turns(tmp_path, apart):
    items = [waypoint(1, 4, 0, -2, yaw=90), waypoint(2, 4, apart, -2, yaw=180)]
    episode = fly(plan_of(tmp_path, items, start=START))
    assert episode.success
    assert episode.trace["state"][-1, 3] == pytest.approx(-math.pi / 2, abs=0.1)


def heights(one):
    """The east and the height of its reference at each step, as the seabed has lifted it."""
    trace = fly(one).trace
    return one.reference.tool_path[:, 0], one.reference.tool_path[:, 2] + trace["lift"]


def test_the_height_changes_evenly_from_a_depth_to_altitudes_and_back(tmp_path):
    over = waypoint(1, 6, 0, 6, frame=10), waypoint(2, 12, 0, 4, frame=10)
    items = [*over, waypoint(3, 18, 0, -5)]
    east, up = heights(plan_of(tmp_path, items, DEEP, start=START))
    assert up == pytest.approx(np.interp(east, [0, 6, 12, 18], [-2, -6, -8, -5]), abs=0.05)


def test_the_default_fence_reaches_down_to_an_altitude_over_a_deep_seabed(tmp_path):
    one = plan_of(tmp_path, [waypoint(1, 6, 0, 5, frame=10)], CALM | {"seabed_depth": 30})
    assert fly(one).trace["state"][-1, 2] == pytest.approx(-25, abs=1)


def test_zero_keeps_the_altitude_over_the_terrain_and_then_the_depth(tmp_path):
    items = [waypoint(1, 8, 0, 0, frame=10), waypoint(2, 16, 0, 0)]
    east, up = heights(plan_of(tmp_path, items, DEEP | {"seabed_slope": [-0.2, 0]}, start=START))
    assert up == pytest.approx(np.interp(east, [0, 8], [-2, -3.6]), abs=0.1)


@pytest.mark.parametrize("seabed", [-12, -20])
def test_a_guided_vehicle_sets_off_only_at_its_altitude_however_deep_that_is(tmp_path, seabed):
    items = [item(1, 16, 0, 0, 0, 0, 0, 0, 4, frame=10), waypoint(2, 6, 0, 4, frame=10)]
    one = plan_of(tmp_path, items, DEEP, start=START)
    task, law = one.robot_task, one.policy.law(Trial(np.zeros(one.policy.size)))
    guide = Guide(task, one.reference, Placement(), Target(task.robot.space))
    live, state = LiveEpisode(task, law, one.reference, guidance=guide), np.zeros(12)
    state[:3] = START
    while state[0] < 0.1:
        live.observe(live.step + 1, (live.step + 1) * task.period, state, seabed)
        live.command()
        state[:3] = live.wanted(live.step).position
    assert state[2] == pytest.approx(seabed + 4, abs=0.1)
