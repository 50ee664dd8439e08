"""Goals that were never practised, and currents that have changed, under `dps serve`.

Each vehicle has had five episodes at one target. Every second one is from `unknown_vehicle`, in a
current that it cannot hold against. The others are from `true_model`, under ArduSub's loop.
Planning is charged by count, so the figures repeat. Seeds from 100 up are for development.
"""

import contextlib
import functools
import io
import json
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks import true_model
from benchmarks.common import arguments, over_seeds, print_figures, scratch
from benchmarks.foreign_vehicle import Plant, draw_plant
from benchmarks.sampling_mpc import sampling_mpc
from benchmarks.served_robot import ServedRobot
from benchmarks.true_plant import TruePlant
from benchmarks.working_day import PIECE
from dps_ros import search
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.disturbance import DisturbanceEstimate
from dps_ros.estimation.identification.model_file import StoredModel
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.learning.plant import LocalPlant
from dps_ros.learning.simulation import Job
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.search import Trial
from dps_ros.tasks import Episode

Figures = dict[tuple[str, str], Any]
PRACTISED = [4.0, 1.0, -4.8]
CHANGES = {"slack": 0.15, "turned": 1j, "reversed": -1}
_SITE = "safety.fence=[[-10, -10, -15], [14, 11, 10]]"
_TARGETS, _AGE, _WAY_BACK = 2, 60.0, 20.0
_EDGE = 3.0  # The current sets in gradually, and so may be noticed this much before its depth (s).
_PLANNERS: dict[str, Callable[[], Any]] = {
    "dps serve": contextlib.nullcontext,
    "MPPI": sampling_mpc,
}


@dataclass(frozen=True)
class Practised:
    """A vehicle, and what five episodes have taught."""

    seed: int
    changes: tuple[str, ...]
    plant: Plant
    theta: Array
    known: StoredModel


def practised(seed: int) -> Practised:
    changes, plant = (), draw_plant(seed, (0.5, 0.6), math.pi, layered=True)
    if seed % 2:
        changes, plant = true_model.AS_SOLD, true_model.vehicle(seed)[1]
    mission, traces = load_mission("bluerov2", [*changes, "online.episodes=5"], seed), []

    def episode(job: Job) -> Episode:
        traces.append((result := TruePlant(mission, plant).episode(job)).trace)
        return result

    start = runs.global_phase(mission).theta
    theta = runs.online_phase(mission, start, LocalPlant(mission, episode, "plant")).theta
    segments = [Segment.of(mission.robot_task, one, after_reset=True) for one in traces]
    model = Calibration(mission, prior_of(mission), segments).model
    known = StoredModel(
        model, DisturbanceEstimate.of(mission, model).aged(_AGE), model.next_prior, 0
    )
    return Practised(seed, changes, plant, theta, known)


def cases(vehicle: Practised) -> Iterator[tuple[list[float], Plant, int]]:
    """Each target, with the plant that it is tried on and the number of tries."""
    rng = np.random.default_rng([vehicle.seed, 23])
    for _ in range(_TARGETS):
        yield rng.uniform([-2, -3, -5], [5, 3, -2.5]).round(2).tolist(), vehicle.plant, 1
    current = complex(*vehicle.plant.current) * [*CHANGES.values()][vehicle.seed // 2 % 3]
    yield PRACTISED, vehicle.plant._replace(current=(current.real, current.imag)), 2


def yardsticks(vehicle: Practised, target: list[float], plant: Plant) -> dict[str, Array]:
    """The rewards on the true plant of what does not plan again, and the best known."""
    changes = [*vehicle.changes, f"task.target={target}"]
    true = TruePlant(load_mission("bluerov2", changes, vehicle.seed), plant)
    pid = load_mission("bluerov2", [*changes, "controller={name: pid, tune: true}"], vehicle.seed)
    zero, rng = 0 * vehicle.theta, pid.rng("tuning")
    fitted = vehicle.known.model.belief.conditions(vehicle.known.model.belief.mean)
    method = search.create("cma_es", x0=np.zeros(9), step=0.5, seed=vehicle.seed, budget=500)
    while not method.done:
        trials = (Trial(np.append(zero, gains)) for gains in method.ask())
        method.tell([pid.task.run(pid.policy, one, fitted, rng).reward for one in trials])
    return {
        "PD alone": true.rewards(zero),
        "a PID tuned on the fitted model": TruePlant(pid, plant).rewards(
            np.append(zero, method.recommend())
        ),
        "the policy that was learned": true.rewards(vehicle.theta),
        "best known": np.array(
            [max(true.with_feedforward(one, 0.2) for one in (zero, vehicle.theta))]
        ),
    }


def tried(
    vehicle: Practised, target: list[float], plant: Plant, folder: Path, wait: float
) -> Figures:
    """One try from the start, by a server that goes on from `folder`."""
    seed, found = vehicle.seed + 1000 * folder.exists(), {}
    robot = ServedRobot(
        "bluerov2", folder, [*vehicle.changes, _SITE], seed, plant, vehicle.known, PIECE
    )
    goal = {"id": "it", "goal": "reach", "target": target}

    def script() -> Iterator[None]:
        yield from robot.wait(wait)
        found.update((yield from robot.goal(json.dumps(goal))))

    robot.play(script())
    (sent, _), (began, _) = robot.statuses[:2]
    entered = next((t for t, one in enumerate(robot.states) if -one[2] > plant.layer), math.nan)
    period = robot.mission.robot_task.period
    noticed = (at for at, change in robot.plans if change > entered * period - _EDGE)
    return found | {"delay": began - sent, "noticed": next(noticed, math.inf) - entered * period}


def goals(seed: int) -> Figures:
    vehicle, figures = practised(seed), dict[tuple[str, str], list[Any]]()

    def note(title: str, row: str, value: Any) -> None:
        figures.setdefault((title, row), []).append(value)

    for target, plant, tries in cases(vehicle):
        rewards = yardsticks(vehicle, target, plant)
        floor = rewards["PD alone"].mean() - 2 * rewards["PD alone"].std()
        scores = {label: float(one.mean()) for label, one in rewards.items()}
        for label, planner in _PLANNERS.items():
            with planner(), scratch() as folder:
                results = [
                    tried(vehicle, target, plant, folder / "kept", wait)
                    for wait in (1, _WAY_BACK)[:tries]
                ]
            scores[label] = results[-1]["reward"]
            note("Seconds", f"from the goal to setting off, {label}", results[0]["delay"])
            if tries > 1:
                scores[f"{label}, at its first try"] = results[0]["reward"]
                note(
                    "Seconds",
                    f"from entering the changed current to a new plan, {label}",
                    results[0]["noticed"],
                )
        best, title = scores.pop("best known"), ("New targets", "Changed currents")[tries - 1]
        for label, score in scores.items():
            note(f"{title}: % of the best known", label, 100 - 100 * (best - score) / abs(best))
            note("Below PD alone by over twice its spread", label, bool(score < floor))
    return figures


def arm(seed: int) -> Figures:
    """Twenty targets on either side of the wall in turn, on the shipped mission's plant."""
    mission = load_mission("manipulator", ["online.episodes=5"], seed)
    start = runs.global_phase(mission).theta
    trials = [Trial(start * share) for share in (1.0, 0.9, 1.1, 0.95, 1.05)]
    episodes = runs.run_each(mission, trials, mission.rng("plant"))
    segments = [Segment.of(mission.robot_task, one.trace, after_reset=True) for one in episodes]
    model = Calibration(mission, prior_of(mission), segments).model
    known, rng, ends = (
        StoredModel(model, DisturbanceEstimate.of(mission, model), model.next_prior, 0),
        mission.rng("targets"),
        [],
    )

    def script() -> Iterator[None]:
        yield from robot.wait(1)
        for number in range(20):
            target = rng.uniform([0.35, 0.15, 0.08], [0.6, 0.4, 0.3]) * [1, (-1) ** number, 1]
            ends.append(
                (yield from robot.goal(json.dumps({"goal": "carry", "target": target.tolist()})))
            )

    with scratch() as folder:
        robot = ServedRobot("manipulator", folder / "kept", (), seed, known=known)
        robot.play(script())
    arm, size = robot.mission.robot_task.robot.mechanism, robot.mission.robot_task.axes.count
    least = min(arm.distances(state[:size]).min() for state in robot.states[::2])
    times = {
        state: [at for at, one in robot.statuses if one["state"] == state]
        for state in ("planning", "executing")
    }
    delays = [at - max(one for one in times["planning"] if one <= at) for at in times["executing"]]
    return {
        ("An arm", "targets reached"): [one["state"] == "succeeded" for one in ends],
        ("An arm", "rejected"): [one["state"] == "rejected" for one in ends],
        ("An arm", "least distance to anything (mm)"): [1e3 * least],
        ("An arm", "from the goal to setting off (s)"): delays,
    }


def endurance(seed: int) -> Figures:
    """A thousand short goals in one process. Each piece of planning is charged 50 ms."""
    rng, marks, process = np.random.default_rng(seed), [], psutil.Process()

    def script() -> Iterator[None]:
        yield from robot.wait(1)
        for number in range(1001):
            if number % 200 == 0:
                marks.append((time.process_time(), process.memory_info().rss / 1e6))
            for kept in (robot.statuses, robot.lines, robot.commands, robot.plans):
                kept.clear()
            robot.states[:] = [robot.states[-1]] * len(robot.states)  # They only keep its time.
            target = rng.uniform([-0.5, -0.5, -1.5], [0.5, 0.5, -0.5]).tolist()
            yield from robot.goal(json.dumps({"goal": "reach", "target": target, "duration": 2}))

    with scratch() as folder:
        robot = ServedRobot("auv", folder / "kept", [_SITE], seed, piece=0.05)
        robot.play(script())
    seconds, memory = np.diff(marks, axis=0).T
    return {
        ("1,000 goals", "time of the last 200 over that of the second 200"): [
            seconds[-1] / seconds[1]
        ],
        ("1,000 goals", "growth in memory over the last 800 (MB)"): [memory[1:].sum()],
    }


PARTS = {part.__name__: part for part in (goals, arm, endurance)}


def run_part(name: str, seed: int) -> Figures:
    with contextlib.redirect_stdout(io.StringIO()):
        return {key: np.array(values) for key, values in PARTS[name](seed).items()}


def main() -> None:
    given = arguments(__doc__, PARTS)
    for name in given.only:
        seeds = given.seeds if name == "goals" else given.seeds[:1]
        figures = over_seeds(functools.partial(run_part, name), seeds)
        print_figures({key: values.ravel() for key, values in figures.items()})


if __name__ == "__main__":
    main()
