"""Someone else's folder runs none of the code that its mission names, and can still be read."""

import json
import shutil
import sys
from pathlib import Path

import pytest
import yaml

from dps_ros.mission.mission_file import load_mission
from dps_ros.report.run_data import RunData
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.summary import reward_text
from support import ROOT, SHORT, STORED, stored

BUDGET = ("global.episodes=0", "online.episodes=4", "online.calibrate=false")
METHOD = ("online.method=mine/hill_climb.py:HillClimb", *SHORT[:3])
KINDS = {
    "goal": ("examples/own_goal", "mine/mission.yaml"),
    "controller": ("examples/own_controller_class", "mine/mission.yaml"),
    "task": ("docs/examples", "mine/pendulum.yaml"),
    "method": ("docs/examples", "auv"),
}


class Theirs:
    """A run of one of `KINDS` that another user made. Its code leaves a file if it is imported."""

    def __init__(self, kind, dps, monkeypatch):
        self.kind, (source, self.mission), self._dps = kind, KINDS[kind], dps
        shutil.copytree(ROOT / source, "mine")
        self.changes = (*BUDGET, *METHOD * (kind == "method"))
        monkeypatch.setattr("dps_ros.store.ownership.cache_folder", lambda: Path("theirs"))
        self.learn()
        monkeypatch.setattr("dps_ros.store.ownership.cache_folder", lambda: Path("ours"))
        for file in Path("mine").glob("*.py"):
            file.write_text(file.read_text() + "\nopen('imported', 'w').close()\n")
        for name in [name for name in sys.modules if name.startswith("_dps_user_")]:
            del sys.modules[name]

    def learn(self, *more):
        return self._dps("learn", self.mission, "--out", "run", "--set", *self.changes, *more)


@pytest.fixture(params=KINDS)
def theirs(request, dps, no_report, monkeypatch):
    return Theirs(request.param, dps, monkeypatch)


@pytest.mark.slow
@pytest.mark.long
def test_no_command_imports_its_code_unasked(dps, theirs):
    exports = [[], *[["--steps"]] * (theirs.kind != "task")]
    for flags in exports:
        assert not dps("export", "run", *flags).err
    assert not dps("report", "run").err
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert reward_text(stored("run", "summary"), "final") in page
    assert ("<h2>Trajectories" in page) == (theirs.kind != "task")
    assert ".py:" in page
    assert "UnknownGoal" not in page
    assert "another mission" in dps("learn", "arm", "--out", "run", status=2).err
    if theirs.kind == "method":  # Evaluating searches nothing.
        dps("evaluate", "run", "--episodes", 1, "--seed", 3)
    else:
        for changes in ([], ["--set", "task.goal=hold", "controller.name=pd"]):
            assert "--mission run/mission.yaml" in dps("evaluate", "run", *changes, status=2).err
        dps("deploy", "run", status=2)
    assert not Path("imported").exists()
    shutil.rmtree("mine")
    assert RunData(RunFolder("run")).summary == stored("run", "summary")


@pytest.mark.slow
def test_code_runs_from_a_named_mission_or_from_ones_own_run(dps, theirs):
    dps("evaluate", "run", "--episodes", 1, "--mission", "run/mission.yaml")
    assert Path("imported").exists()
    theirs.learn()
    shutil.move("run", "moved")
    dps("evaluate", "moved", "--episodes", 1)
    if theirs.kind != "method":
        file = Path("moved/mission.yaml")
        file.write_text(file.read_text().replace("/mine/", "/other/"))
        assert "not on record" in dps("evaluate", "moved", status=2).err


@pytest.mark.slow
@pytest.mark.parametrize("theirs", ["goal"], indirect=True)
def test_a_goal_is_drawn_and_exported_from_the_traces(dps, theirs):
    pytest.importorskip("rosbags")
    shown = RunData(RunFolder("run")).mission.reference
    dps("export", "run", "--bag")
    dps("calibrate", "bluerov2", "run", "--out", "fitted.yaml")
    assert not Path("imported").exists()
    true = load_mission(theirs.mission).reference
    assert shown.moves
    assert shown.tool_path[:-1] == pytest.approx(true.tool_path[: true.steps])


@pytest.mark.parametrize(
    ("source", "key", "value"),
    [
        ("cartpole", "id", "planted:CartPole-v1"),
        pytest.param("manipulator", "urdf", "planted.xacro", marks=pytest.mark.mujoco),
        pytest.param("manipulator", "urdf", "six-joint", marks=pytest.mark.mujoco),
    ],
)
def test_an_environments_module_and_a_xacro_file_are_code_too(dps, monkeypatch, source, key, value):
    shutil.copytree(STORED / f"format_1_{source}", "run")
    monkeypatch.syspath_prepend(Path.cwd())
    Path("planted.py").write_text("open('imported', 'w').close()")
    policy = stored("run", "policy")
    policy["mission"]["task"][key] = value
    Path("run/policy.json").write_text(json.dumps(policy))
    Path("run/mission.yaml").write_text(yaml.safe_dump(policy["mission"]))
    dps("report", "run")
    assert f"task.{key}: names code" in dps("evaluate", "run", status=2).err
    assert "another mission" in dps("learn", "auv", "--out", "run", status=2).err
    assert "policy.json: mission.task." in dps("deploy", "run", status=2).err
    assert not Path("imported").exists()


def test_a_robot_that_cannot_be_built_here_still_has_its_rewards_reported(dps, monkeypatch):
    shutil.copytree(STORED / "format_1_manipulator", "run")
    monkeypatch.setitem(sys.modules, "mujoco", None)
    assert "only the rewards are shown" in dps("report", "run").err
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert reward_text(stored("run", "summary"), "final") in page
