"""A user's own goals and controllers, and the examples that show them."""

import json
import re
import shutil
from pathlib import Path

import pytest

from dps_ros.mission.mission_file import load_mission
from support import ROOT, stored


def test_replacing_a_users_own_part_drops_its_keys():
    examples = ROOT / "examples"
    plain = load_mission(examples / "own_controller_class/mission.yaml", ["controller.name=pd"])
    assert "speed" not in plain.document["controller"]
    task = load_mission(examples / "own_goal/mission.yaml", ["task.goal=hold"]).document["task"]
    assert "standoff" not in task
    assert task["radius"] == 0.3


def test_a_replaced_class_need_not_import(tmp_path):
    path = tmp_path / "m.yaml"
    path.write_text("task: {name: auv}\ncontroller: {name: gone.py:Gone, kp: 0.7}")
    assert (
        load_mission(path, ["controller.name=pd"]).robot_task.controller.kernel_gains[0, 0] == 0.7
    )


@pytest.mark.parametrize(
    ("example", "old", "new", "message"),
    [
        (
            "own_goal",
            "return -motion",
            "return 1 // 0 - motion",
            r"task.goal: raised ZeroDiv.*line 36",
        ),
        ("own_goal", "distances.mean()", "distances", "score must be one number or 240"),
        ("own_goal", ", 0 * angles]", "]", "task.goal: raised ValueError"),
        ("own_goal", "    worst_score = -50.0\n", "", "Orbit must define worst_score"),
        ("own_goal", "import numpy as np", "nump", "cannot import .*NameError"),
        ("own_controller_class", "return ", "return np.nan + ", "must be 3 finite numbers"),
        ("own_controller_class", "state.position", "state.place", "controller.name: raised Attrib"),
    ],
)
def test_a_fault_in_a_users_class_is_named(dps, example, old, new, message):
    (code,) = Path(shutil.copytree(ROOT / "examples" / example, "mine")).glob("*.py")
    code.write_text(code.read_text().replace(old, new))
    result = dps("learn", "mine/mission.yaml", "--set", "global.workers=1", status=2)
    assert re.search(message, result.err)


@pytest.mark.parametrize("key", ["task.goal", "controller.name"])
def test_a_policy_never_imports_a_users_class(dps, tmp_path, key):
    Path("code.py").write_text("open('imported', 'w')")
    document, (section, name) = load_mission("bluerov2").document, key.split(".")
    document[section][name] = f"{tmp_path}/code.py:Part"
    Path("policy.json").write_text(
        json.dumps({"format": 1, "theta": [0] * 18, "mission": document})
    )
    assert "give its mission with --mission" in dps("deploy", "policy.json", status=2).err
    assert not Path("imported").exists()


@pytest.mark.slow
@pytest.mark.parametrize("example", ["own_vehicle", "own_goal", "own_controller_class"])
@pytest.mark.long
def test_the_examples_learn(dps, example):
    dps("learn", ROOT / "examples" / example / "mission.yaml", "--out", "run")
    summary = stored("run", "summary")
    baseline = summary["baseline_reward"]
    assert summary["final_reward"] > baseline + 0.3 * abs(baseline)
    assert summary["final_successes"] == summary["final_episodes"]


@pytest.mark.parametrize("folder", sorted((ROOT / "examples").iterdir()), ids=lambda p: p.name)
def test_an_example_is_under_80_lines(folder):
    files = [file for file in folder.iterdir() if file.suffix in (".py", ".yaml")]
    assert sum(len(file.read_text(encoding="utf-8").splitlines()) for file in files) < 80
