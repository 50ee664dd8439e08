"""Arms from URDFs: a reach, a wall, an unknown plant, and what an episode costs."""

import contextlib
import functools
import io
import statistics
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import cma
import mujoco
import numpy as np

from benchmarks.common import (
    arguments,
    drawn_arm,
    fastest,
    over_seeds,
    pause_seconds,
    print_table,
    quartiles,
    scratch,
)
from benchmarks.vendor_arms import ARMS, mission_text
from dps_ros.control.live import LiveEpisode
from dps_ros.learning.plant import LocalPlant, open_local_plant
from dps_ros.learning.simulation import Job
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import run_stepped
from dps_ros.tasks import Episode

EXAMPLES = Path(__file__).parent.parent / "examples"
OVER_A_WALL = {
    "UR5": EXAMPLES / "ur5" / "mission.yaml",
    "Panda": EXAMPLES / "panda" / "mission.yaml",
}
_ONE_WORKER = "global.workers=1"
_PLAIN_SEARCH = ("global.episodes=600", "global.robust=false", "global.rollouts=1")
_LIMITS = ("safety.max_acceleration=4", "safety.max_jerk=100")
_BRAKING_STEPS = 30
Rows = Iterator[tuple[str, str]]


class WatchedPlant:
    """A physics engine whose true states are kept, through the stop that follows an episode."""

    def __init__(self, mission: Mission, physics: Any) -> None:
        self.nearest = np.inf
        """The least true distance between any two shapes that are kept apart."""
        self.contacts = 0
        self._mission, self._physics = mission, physics

    def reset(self, conditions: Any, body: Array) -> Array:
        return self._physics.reset(conditions, body)

    def advance(self, command: Array) -> Array:
        state = self._physics.advance(command)
        self.nearest = min(
            self.nearest, self._mission.robot_task.robot.mechanism.distances(state).min()
        )
        return state

    def episode(self, job: Job) -> Episode:
        mission = self._mission
        rng, conditions = mission.rng(job.stream, job.index), mission.plant_world.conditions
        episode = run_stepped(mission.task, self, mission.policy, job.trial, conditions, rng)
        for _ in range(_BRAKING_STEPS * (episode.status != "ok")):
            self.advance(mission.robot_task.robot.handling.stop.copy())
        self.contacts += bool(getattr(self._physics, "contact", ""))
        return episode

    def score(self, theta: Array, count: int = 5) -> float:
        return statistics.fmean(
            self.episode(Job(Trial(theta), None, "score", i)).reward for i in range(count)
        )


def simulated(mission: Mission, theta: Array, conditions: Any, index: int = 0) -> Episode:
    return mission.task.run(mission.policy, Trial(theta), conditions, mission.rng("score", index))


def vendors() -> Rows:
    with scratch() as folder:
        for name in ARMS:
            (folder / "mission.yaml").write_text(mission_text(name))
            mission = load_mission(folder / "mission.yaml", ["global.episodes=600"])
            policies = np.zeros(mission.policy.size), runs.global_phase(mission).theta
            pd, learned = (
                simulated(mission, one, mission.simulation.conditions) for one in policies
            )
            yield name, f"PD alone {pd.reward:.2f}, learned {learned.reward:.2f}"


def wall(seed: int) -> dict[str, float]:
    figures = {}
    for name, file in OVER_A_WALL.items():
        mission = load_mission(file, [_ONE_WORKER], seed)
        episode = simulated(
            mission, runs.global_phase(mission).theta, mission.simulation.conditions
        )
        figures |= {f"{name} successes": float(bool(episode.success)), name: episode.reward}
    return figures


def best_known(mission: Mission, starts: Sequence[Array]) -> Array:
    """CMA-ES with 2,000 episodes of the built-in plant, from each start."""
    conditions, found = mission.plant_world.conditions, []
    for start in starts:
        search = cma.CMAEvolutionStrategy(start, 0.15, {"seed": mission.seed + 1, "verbose": -9})
        while search.countevals < 2000:
            points, index = search.ask(), search.countiter
            search.tell(
                points, [-simulated(mission, one, conditions, index).reward for one in points]
            )
        found += [search.result.xfavorite, search.result.xbest]
    return max(
        found, key=lambda one: sum(simulated(mission, one, conditions, i).reward for i in range(5))
    )


def unknown_plant(kind: str, seed: int) -> dict[str, float]:
    """The shipped arm on even seeds and the UR5 on odd ones, each with a plant drawn at random."""
    drawn = drawn_arm(seed) | {"kind": kind}
    changes = [
        _ONE_WORKER,
        *_PLAIN_SEARCH,
        *_LIMITS,
        *(f"plant.{key}={value}" for key, value in drawn.items()),
    ]
    mission = load_mission(OVER_A_WALL["UR5"] if seed % 2 else "manipulator", changes, seed)
    start = runs.global_phase(mission).theta
    world = mission.plant_world
    with world.simulator.open(mission.task, world.conditions) as physics:
        plant = WatchedPlant(mission, physics)
        with contextlib.redirect_stdout(io.StringIO()):
            theta = runs.online_phase(
                mission, start, LocalPlant(mission, plant.episode, "plant")
            ).theta
        safety = {
            "success": float(bool(plant.episode(Job(Trial(theta), None, "score", 5)).success)),
            "nearest (mm)": 1e3 * plant.nearest,
            "contacts": plant.contacts + (plant.nearest <= 0),
        }
        policies = {
            "as handed over": start,
            "after 10": theta,
            "best known": best_known(mission, [theta]),
        }
        scores = {label: plant.score(one) for label, one in policies.items()}
    best = scores["best known"] = max(scores.values())
    shares = {
        f"{label} (%)": 100 * scores[label] / best for label in ("as handed over", "after 10")
    }
    return scores | shares | safety


def costs() -> Rows:
    for name, file in {"six_joint": "manipulator", **OVER_A_WALL}.items():
        mission = load_mission(file, _PLAIN_SEARCH)
        theta, task = runs.global_phase(mission).theta, mission.robot_task
        episode = functools.partial(simulated, mission, theta, mission.simulation.conditions)
        ratios = (
            statistics.median(
                fastest(episode) / fastest(_bare_loop(mission, contacts=contacts)) for _ in range(9)
            )
            for contacts in (True, False)
        )
        text = "{:.2f} times a bare loop; {:.2f} times one without contacts".format(*ratios)
        yield f"An episode of the {name}", f"{text}; {1e3 * fastest(episode):.1f} ms"
        live, times = LiveEpisode(task, mission.policy.law(Trial(theta)), mission.reference), []
        for step, state in list(enumerate(episode().trace["state"][:-1])) * 10:
            began = time.perf_counter()
            live.observe(step, mission.reference.times[step], state)
            live.command()
            times.append(time.perf_counter() - began)
        yield (
            "Its check and command, without ROS",
            f"99th percentile {1e3 * np.percentile(times, 99):.2f} ms",
        )
        with open_local_plant(mission) as plant:
            pause = max(pause_seconds(mission, theta, plant, 10))
        yield "Its longest pause to fit and search, in 10 episodes", f"{pause:.0f} s"
    ratio = statistics.median(_search_seconds(1) / _search_seconds(2) for _ in range(3))
    yield "Two workers against one, on `manipulator`", f"{ratio:.2f} times as fast"


def _bare_loop(mission: Mission, *, contacts: bool) -> Any:
    """As many steps of the same model, with the arm held at its start by its own weight."""
    task = mission.robot_task
    model, data, _ = task.robot.mechanism.model.open()
    if contacts:
        model.opt.disableflags = 0
    data.qpos[task.robot.mechanism.model.own_rows] = mission.reference.start
    mujoco.mj_forward(model, data)
    model.opt.gravity[:] = 0

    def loop() -> None:
        for _ in range(round(mission.reference.steps * task.period / model.opt.timestep)):
            mujoco.mj_step(model, data)

    return loop


def _search_seconds(workers: int) -> float:
    """Those of a whole global phase, less those of one that only starts its workers."""

    def seconds(episodes: int) -> float:
        mission = load_mission(
            "manipulator", [f"global.workers={workers}", f"global.episodes={episodes}"]
        )
        return fastest(lambda: runs.global_phase(mission), 1)

    return seconds(3000) - seconds(24)


def main() -> None:
    given = arguments(__doc__, ["vendors", "wall", "builtin", "gz", "gazebo", "costs"])
    if "vendors" in given.only:
        print_table(["A reach, after 600 episodes", "Reward"], vendors())
    if "wall" in given.only:
        figures = over_seeds(wall, given.seeds)
        rows = [
            (
                name,
                f"{figures[f'{name} successes'].sum():.0f} of {len(given.seeds)}",
                quartiles(figures[name]),
            )
            for name in OVER_A_WALL
        ]
        print_table(["Over a wall, after 600 episodes", "Successes", "Reward"], rows)
    for kind in ("gz", "gazebo", "builtin"):
        if kind in given.only:
            figures = over_seeds(functools.partial(unknown_plant, kind), given.seeds)
            lost = figures["as handed over (%)"] <= 100 * 2 / 3
            print(f"It gets over the wall on {figures.pop('success').sum():.0f} of {len(lost)}.")
            print(f"The hand-over loses a third on {lost.sum()} of {len(lost)} plants. On those:")
            rows = [
                (name, quartiles(values[lost]), f"{values.min():.2f} to {values.max():.2f}")
                for name, values in figures.items()
                if lost.any()
            ]
            print_table([f"An unknown plant, {kind}", "median (quartiles)", "range over all"], rows)
    if "costs" in given.only:
        print_table(["Cost", "Measured"], costs())


if __name__ == "__main__":
    main()
