"""Missions with the gains of `auv` and `arm` under `task`, as release 0.1 wrote them."""

import json
from pathlib import Path

import pytest
import yaml

from dps_ros.errors import InputError
from dps_ros.mission.migrations import migrate_mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.store.policy_file import read_policy_mission, read_policy_to_drive
from dps_ros.store.run_folder import RunFolder
from support import STORED, journal

OLD_GAINS = {"kp": 0.7, "kd": 0.2, "pd_limit": 0.4}
GAINS = {"kp": 0.7, "kd": 0.2, "limit": 0.4}
OWN_CONTROLLERS = """
from dataclasses import dataclass

from dps_ros.config.schema import setting
from dps_ros.controllers import Controller
from dps_ros.controllers.pd import Pd

class Derived(Pd):
    pass

class Unrelated(Controller):
    @dataclass(frozen=True)
    class Settings:
        kp: float = setting(0.1, "A gain with a meaning of its own.")

    def command(self, reference, state):
        return self.settings.kp * (reference.position - state.position)
"""


@pytest.fixture(autouse=True)
def _with_own_controllers(dps):
    Path("own.py").write_text(OWN_CONTROLLERS)


def old_file(robot="auv", gains=OLD_GAINS, **sections):
    Path("old.yaml").write_text(yaml.safe_dump({"task": {"name": robot, **gains}, **sections}))
    return "old.yaml"


def gains_of(mission):
    return {key: value for key, value in mission.document["controller"].items() if key in GAINS}


@pytest.mark.parametrize("robot", ["auv", "arm", "AUV"])
def test_a_file_with_the_old_keys_is_the_mission_with_the_new(robot):
    old = load_mission(old_file(robot))
    new = load_mission(old_file(robot, {}, controller=GAINS))
    assert gains_of(old) == GAINS
    assert (old.document, old.fingerprint) == (new.document, new.fingerprint)


@pytest.mark.parametrize(
    ("controller", "changes", "expected"),
    [
        ({"name": "pid", "kp": 0.9}, [], GAINS | {"kp": 0.9}),
        (None, ["controller.kp=0.9"], GAINS | {"kp": 0.9}),
        (None, ["controller={name: pid}"], GAINS),
        ({"name": "own.py:Derived"}, [], GAINS),
        ({"name": "own.py:Unrelated"}, [], {"kp": 0.1}),
        (None, ["controller.name=own.py:Unrelated"], {"kp": 0.1}),
        ({"name": "gone.py:Gone"}, ["controller.name=pd"], GAINS),
    ],
)
def test_the_old_gains_are_the_defaults_of_a_controller_of_their_kind(
    controller, changes, expected
):
    assert gains_of(load_mission(old_file(controller=controller), changes)) == expected


def test_the_auv_keeps_its_gains_with_a_controller_that_has_other_defaults():
    mission = load_mission(old_file("auv", {}, controller={"name": "los"}))
    assert gains_of(mission) == {"kp": 0.5, "kd": 0.3, "limit": 0.5}


@pytest.mark.parametrize("name", ["vehicle", "own.py:Task"])
def test_another_tasks_keys_stay_where_they_are(name):
    document = {"task": {"name": name, "kp": 1}}
    assert migrate_mission(document) == document


def test_errors_name_the_new_key():
    with pytest.raises(InputError, match=r"task\.pd_limit: .* set controller\.limit"):
        load_mission("auv", ["task.pd_limit=1"])
    with pytest.raises(InputError, match=r"old\.yaml, line 2: controller\.kp"):
        load_mission(old_file("auv", {"kp": -1}))
    with pytest.raises(InputError, match="controller: expected"):
        load_mission(old_file(controller=3))


@pytest.mark.parametrize("name", ["pd", "own.py:Derived", "own.py:Unrelated"])
def test_a_run_with_the_old_keys_resumes_and_its_policy_fits(dps, no_report, name):
    budgets = {"global": {"episodes": 0}, "online": {"episodes": 2}}
    file = old_file(controller={"name": name}, **budgets)
    dps("learn", file, "--out", "run")
    folder, before = RunFolder("run"), journal("run")
    policy = json.loads(folder.policy.read_text())
    policy["mission"]["task"] |= OLD_GAINS
    if "Unrelated" not in name:
        for key in GAINS:
            del policy["mission"]["controller"][key]
    folder.policy.write_text(json.dumps(policy))
    folder.mission.write_text(yaml.safe_dump(policy["mission"]))

    read_policy_to_drive(folder.policy, load_mission(file))
    with pytest.raises(InputError, match=r"controller\.kp is 0\.[17] there"):
        read_policy_to_drive(folder.policy, load_mission(file, ["controller.kp=0.5"]))
    assert gains_of(folder.mission_to_show()) == GAINS
    refusal = dps("learn", file, "--out", "run", "--set", "controller.kp=0.5", status=2)
    assert "controller.kp was" in refusal.err
    dps("learn", file, "--out", "run")
    assert journal("run") == before


def test_a_released_run_and_its_policy_are_read_with_the_new_keys():
    folder, gains = RunFolder(STORED / "format_1_arm"), {"kp": 2.0, "kd": 0.1, "limit": 1.0}
    assert folder.read_document()["controller"] == gains
    assert gains_of(read_policy_mission(folder.policy)) == gains
