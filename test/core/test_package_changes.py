"""What a change to the package's source does to stored runs and to cached kernels."""

import shutil
import subprocess
import sys

import pytest

from dps_ros.mission.mission_file import load_mission
from support import ROOT


def package_copy(tmp_path):
    """Run Python on a copy of the package, which the test may change."""
    shutil.copytree(ROOT / "dps_ros", tmp_path / "dps_ros")
    for name in ("config", "vehicles", "package.xml"):
        (tmp_path / name).symlink_to(ROOT / name)
    return lambda *words: subprocess.check_output(
        [sys.executable, "-B", *words], cwd=tmp_path, text=True, timeout=120
    )


@pytest.mark.long
def test_new_keys_move_no_folder_and_refuse_no_stored_policy(tmp_path):
    python = package_copy(tmp_path)
    for file, line in (
        ("policies/policy.py", "    bound: float"),
        ("robots/marine/auv.py", "    mass: f"),
    ):
        path = tmp_path / "dps_ros" / file
        path.write_text(path.read_text().replace(line, f"    new: int = setting(3, '')\n{line}"))
    code = f"""
from pathlib import Path
from dps_ros.mission.mission_file import load_mission
from dps_ros.store.policy_file import read_policy
read_policy(Path("{ROOT}/test/stored/format_1_auv/policy.json"), load_mission("auv"))
print(*(load_mission("auv", c).fingerprint for c in ([], ["plant.new=4"], ["policy.new=4"])))
"""
    same, *others = python("-c", code).split()
    assert same == load_mission("auv").fingerprint
    assert len({same, *others}) == 3


@pytest.mark.slow
@pytest.mark.long
def test_a_cached_loop_follows_every_source_that_its_kernels_read(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    python = package_copy(tmp_path)
    (tmp_path / "dps_ros/limits/floor.py").write_text("""
from dps_ros.far_away import DEPTH
from dps_ros.limits.base import Limit
from dps_ros.maths.compiled import kernel

class Floor(Limit):
    cause = lambda *_: "too deep"

    @staticmethod
    @kernel
    def violated(data, state, tool):
        return tool[2] < -DEPTH
""")
    code = """
from dps_ros.limits.floor import Floor
from dps_ros.mission.mission import build_mission
from dps_ros.search import Trial
m = build_mission({"task": {"name": "auv"}})
m.robot_task.limits.append(Floor())
episode = m.task.run(m.policy, Trial([0] * 18), m.simulation.conditions, m.rng("t"))
print(episode.trace["state"][-1, 2])
"""
    for depth, is_cached in ((1.0, False), (2.0, False), (2.0, True)):
        (tmp_path / "dps_ros/far_away.py").write_text(f"DEPTH = {depth}\n")
        before = {*(tmp_path / "cache").rglob("*.nbc")}
        assert float(python("-c", code)) == pytest.approx(-depth, abs=0.1)
        assert ({*(tmp_path / "cache").rglob("*.nbc")} == before) == is_cached
