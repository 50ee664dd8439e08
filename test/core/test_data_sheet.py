import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from robots import stacks

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.marine.sheet_file import read_sheet
from dps_ros.robots.marine.sheets import shipped_sheets
from dps_ros.robots.marine.vehicle.sheet import parse_sheet
from dps_ros.store.policy_file import read_policy_mission
from support import ROOT

SHEET = (ROOT / "examples" / "own_vehicle" / "minnow.yaml").read_text(encoding="utf-8")


def load(tmp_path, text, *changes):
    (tmp_path / "sheet.yaml").write_text(text, encoding="utf-8")
    (tmp_path / "m.yaml").write_text("task: {name: vehicle, model: sheet.yaml}")
    return load_mission(tmp_path / "m.yaml", changes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass: 24", "mass: -24", "line 6: mass: must be above 0"),
        ("mass: 24", "", "mass: is missing"),
        ("mass: 24", "mas: 24", "mas: unknown key; did you mean 'mass'?"),
        ("mass: 24", "mass: 24000", "volume: gives a density"),
        ("volume: 0.0235", "volume: 23.5", "line 7: volume: is more than"),
        ("[0, 0, 0.04]", "[0, 0, -0.04]", "centre_of_buoyancy: is not above"),
        ("[0, 0, 0.04]", "[0, 0, 40]", "centre_of_buoyancy: is outside"),
        ("[0.5, 1.0, 1.1]", "[0.5, 1.0, 2.1]", "inertia: no body has"),
        ("[0.5, 1.0, 1.1]", "[500, 1000, 1100]", "inertia: is more than"),
        ("[9,    16,", "[-9,    16,", "added_mass: must be at least 0"),
        ("[9,    16,", "[9,", "added_mass: expected a list of 6"),
        ("[90,", "[-90,", "quadratic_drag: must be at least 0"),
        (
            "direction: [0, 1, 0]",
            "direction: [0, 0, 0]",
            "line 16: thrusters[2].direction: is zero",
        ),
        ("direction: [0, 1, 0]", "direction: [1, 0, 0]", "thrusters: cannot act in sway"),
        (", direction: [0, 1, 0]", "", "thrusters[2].direction: is missing"),
        ("[0.05, 0, 0]", "[50, 0, 0]", "thrusters[2].position: is far outside"),
        (
            "[12, 12, 15, 30]",
            "[12, 12, 15]",
            "thruster_limit: expected one value, or one for each of 4",
        ),
        ("[12, 12, 15, 30]", "0", "thruster_limit: must be above 0"),
        ("dead_band: 0.3", "dead_band: 13", "thruster_dead_band: must be below"),
        ("reverse: 0.7", "reverse: 70", "thruster_reverse: must be at most"),
        ("frame: flu", "velocity_gain: [1, 1, 1, 1, 1, 900]", "velocity_gain: is too high in yaw"),
    ],
)
def test_a_sheet_that_is_not_physical_is_refused_by_key(tmp_path, old, new, message):
    assert old in SHEET
    with pytest.raises(InputError, match=r"task\.model: .*sheet\.yaml.*" + re.escape(message)):
        load(tmp_path, SHEET.replace(old, new))


def test_a_missions_changes_to_the_sheet_are_checked_too(tmp_path):
    with pytest.raises(InputError, match=r"plant\.inertia: no body has"):
        load(tmp_path, SHEET, "plant.inertia=[1, 1, 3]")
    with pytest.raises(InputError, match="did you mean 'bluerov2'"):
        load_mission("bluerov2", ["task.model=bluerov"])


def test_the_conditions_default_to_the_sheet(tmp_path):
    mission = load(tmp_path, SHEET, "simulation.thruster_limit=14", "plant.mass=25")
    believed, met = mission.simulation.conditions, mission.plant_world.conditions
    assert (believed.mass, believed.thruster_limit, met.mass, met.thruster_limit) == (
        24,
        14,
        25,
        14,
    )
    assert believed.velocity_gain[0] == pytest.approx((24 + 9) * 0.5 / 0.15)


def test_a_sheet_in_fossens_frame_is_the_same_vehicle():
    flu, frd = yaml.safe_load(SHEET), yaml.safe_load(SHEET) | {"frame": "frd"}
    for entry, key in [(frd, "centre_of_buoyancy")] + [(t, k) for t in frd["thrusters"] for k in t]:
        entry[key] = (np.array(entry[key]) * [1, -1, -1]).tolist()
    assert parse_sheet(frd)[:2] == parse_sheet(flu)[:2]


@pytest.mark.parametrize("name", ["bluerov2", "girona500"])
def test_a_shipped_sheet_names_its_source(name):
    assert len(read_sheet(shipped_sheets()[name])["source"]) > 50


def test_a_policy_carries_its_vehicle(dps):
    shutil.copytree(ROOT / "examples" / "own_vehicle", "mine")
    dps(
        "learn",
        "mine/mission.yaml",
        "--out",
        "run",
        "--set",
        "global.episodes=0",
        "online.episodes=0",
    )
    shutil.rmtree("mine")
    assert read_policy_mission(Path("run/policy.json")).simulation.conditions.mass == 24
    assert "mine" not in json.dumps(json.loads(Path("run/policy.json").read_text()))


@pytest.mark.parametrize(("given", "read"), [("", ""), (" ~", ""), (" 2022", "2022")])
def test_the_source_is_free_text(tmp_path, given, read):
    mission = load(tmp_path, re.sub(r"(?m)^source:.*", f"source:{given}", SHEET))
    assert mission.robot_task.robot.sheet.geometry.source == read


@pytest.mark.parametrize(
    ("example", "wrench"),
    [
        ("dave", lambda full: stacks.dave_wrench(50 * full)),
        ("stonefish", lambda full: stacks.stonefish_wrench(full, normalized=True)),
    ],
)
def test_an_examples_thrusters_are_its_simulators_and_opposite_to_ours(example, wrench):
    def wrenches(*changes):
        mission = load_mission(ROOT / "examples" / example / "mission.yaml", changes)
        sheet = mission.robot_task.robot.sheet
        return sheet.properties.thruster_limit * sheet.layout.thrusters[:, [0, 1, 2, 5]]

    theirs = wrench(np.eye(8))
    assert wrenches() == pytest.approx(theirs, abs=0.05)
    assert ((wrenches("task.model=bluerov2") * theirs).sum(axis=1) < 0).all()
