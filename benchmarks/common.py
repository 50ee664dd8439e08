"""Run the product as a user would, score its policies, and print tables."""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.learning.calibrating import CalibratingLearner
from dps_ros.learning.plant import Plant, open_local_plant
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.papers.outcome import markdown
from dps_ros.papers.pool import for_each
from dps_ros.search import Trial

NOISY = ("plant.sensor_noise=0.02", "plant.current_noise=0.03")
WORN = (
    *NOISY,
    "plant.current=[-0.6, 0.1, 0]",
    "plant.layer_depth=1.7",
    "plant.max_thrust=27",
    "plant.drag=160",
)


def global_phase(name: str, changes: Sequence[str], seed: int) -> runs.Run:
    return runs.global_phase(load_mission(name, changes, seed))


def online_phase(name: str, changes: Sequence[str], seed: int, start: Array) -> runs.Run:
    return runs.online_phase(load_mission(name, changes, seed), start)


@contextmanager
def episodes(
    name: str, changes: Sequence[str], seed: int, stream: str
) -> Iterator[Callable[[Array], float]]:
    """A function that runs the plant's next episode and returns its reward."""
    with open_local_plant(load_mission(name, changes, seed), stream) as plant:
        count = iter(range(10**9))
        yield lambda theta: plant.run(Trial(np.array(theta)), next(count)).episode.reward


def score(name: str, changes: Sequence[str], seed: int, theta: Array, count: int = 200) -> float:
    """The mean over fresh episodes, the same ones for every method."""
    with episodes(name, changes, seed, "evaluation") as reward:
        return float(np.mean([reward(theta) for _ in range(count)]))


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="dps-benchmark-") as folder:
        yield Path(folder)


def pause_seconds(mission: Mission, start: Array, plant: Plant, count: int) -> list[float]:
    """How long the robot waits for the calibrating learner, around each of `count` episodes."""
    learner, pauses = CalibratingLearner(mission, start, lambda _: None, lambda _: None), []
    for index in range(count):
        began = time.perf_counter()
        (trial,) = learner.ask(1)
        asking = time.perf_counter() - began
        episode = plant.run(trial, index).episode
        began = time.perf_counter()
        learner.tell([episode])
        pauses.append(asking + time.perf_counter() - began)
    return pauses


def over_seeds(
    function: Callable[[int], dict[Any, float]], seeds: Sequence[int]
) -> dict[Any, Array]:
    (rows,) = for_each(_call, [function], seeds).values()
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def _call(function: Callable[[int], Any], seed: int) -> Any:
    return function(seed)


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def quartiles(values: Array, digits: int = 2) -> str:
    low, median, high = np.percentile(values, [25, 50, 75])
    return f"{median:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(markdown(header, rows), flush=True)


def print_figures(figures: dict[tuple[str, str], Array]) -> None:
    """A table for each title. Truth values are counted, and NaN stands for no figure."""
    for title in dict.fromkeys(title for title, _ in figures):
        rows = []
        for (table, row), values in figures.items():
            if table == title and values.dtype == bool:
                rows.append((row, f"{values.sum():.0f} of {len(values)}"))
            elif table == title and "mean" in title:
                rows.append((row, f"{values.mean():.2f}"))
            elif table == title:
                rows.append((row, quartiles(values[~np.isnan(values)], 0 if "%" in title else 2)))
        print_table([title, "count, mean, or median (quartiles)"], rows)


def drawn_arm(seed: int) -> dict[str, float]:
    """The keys under `plant` of an arm with a payload and slow servos."""
    rng = np.random.default_rng([seed, 13])
    return {
        "payload": rng.uniform(1, 4),
        "servo_lag": rng.uniform(0.15, 0.25),
        "servo_gain": rng.uniform(0.7, 0.95),
        "sensor_delay": rng.uniform(0.08, 0.15),
        "friction": rng.uniform(0.01, 0.06),
    }


def arguments(
    description: str | None, parts: Iterable[str], *, seeds: bool = True, changes: bool = False
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=(names := list(parts)), default=names)
    if changes:
        parser.add_argument("--set", nargs="+", default=[], dest="changes", metavar="KEY=VALUE")
    if not seeds:
        return parser.parse_args()
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    given.seeds = range(given.first_seed, given.first_seed + given.seeds)
    return given
