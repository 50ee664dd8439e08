"""Torpedoes with equations of their own: a survey, the checks of a live one, and what a step costs.

Seeds from 100 up are for development.
"""

import contextlib
import functools
import io
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.common import arguments, fastest, over_seeds, print_figures
from benchmarks.foreign_torpedo import draw_torpedo, foreign_task
from benchmarks.navigation import Navigation
from benchmarks.wired_robot import WiredRobot
from dps_ros import search
from dps_ros.control.goal_task import GoalTask
from dps_ros.control.scenario import Scenario, draw
from dps_ros.errors import RunError
from dps_ros.learning.plant import LocalPlant
from dps_ros.learning.simulation import Job
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.search import Trial
from dps_ros.tasks import Episode

MISSION = "remus100_survey"
_TUNING, _SCORED = 3000, 20


def line_error(mission: Mission, path: Array) -> float:
    """The RMS distance of a true path from the lines, between their ends (m).

    It shares nothing with the reward: each line is judged by where the vehicle was, not by when.
    """
    settings, squares = mission.reference.goal.settings, []
    first = np.array(settings.waypoints[-1])
    lines = np.vstack([first, settings.lawnmower.corners(first)]).reshape(-1, 2, 3)
    for start, end in lines:
        direction = (end - start) / (length := np.linalg.norm(end - start))
        along = (path - start) @ direction
        aside = np.linalg.norm(path - start - np.outer(along, direction), axis=1)
        forwards = np.gradient(along) > 0
        on_it = (along > 0) & (along < length) & forwards & (aside < settings.lawnmower.spacing / 2)
        squares.append(np.square(aside[on_it]).mean() if on_it.any() else np.inf)
    return float(np.sqrt(np.mean(squares)))


def true_error(mission: Mission, task: GoalTask, plant: Any, theta: Array, rng: Any) -> float:
    """`line_error` of one episode, without the sensors' noise."""
    dynamics, reference = task.robot.dynamics, task.reference
    conditions, body = draw(dynamics, reference, plant, rng)
    noise = dynamics.noise(conditions, rng, reference.steps + 1)
    scenario = Scenario(dynamics.record(conditions), body, noise)
    episode = task.robot_task.simulate(mission.policy.law(Trial(theta)), reference, scenario)
    if episode.status != "ok":
        return 100.0
    return min(line_error(mission, (episode.trace["state"] - noise)[:, :3]), 100.0)


def tuned_guidance(mission: Mission, error: Callable[[Array, int], float]) -> Array:
    """The policy with no correction whose nine gains CMA-ES has tuned for `error(theta, draw)`."""
    count = mission.task.tuned_gains
    none = np.zeros(mission.policy.size - count)
    method = search.create(
        "cma_es", x0=np.zeros(count), step=0.3, seed=mission.seed, budget=_TUNING
    )
    means = []
    while not method.done:
        method.tell([-error(np.append(none, one), len(means)) for one in method.ask()])
        means.append(method.recommend())
    return np.append(none, np.mean(means[-len(means) // 5 :], axis=0))


def tuned_in_simulation(name: str, changes: Sequence[str], seed: int) -> Array:
    """The same by the mission's own global phase, with the correction held at 0."""
    mission = load_mission(name, [*changes, "safety.max_correction=0"], seed)
    theta = runs.global_phase(mission).theta
    theta[: -mission.task.tuned_gains] = 0
    return theta


def survey(changes: Sequence[str], seed: int) -> dict[tuple[str, str], Any]:
    mission, plant = load_mission(MISSION, ["global.workers=1", *changes], seed), draw_torpedo(seed)
    task = foreign_task(mission)

    def episode(job: Job) -> Episode:
        return task.run(mission.policy, job.trial, plant, mission.rng(job.stream, job.index))

    def error(theta: Array, index: int, stream: str = "tuning") -> float:
        return true_error(mission, task, plant, theta, mission.rng(stream, index))

    handed_over = runs.global_phase(mission).theta
    with contextlib.redirect_stdout(io.StringIO()):
        learned = runs.online_phase(
            mission, handed_over, LocalPlant(mission, episode, "plant")
        ).theta
    policies = {
        "Guidance as shipped": np.zeros(mission.policy.size),
        "Guidance tuned in the simulation": tuned_in_simulation(MISSION, changes, seed),
        "Guidance tuned on the true plant": tuned_guidance(mission, error),
        "As handed over": handed_over,
        "After 3 laps": learned,
    }
    errors = {
        label: 100 * statistics.fmean(error(theta, i, "evaluation") for i in range(_SCORED))
        for label, theta in policies.items()
    }
    print(seed, *(f"{one:.1f}" for one in errors.values()), flush=True)
    figures: dict[tuple[str, str], Any] = {("Error (cm)", row): one for row, one in errors.items()}
    for rival in list(errors)[1:3]:
        figures["Less error after 3 laps (%)", rival] = 100 * (
            1 - errors["After 3 laps"] / errors[rival]
        )
        figures["Better after 3 laps", rival] = errors["After 3 laps"] < errors[rival]
    return figures


def live_torpedo(seed: int, changes: Sequence[str] = ()) -> WiredRobot:
    """A foreign one with a real navigation's faults, which is driven home for a short survey."""
    short = ["plant.reset=home", "task.lawnmower={length: 30, spacing: 15, lines: 2}"]
    robot = WiredRobot(MISSION, [*short, *changes], seed, draw_torpedo(seed))
    robot.navigation = Navigation(robot.mission.robot_task.axes, seed)
    return robot


def checks(seed: int) -> dict[tuple[str, str], Any]:
    """It floats for a while, and is probed. Two laps follow with a wait between, and the stop."""
    robot, rng = live_torpedo(seed), np.random.default_rng([seed, 27])
    task, causes = robot.mission.robot_task, []
    for _ in range(round(rng.uniform(0, 60) / task.period)):
        robot.step()
    try:
        for lap in range(2):
            causes.append(
                robot.run(rng.normal(0, 0.03 * lap, robot.mission.policy.size)).episode.cause
            )
            robot.spend(rng.uniform(5, 120))
    except RunError as error:
        causes.append(str(error))
    waited = robot.executor.link.may_move
    robot.executor.release()
    for _ in range(round(30 / task.period)):
        robot.step()
    if alarms := list(filter(None, causes + robot.alarms + robot.warnings)):
        print(seed, *alarms, flush=True)
    inside = not any(task.fence.excess(task.axes.position(one)) for one in robot.states)
    rows = {"No false alarm": not alarms, "Kept circling": waited, "Inside the fence": inside}
    return {("Live torpedoes", row): bool(value) for row, value in rows.items()}


def cost(_: int) -> dict[tuple[str, str], Any]:
    """At the same control rate, with noise and with the scoring."""

    def second(name: str) -> Callable[[], float]:
        mission = load_mission(name, ["task.control_rate=10"])
        given = mission.policy, Trial(np.zeros(mission.policy.size)), mission.simulation.conditions
        episode = functools.partial(mission.task.run, *given, mission.rng("cost"))
        return lambda: fastest(episode, 9) / mission.reference.goal.duration

    torpedo, hovering = second(MISSION), second("bluerov2_survey")
    ratio = statistics.median(torpedo() / hovering() for _ in range(9))
    return {("A simulated second", "REMUS 100 over BlueROV2"): ratio}


def main() -> None:
    given = arguments(__doc__, ["survey", "checks", "cost"], changes=True)
    parts = {"survey": functools.partial(survey, given.changes), "checks": checks, "cost": cost}
    for name in given.only:
        print_figures(over_seeds(parts[name], given.seeds[:1] if name == "cost" else given.seeds))


if __name__ == "__main__":
    main()
