"""How much each method gets from few episodes on the AUV, beside pycma, NLopt and COBYQA.

Every episode on the plant counts for dps_ros, with baselines and re-measurements. The peers start
from the same handed-over policy and spend their whole budget on searching.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks import overheads, peers
from benchmarks.common import (
    NOISY,
    WORN,
    arguments,
    episodes,
    global_phase,
    online_phase,
    over_seeds,
    print_table,
    quartiles,
    score,
)
from dps_ros.maths.arrays import Array

OUTSIDE = (*NOISY, "plant.current_growth=0.05", "plant.current_turn=0.15", "plant.sensor_delay=0.3")
FOR_NOISE = ("online.noisy=true", "online.guided_directions=4")
STEPS = (0.03, 0.1, 0.2)
Figures = dict[tuple[str, str, str], float]
"""By (table, row, column)."""


def random_plant(seed: int) -> tuple[str, ...]:
    """Wider than the ranges that the mission gives its simulation."""
    rng = np.random.default_rng([seed, 1])
    return (
        *NOISY,
        f"plant.current=[{rng.uniform(-0.68, -0.45):.3f}, {rng.uniform(-0.15, 0.15):.3f}, 0]",
        f"plant.layer_depth={rng.uniform(1.5, 2.5):.2f}",
        f"plant.max_thrust={rng.uniform(25, 35):.1f}",
        f"plant.drag={rng.uniform(125, 175):.0f}",
    )


@functools.cache
def handover(mission: str, seed: int) -> Array:
    return global_phase(mission, [], seed).theta


class Contest:
    """One table: several methods on one plant, from one hand-over."""

    def __init__(self, title: str, mission: str, plant: Sequence[str], seed: int) -> None:
        self._title, self._mission, self._plant, self._seed = title, mission, plant, seed
        self._start = handover(mission, seed)
        self.figures: Figures = {}
        self._note("as handed over", self._start, [])

    def ours(self, label: str, budget: int, *changes: str) -> None:
        changes = (*self._plant, *changes, f"online.episodes={budget}")
        run = online_phase(self._mission, changes, self._seed, self._start)
        self._note(f"{label}, {budget} episodes", run.theta, run.rewards.tolist())

    def pycma(self, budget: int) -> None:
        for step in STEPS:
            self._peer(
                f"pycma, {budget} episodes, step {step}",
                lambda reward, step=step: list(
                    peers.pycma_means(reward, self._start, step, self._seed, budget)
                )[-1][1],
            )

    def other_peers(self, budget: int) -> None:
        start, seed = self._start, self._seed
        self._peer(
            f"COBYQA, {budget} episodes", lambda reward: peers.cobyqa(reward, start, 0.1, budget)
        )
        self._peer(
            f"NLopt CRS2, {budget} episodes",
            lambda reward: peers.nlopt_crs2(reward, start - 0.2, start + 0.2, seed, budget, 30),
        )

    def _peer(self, label: str, search: Callable[..., Array]) -> None:
        rewards: list[float] = []
        with episodes(self._mission, self._plant, self._seed, "plant") as run:
            theta = search(lambda theta: rewards.append(run(theta)) or rewards[-1])
        self._note(label, theta, rewards)

    def _note(self, label: str, theta: Array, rewards: Sequence[float]) -> None:
        mean = score(self._mission, self._plant, self._seed, theta)
        self.figures[self._title, label, "score"] = mean
        if rewards:
            self.figures[self._title, label, "mean while learning"] = float(np.mean(rewards))


def noisy_and_worn(seed: int) -> Figures:
    figures: Figures = {}
    for name, plant in (("Noisy", NOISY), ("Worn", WORN)):
        best = Contest(f"{name} plant, robust hand-over", "auv_adaptive", plant, seed)
        best.ours("auv_adaptive", 10)
        best.pycma(150)
        paper = Contest(f"{name} plant, the paper's hand-over", "auv", plant, seed)
        paper.ours("the paper's line search", 150)
        paper.ours("the line search for noise, on the axes", 150, "online.noisy=true")
        paper.ours("the line search for noise, guided", 150, *FOR_NOISE)
        paper.pycma(150)
        paper.other_peers(150)
        figures |= best.figures | paper.figures
    return figures


def random_plants(seed: int) -> Figures:
    contest = Contest("A random plant for each seed", "auv_adaptive", random_plant(seed), seed)
    contest.ours("auv_adaptive", 10)
    contest.pycma(50)
    contest.other_peers(50)
    return contest.figures


def outside_the_family(seed: int) -> Figures:
    contest = Contest("A sheared current and late sensors", "auv_adaptive", OUTSIDE, seed)
    contest.ours("auv_adaptive", 10)
    contest.pycma(150)
    contest.other_peers(150)
    return contest.figures


def on_the_arm(seed: int) -> Figures:
    contest = Contest("The arm, with a heavier payload", "arm_adaptive", (), seed)
    contest.ours("arm_adaptive", 10)
    contest.pycma(150)
    return contest.figures


def global_searches(seed: int) -> Figures:
    figures: Figures = {}

    def note(label: str, rewards: Sequence[float]) -> None:
        for count in (300, 2000):
            figures["Global phase, best reward", label, f"after {count}"] = max(rewards[:count])

    note("the paper's CRS", global_phase("auv", [], seed).rewards)
    note(
        "CRS with mutation",
        global_phase("auv", ["global.mutation=true", "global.population=null"], seed).rewards,
    )
    ones = np.ones(18)
    searches: dict[str, Callable[..., Any]] = (
        {
            f"NLopt CRS2, population {size}": functools.partial(
                peers.nlopt_crs2, low=-ones, high=ones, seed=seed, budget=2000, population=size
            )
            for size in (40, 100)
        }
        | {
            f"pycma, step {step}": lambda reward, step=step: list(
                peers.pycma_means(reward, 0 * ones, step, seed, 2000, bounds=[-1, 1])
            )
            for step in (0.2, 0.5)
        }
        | {"COBYQA": lambda reward: peers.cobyqa(reward, 0 * ones, 0.5, 300)}
    )
    for label, search in searches.items():
        seen: list[float] = []
        with episodes("auv", ["plant.current=[-0.55, 0.05, 0]"], seed, "plant") as run:
            search(lambda theta, seen=seen, run=run: seen.append(run(theta)) or seen[-1])
        note(label, seen)
    del figures["Global phase, best reward", "COBYQA", "after 2000"]  # Too slow to run so long.
    return figures


PARTS = {
    "noise": noisy_and_worn,
    "random": random_plants,
    "outside": outside_the_family,
    "arm": on_the_arm,
    "global": global_searches,
}


def run_parts(names: Sequence[str], seed: int) -> Figures:
    return {key: value for name in names for key, value in PARTS[name](seed).items()}


def main() -> None:
    given = arguments(__doc__, [*PARTS, "overheads"])
    names = [name for name in given.only if name in PARTS]
    figures = over_seeds(functools.partial(run_parts, names), given.seeds)
    for title in dict.fromkeys(key[0] for key in figures):
        rows, columns = (
            dict.fromkeys(key[i] for key in figures if key[0] == title) for i in (1, 2)
        )
        cells = {key[1:]: quartiles(values) for key, values in figures.items() if key[0] == title}
        print_table(
            [title, *columns], ([row, *(cells.get((row, c), "") for c in columns)] for row in rows)
        )
    if "overheads" in given.only:
        overheads.main()


if __name__ == "__main__":
    main()
