"""The policies that a release stored can be deployed."""

import re

import pytest

from support import stored, stored_runs, wait_for

pytestmark = pytest.mark.ros
VERDICT = r"The policy (succeeded|did not succeed), with a reward of (\S+)\.\n"


@pytest.mark.parametrize(
    "run",
    [
        *stored_runs("format_1_bluerov2*"),
        *stored_runs("format_1_manipulator"),
        *stored_runs("format_1_calibrated"),
    ],
)
def test_it_scores_on_its_plant_as_it_did(spawn_dps, namespace, probe, run):
    process = spawn_dps("deploy", run, "--namespace", namespace)
    if "hold" in run.name:  # It goes on until it is stopped.
        wait_for(lambda: len(re.findall(VERDICT, process.output)) > 1, 120)
        probe.call("dps/stop")
    *_, (_, reward) = re.findall(VERDICT, process.finish())[:2]
    expected = stored(run, "summary")["final_reward"]
    assert float(reward) == pytest.approx(expected, rel=0.3, abs=0.03)
