"""Whether the fitted model is true, on vehicles that it does not describe.

Every second vehicle has a loop like ArduSub's. The current comes from any direction, whatever the
mission believes. Seeds from 100 up are for development.
"""

import contextlib
import functools
import io
import math
import resource
import time
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.common import arguments, over_seeds, print_figures
from benchmarks.foreign_vehicle import (
    Plant,
    draw_plant,
    under_ardusub,
    with_afterthoughts,
)
from benchmarks.true_plant import TruePlant, driven, identify, joystick_drive
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.failures import failure_in
from dps_ros.estimation.identification.findings import Findings
from dps_ros.estimation.identification.fitted_mission import fitted_mission
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.pattern import pattern_mission
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.learning.calibrating import CalibratingLearner
from dps_ros.learning.plant import LocalPlant
from dps_ros.learning.simulation import Job
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs

Figures = dict[tuple[str, str], float]
AS_SOLD = ("simulation.autopilot=ardusub", "simulation.thruster_limit=40", "plant.command=velocity")


def vehicle(seed: int) -> tuple[Mission, Plant]:
    """The mission says which loop the vehicle has, and nothing else of it."""
    bearing = np.random.default_rng([seed, 22]).uniform(-math.pi, math.pi)
    plant, sold = draw_plant(seed, (0.3, 0.6), bearing, layered=True), seed % 2
    mission, plant = (
        load_mission("bluerov2", AS_SOLD * sold, seed),
        with_afterthoughts(plant, seed),
    )
    return mission, under_ardusub(plant, seed) if sold else plant


@functools.cache
def identified(seed: int) -> Findings:
    """What `dps identify` finds."""
    return identify(*vehicle(seed))


def covered(findings: Findings, plant: Plant) -> Iterator[tuple[str, float]]:
    """For each kind of value, the share whose truth is within two standard errors."""
    truths = {
        "current": {f"current[{i}]": one for i, one in enumerate(plant.current)},
        "layer depth": {"layer_depth": plant.layer},
        "efficiency": {f"thruster_efficiency[{i}]": plant.health[min(i, 4)] for i in range(8)},
    }
    values = findings.values()
    for kind, named in truths.items():
        misses = (
            abs(values[name]["value"] - one) / values[name]["error"] for name, one in named.items()
        )
        yield kind, float(np.mean([miss < 2 for miss in misses]))


def errors(seed: int) -> Figures:
    (mission, plant), after_drive = vehicle(seed), identified(seed)
    rng, size = mission.rng("policies"), mission.policy.size
    segments = [driven(mission, plant, rng.normal(0, 0.1, size), i) for i in range(5)]
    after_episodes = Findings(mission, Calibration(mission, prior_of(mission), segments), None)
    figures = {
        ("Truth within two standard errors: mean share", f"{kind}, {label}"): share
        for label, findings in (("identify", after_drive), ("5 episodes", after_episodes))
        for kind, share in covered(findings, plant)
    }
    miss = math.dist(after_drive.calibration.fit.conditions.current[:2], plant.current)
    figures["Errors (m, m/s)", "the current after identify"] = miss
    figures["Within the target", "the current, to 0.05 m/s"] = bool(miss < 0.05)
    unseen = joystick_drive(mission, plant, 90)
    off = after_drive.calibration.predict(unseen.end(240)).error
    figures["Errors (m, m/s)", "24 s of an unseen drive under ArduSub"] = (
        off if seed % 2 else math.nan
    )
    return figures


def policies(seed: int) -> Figures:
    mission, plant = vehicle(seed)
    true, start = TruePlant(mission, plant), runs.global_phase(mission).theta
    brief = load_mission("bluerov2", [*AS_SOLD * (seed % 2), "online.episodes=3"], seed)
    found = {
        "PD alone": 0 * start,
        "as handed over": start,
        "identify, and no episode": runs.global_phase(
            fitted_mission(mission, identified(seed).calibration.fit)
        ).theta,
        "3 episodes": runs.online_phase(
            brief, start, LocalPlant(brief, true.episode, "plant")
        ).theta,
    }
    scores = {label: true.score(theta) for label, theta in found.items()}
    leader = found[max(scores, key=scores.__getitem__)]
    scores["best known"] = best = max(
        *scores.values(), *map(true.with_feedforward, (start, leader), (0.2, 0.07))
    )
    shares = {label: 100 - 100 * (best - score) / abs(best) for label, score in scores.items()}
    figures = {("Score", label): score for label, score in scores.items()}
    return figures | {("% of the best known", label): share for label, share in shares.items()}


def failures(seed: int) -> Figures:
    """What is said after one episode with a change, on the model that `dps identify` gave."""
    (mission, plant), fit, which = vehicle(seed), identified(seed).calibration.fit, seed // 2 % 4
    health = tuple(one * (0.2 if i == which else 1) for i, one in enumerate(plant.health))
    turned = plant._replace(current=(plant.current[1], -plant.current[0]))
    theta, task, prior = np.zeros(mission.policy.size), mission.robot_task, prior_of(mission)
    broken, *others = (
        failure_in(task, prior, fit, driven(mission, one, theta))
        for one in (plant._replace(health=health), plant, turned)
    )
    return {
        ("A failure", "the right thruster is named"): bool(broken and broken.slot.place == which),
        ("A failure", "another is named"): bool(broken and broken.slot.place != which),
        ("A failure", "one is named with no change, or a turned current"): any(others),
    }


@functools.cache
def _pattern(kind: int) -> Mission:
    return pattern_mission(vehicle(kind)[0])


def sound(seed: int) -> Figures:
    """What `dps identify` says of a vehicle that has no failure."""
    (mission, plant), drive, said = vehicle(seed), _pattern(seed % 2), list[str]()
    fit_logs(mission, [driven(drive, plant, np.zeros(drive.policy.size), seed)], said.append)
    return {("A sound vehicle", "a failure is named"): any("has failed" in line for line in said)}


def survey(lines: int, seed: int) -> Figures:
    """The first trial on a lawnmower whose lines take six minutes each."""
    mowing = [f"task.lawnmower={{length: 90, spacing: 3, lines: {lines}}}", *AS_SOLD * (seed % 2)]
    mission, bearing = load_mission("bluerov2_survey", mowing, seed), math.pi * (seed % 7) / 3.5
    plant = with_afterthoughts(draw_plant(seed, (0.1, 0.28), bearing, layered=False), seed)
    plant = plant._replace(tether=plant.tether / 25)  # It pulls as hard at the far end as before.
    true = TruePlant(mission, under_ardusub(plant, seed) if seed % 2 else plant)
    learner = CalibratingLearner(mission, start := runs.global_phase(mission).theta, id, print)
    learner.tell([true.episode(Job(*learner.ask(1), None, "plant", 0))])
    began = time.process_time()
    (trial,), seconds = learner.ask(1), time.process_time() - began
    laps = true.scenarios("evaluation", 3)
    before, after = (-true.rewards(theta, laps).mean() for theta in (start, trial.theta))
    title = f"A survey of {mission.reference.goal.duration / 60:.0f} minutes"
    return {
        (title, "RMS error as handed over (cm)"): 100 * before,
        (title, "RMS error of the first trial (cm)"): 100 * after,
        (title, "first trial over a tenth worse"): bool(after > 1.1 * before),
        (title, "fit and search (s)"): seconds,
        (title, "peak memory (GB)"): resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }


PARTS: dict[str, Callable[[int], Figures]] = {
    "errors": errors,
    "failures": failures,
    "sound": sound,
    "policies": policies,
    "short_survey": functools.partial(survey, 2),
    "long_survey": functools.partial(survey, 20),
}


def run_parts(names: list[str], seed: int) -> Figures:
    with contextlib.redirect_stdout(io.StringIO()):
        return {key: value for name in names for key, value in PARTS[name](seed).items()}


def main() -> None:
    given = arguments(__doc__, PARTS)
    print_figures(over_seeds(functools.partial(run_parts, given.only), given.seeds))


if __name__ == "__main__":
    main()
