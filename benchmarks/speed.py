"""The speed of the kernel, the global phase, the report and the command's start."""

import itertools
import os
import statistics
import subprocess
import sys

import numpy as np

from benchmarks.common import fastest, global_phase, print_table, scratch
from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.store.journal import Record
from dps_ros.store.run_folder import RunFolder

_DPS = (sys.executable, "-m", "dps_ros")
_OWN_CLASS = "examples/own_controller_class/mission.yaml"


def episode_seconds(name: str = "auv", *changes: str) -> float:
    mission = load_mission(name, changes)
    trial = Trial(np.zeros(mission.policy.size))
    rng, conditions = mission.rng("plant"), mission.simulation.conditions
    return fastest(lambda: mission.task.run(mission.policy, trial, conditions, rng), 30)


def episode_seconds_without_numba() -> float:
    code = "from benchmarks.speed import episode_seconds; print(episode_seconds())"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    return float(
        subprocess.check_output([sys.executable, "-c", code], env=environment, timeout=300)
    )


def dps_seconds(*arguments: object, repeats: int) -> float:
    command = [*_DPS, *map(str, arguments)]
    return fastest(
        lambda: subprocess.run(command, check=True, capture_output=True, timeout=300), repeats
    )


def large_report() -> str:
    """A real run, padded to 100,000 lines with copies of its own episodes."""
    with scratch() as path:
        dps_seconds("learn", "auv", "--out", path, repeats=1)
        folder = RunFolder(path)
        lines = folder.journal.read_bytes().splitlines(keepends=True)
        simulated = [line for line in lines if Record.from_line(line).phase == "global"]
        padding = itertools.islice(itertools.cycle(simulated), 100_000 - len(lines))
        folder.journal.write_bytes(b"".join([*padding, *lines]))
        seconds = dps_seconds("report", path, repeats=1)
        return f"{seconds:.1f} s, {folder.report.stat().st_size / 1e6:.2f} MB"


def slowest_refusal() -> float:
    aliases = "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 30))
    texts = (
        "#" * 10**8,
        "a: " + "[" * 900_000,
        "a: [" + "1, " * 300_000 + "]",
        f"a0: &a0 1\n{aliases}",
        "\n" * 999_999,
    )

    def refuse() -> None:
        try:
            load_mission(path / "mission.yaml")
        except InputError:
            return
        raise AssertionError("a file past the limits was taken")

    times = []
    with scratch() as path:
        for text in texts:
            (path / "mission.yaml").write_text(text)
            times.append(fastest(refuse, 1))
    return max(times)


def main() -> None:
    ratio = episode_seconds_without_numba() / episode_seconds()
    cost = statistics.median(episode_seconds("bluerov2") / episode_seconds() for _ in range(9))
    own = episode_seconds(_OWN_CLASS) / episode_seconds(_OWN_CLASS, "controller.name=pd")
    print_table(
        ["Speed", "Measured"],
        [
            ("An AUV episode, with Numba against without", f"{ratio:.0f} times as fast"),
            ("A `bluerov2` episode against an `auv` one", f"{cost:.1f} times as long"),
            ("An episode with a controller in Python against the PD", f"{own:.0f} times as long"),
            (
                "The 2,000 global episodes, with their journal",
                f"{fastest(lambda: global_phase('auv', [], 0)):.2f} s",
            ),
            ("`dps --help`", f"{dps_seconds('--help', repeats=5):.2f} s"),
            ("`dps report` on 100,000 episodes", large_report()),
            ("The slowest refusal of a file past the limits", f"{slowest_refusal():.2f} s"),
        ],
    )


if __name__ == "__main__":
    main()
