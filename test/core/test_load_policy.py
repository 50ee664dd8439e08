"""A policy outside the package: as a function, and as labelled numbers."""

import numpy as np
import pytest

import dps_ros
from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.store.policy_file import SavedPolicy, write_policy
from support import STORED, stored

pytestmark = pytest.mark.slow


@pytest.fixture
def learned(tmp_path):
    def learn(name, *changes):
        """The trace of a policy in which every number counts."""
        mission = load_mission(name, changes)
        theta = np.random.default_rng(0).uniform(-0.05, 0.05, mission.policy.size)
        write_policy(tmp_path / "policy.json", mission, SavedPolicy(theta, "drawn"))
        conditions = mission.plant_world.conditions
        return mission.task.run(mission.policy, Trial(theta), conditions, mission.rng("t")).trace

    return learn


@pytest.mark.parametrize(
    "arguments",
    [
        ("auv",),
        ("auv", "policy.name=mlp"),
        ("auv", "policy.name=dmp"),
        ("bluerov2_survey",),
        ("arm",),
        pytest.param(("manipulator_trace",), marks=pytest.mark.mujoco),
    ],
)
def test_it_gives_a_traces_corrections_exactly(learned, tmp_path, arguments):
    trace, policy = learned(*arguments), dps_ros.load_policy(tmp_path)
    rows = enumerate(zip(trace["state"], trace["pd"], strict=False))
    corrections = [policy(policy.reference(step), *row) for step, row in rows]
    assert np.array_equal(corrections, trace["correction"])


def test_the_files_own_numbers_give_them_too(learned, tmp_path):
    trace, law = learned("bluerov2_survey"), stored(tmp_path, "policy")["law"]
    sums = law["feedforward"] + trace["observation"] @ np.transpose(law["gains"][0])
    most = law["max_correction"]
    assert sums.clip(-most, most) == pytest.approx(trace["correction"])
    assert len(law["inputs"]) == trace["observation"].shape[1]
    assert law["inputs"][0] == {"name": "position_error_x", "unit": "m"}
    assert law["outputs"][2] == {"name": "correction_z", "unit": "m/s"}


def test_a_released_policy_loads_and_a_wrong_state_is_refused():
    policy = dps_ros.load_policy(STORED / "format_1" / "policy.json")
    assert policy(policy.reference(0), np.zeros(8)).any()
    with pytest.raises(InputError, match="state: expected 8 finite numbers"):
        policy(policy.reference(0), [0, 0, 0])
