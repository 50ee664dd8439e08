"""A vehicle's Gazebo model as the plant, in Harmonic: learning, new goals, and speed.

`--set task.model=FILE` takes any model in place of the example's. Each seed draws a current that
the mission does not know, and a weak thruster. Seeds from 100 up are for development.
"""

import contextlib
import functools
import io
import json
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import arguments, over_seeds, print_figures, scratch
from benchmarks.nodes import same_run, watch
from benchmarks.served_robot import ServedRobot
from dps_ros import search
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.disturbance import DisturbanceEstimate
from dps_ros.estimation.identification.model_file import StoredModel
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.learning.plant import LocalPlant
from dps_ros.learning.simulation import Job, open_simulation
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.search import Trial
from dps_ros.tasks import Episode

MISSION = Path(__file__).parent.parent / "examples" / "own_gazebo_model" / "mission.yaml"
_SCORED, _REHEARSED, _SEARCHED = 4, 6000, 150
Figures = dict[tuple[str, str], Any]


def drawn(changes: Sequence[str], seed: int) -> list[str]:
    rng, count = (
        np.random.default_rng([seed, 24]),
        load_mission(MISSION, changes).task.robot.thrusters,
    )
    speed, bearing, wear = rng.uniform(0.5, 0.65), math.pi + rng.uniform(-0.6, 0.6), np.ones(count)
    wear[rng.integers(count)] = rng.uniform(0.7, 0.9)
    return [
        *changes,
        f"plant.current={[speed * math.cos(bearing), speed * math.sin(bearing), 0]}",
        f"plant.layer_depth={rng.uniform(1.5, 2.5)}",
        f"plant.thruster_efficiency={wear.tolist()}",
    ]


@contextlib.contextmanager
def in_gazebo(mission: Mission) -> Iterator[Callable[[Array, str, int], Episode]]:
    world = mission.plant_world
    with open_simulation(mission, world, searching=False) as simulate:
        yield lambda theta, stream, i: simulate(Job(Trial(theta), world.conditions, stream, i))


def cma_es(reward: Callable[[Array, int], float], start: Array, step: float, budget: int) -> Array:
    """A generation's candidates meet the same noise."""
    method, generation = search.create("cma_es", x0=start, step=step, seed=1, budget=budget), 0
    while not method.done:
        method.tell([reward(point, generation) for point in method.ask()])
        generation += 1
    return method.recommend()


def best_found(mission: Mission, run: Any, score: Callable[[Array], float], known: Array) -> float:
    """CMA-ES in Gazebo, from the better of `known` and a long search with the true conditions."""
    true = mission.plant_world.conditions

    def rehearsed(theta: Array, index: int) -> float:
        return mission.task.run(
            mission.policy, Trial(theta), true, mission.rng("tuning", index)
        ).reward

    starts = [known, cma_es(rehearsed, known, 0.2, _REHEARSED)]
    scores = list(map(score, starts))
    start = starts[np.argmax(scores)]
    found = cma_es(lambda theta, i: run(theta, "tuning", i).reward, start, 0.03, _SEARCHED)
    return max(*scores, score(found))


def served(changes: Sequence[str], seed: int, known: StoredModel) -> tuple[float, float]:
    """The rewards of `dps serve` and of PD alone, at a target that was never practised."""
    target = np.random.default_rng([seed, 25]).uniform([-2, -3, -5], [5, 3, -2.5]).round(2).tolist()
    mission, ends = load_mission(MISSION, [*changes, f"task.target={target}"], seed), []

    def script() -> Iterator[None]:
        yield from robot.wait(1)
        ends.append((yield from robot.goal(json.dumps({"goal": "reach", "target": target}))))

    world = mission.plant_world
    with scratch() as folder, world.simulator.open(mission.task, world.conditions) as physics:
        robot = ServedRobot(MISSION, folder / "kept", changes, seed, known=known, physics=physics)
        robot.play(script())
    with in_gazebo(mission) as run:
        zero = np.zeros(mission.policy.size)
        base = np.mean([run(zero, "evaluation", i).reward for i in range(_SCORED)])
    return ends[0]["reward"] or math.nan, float(base)


def learning(given: Sequence[str], seed: int) -> Figures:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        mission, traces = load_mission(MISSION, changes := drawn(given, seed), seed), []
        start = runs.global_phase(mission).theta
        with in_gazebo(mission) as run:

            def episode(job: Job) -> Episode:
                traces.append((result := run(job.trial.theta, job.stream, job.index)).trace)
                return result

            def score(theta: Array) -> float:
                return float(np.mean([run(theta, "evaluation", i).reward for i in range(_SCORED)]))

            theta = runs.online_phase(mission, start, LocalPlant(mission, episode, "plant")).theta
            policies = {"PD alone": 0 * start, "as handed over": start, "after 5 episodes": theta}
            scores = {label: score(one) for label, one in policies.items()}
            best = scores["the best found"] = best_found(mission, run, score, theta)
        segments = [Segment.of(mission.robot_task, one, after_reset=True) for one in traces]
        model = Calibration(mission, prior_of(mission), segments).model
        known = StoredModel(
            model, DisturbanceEstimate.of(mission, model).aged(60), model.next_prior, 0
        )
        planned, base = served(changes, seed, known)
    return {
        **{("Score", label): one for label, one in scores.items()},
        **{
            ("% of the best found", label): 100 - 100 * (best - one) / abs(best)
            for label, one in scores.items()
        },
        ("A new target", "dps serve"): planned,
        ("A new target", "PD alone"): base,
        ("A new target", "dps serve is ahead"): planned > base,
    }


def lockstep(given: Sequence[str]) -> Figures:
    """Two runs through the nodes, with a search that takes no time between the episodes."""
    changes = [*given, "global.episodes=0", "online.calibrate=false", "online.episodes=20"]
    with scratch() as folder:
        for name in "ab":
            watch("launch", str(MISSION), folder / name, *changes)
        ends = [[one.stat().st_mtime for one in folder.glob(f"{name}/traces/*")] for name in "ab"]
        duration = load_mission(MISSION, changes).reference.goal.duration
        speeds = [duration * (len(times) - 1) / np.ptp(times) for times in ends]
        same = same_run(folder / "a", folder / "b")
    return {
        ("Through the nodes", "times real time, with the resets"): np.array(speeds),
        ("Through the nodes", "the same files from the same seed"): np.array([same]),
    }


def main() -> None:
    given = arguments(__doc__, ["learning", "lockstep"], changes=True)
    if "learning" in given.only:
        print_figures(over_seeds(functools.partial(learning, given.changes), given.seeds))
    if "lockstep" in given.only:
        print_figures(lockstep(given.changes))


if __name__ == "__main__":
    main()
