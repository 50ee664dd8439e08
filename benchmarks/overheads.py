"""What learning costs besides the episodes: calibration, the methods' own time, and workers."""

import itertools
import time
from typing import Any

import cma
import numpy as np

from benchmarks.common import WORN, fastest, global_phase, pause_seconds, print_table
from dps_ros import search
from dps_ros.learning.plant import open_local_plant
from dps_ros.mission.mission_file import load_mission

_POINTS = 1500
_METHODS: dict[str, dict[str, Any]] = {
    "crs": {"method": "crs"},
    "crs with mutation": {"method": "crs", "mutation": True},
    "line_search": {"method": "line_search"},
    "line_search for noise": {"method": "line_search", "noisy": True},
    "cma_es": {"method": "cma_es"},
}


def longest_pause(name: str, changes: tuple[str, ...]) -> float:
    """The longest that the robot waits for its next trial, over 20 episodes."""
    mission = load_mission(name, changes)
    with open_local_plant(mission) as plant:
        return max(pause_seconds(mission, global_phase(name, [], 0).theta, plant, 20))


def own_time_against_pycma() -> dict[str, float]:
    noise = itertools.cycle(np.random.default_rng(0).normal(0, 0.01, 9973).tolist())

    def reward(theta: Any) -> float:
        return float(-theta @ theta + next(noise))

    def ours(options: dict[str, Any]) -> float:
        method = search.create(x0=np.full(18, 0.5), bounds=(-1, 1), budget=_POINTS, **options)
        began = time.perf_counter()
        while not method.done:
            method.tell([reward(theta) for theta in method.ask()])
        return (time.perf_counter() - began) / method.evaluations

    def theirs() -> None:
        method = cma.CMAEvolutionStrategy(np.full(18, 0.5), 0.1, {"verbose": -9, "seed": 1})
        while method.countevals < _POINTS:
            points = method.ask()
            method.tell(points, [-reward(theta) for theta in points])

    reference = fastest(theirs) / _POINTS
    return {name: min(ours(o) for _ in range(3)) / reference for name, o in _METHODS.items()}


def speed_up_of_two_workers() -> float:
    """A whole global phase in Gazebo, with the workers' and the servers' start-up."""
    changes = ["simulation.kind=gazebo", "global.episodes=600", "global.batch=20"]
    global_phase("auv", [*changes, "global.episodes=20"], 0)  # The plugin may need compiling.
    one, two = (
        fastest(
            lambda count=count: global_phase("auv", [*changes, f"global.workers={count}"], 0), 1
        )
        for count in (1, 2)
    )
    return one / two


def main() -> None:
    rows = [
        (
            "Longest pause to calibrate and search, AUV",
            f"{longest_pause('auv_adaptive', WORN):.1f} s",
        ),
        ("The same for the arm", f"{longest_pause('arm_adaptive', ()):.1f} s"),
        *(
            (f"Own time an episode, {name}", f"{ratio:.2f} of pycma's")
            for name, ratio in own_time_against_pycma().items()
        ),
        ("Two workers against one, in Gazebo", f"{speed_up_of_two_workers():.2f} times as fast"),
    ]
    print_table(["Overhead", "Measured"], rows)


if __name__ == "__main__":
    main()
