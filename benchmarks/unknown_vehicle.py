"""Learning on vehicles that the model does not describe, beside pycma and a tuned PID.

Every plant episode counts for dps_ros, with baselines and final measurements. pycma starts from
the same hand-over and spends them all on searching. Seeds from 100 up are for development.
"""

import contextlib
import functools
import io
import itertools
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks import peers
from benchmarks.common import (
    arguments,
    global_phase,
    over_seeds,
    pause_seconds,
    print_figures,
    print_table,
    scratch,
)
from benchmarks.foreign_vehicle import Plant, draw_plant, in_gazebo
from benchmarks.goals import PD_ALONE, tuned_pid
from benchmarks.true_plant import TruePlant, identify, joystick_log
from dps_ros import logs
from dps_ros.cli.main import main as dps
from dps_ros.estimation.identification.fitted_mission import fitted_mission
from dps_ros.learning.plant import LocalPlant
from dps_ros.learning.simulation import Job, Simulate, open_simulation
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.search import Trial
from dps_ros.tasks import Episode

Figures = dict[tuple[str, str], float]
"""By (table, row). A table of truth values is counted over the seeds."""

PYCMA_STEPS = (0.03, 0.1, 0.2)
_LOG_SECONDS = 180


def baselines(name: str, seed: int, plant: Plant) -> dict[str, float]:
    """The scores of the controllers that learn nothing on the plant."""
    controllers = {"PD alone": PD_ALONE, "PID tuned in the simulation": tuned_pid(name, seed)}
    missions = {label: load_mission(name, changes, seed) for label, changes in controllers.items()}
    return {
        label: TruePlant(mission, plant).score(np.zeros(mission.policy.size))
        for label, mission in missions.items()
    }


@functools.cache
def handover(name: str, seed: int) -> Array:
    return global_phase(name, [], seed).theta


def learned(name: str, seed: int, budget: int, simulate: Simulate) -> Array:
    """The policy that the product hands back. Its mission says nothing of the true plant."""
    mission = load_mission(name, [f"online.episodes={budget}"], seed)
    plant = LocalPlant(mission, simulate, "plant")
    return runs.online_phase(mission, handover(name, seed), plant).theta


def by_pycma(
    mission: Mission,
    simulate: Simulate,
    start: Array,
    steps: Sequence[float],
    counts: Sequence[int],
) -> Iterator[tuple[str, Array]]:
    conditions = mission.plant_world.conditions
    for step in steps:
        index = itertools.count()

        def reward(theta: Array, index: Iterator[int] = index) -> float:
            return simulate(Job(Trial(np.array(theta)), conditions, "plant", next(index))).reward

        means = list(peers.pycma_means(reward, start, step, mission.seed, max(counts)))
        for count in counts:
            last = [mean for used, mean in means if used <= count][-1]
            yield f"pycma after {count}, step {step}", last


def from_log(mission: Mission, plant: Plant) -> Array:
    with scratch() as folder:
        logs.write_vehicle_log(folder / "bag", joystick_log(mission, plant, _LOG_SECONDS))
        fitted = folder / "fitted.yaml"
        if dps(["calibrate", "bluerov2", str(folder / "bag"), "--out", str(fitted)]):
            raise RuntimeError("dps calibrate failed")
        return global_phase(str(fitted), [], mission.seed).theta


def reach_plant(seed: int) -> Plant:
    return draw_plant(seed, (0.5, 0.6), math.pi, layered=True)


def reach(seed: int) -> Figures:
    mission, start = load_mission("bluerov2", seed=seed), handover("bluerov2", seed)
    true = TruePlant(mission, reach_plant(seed))
    ours = {f"dps_ros after {n}": learned("bluerov2", seed, n, true.episode) for n in (3, 5, 20)}
    ours["dps_ros from a log, with no episode"] = from_log(mission, true.plant)
    fitted = fitted_mission(mission, identify(mission, true.plant).calibration.fit)
    ours["dps_ros from the log of identify, with no episode"] = runs.global_phase(fitted).theta
    policies = {"as handed over": start, **ours}
    policies |= dict(by_pycma(mission, true.episode, start, PYCMA_STEPS, (50, 150)))
    scores = {label: true.score(theta) for label, theta in policies.items()}
    leader = policies[max(scores, key=lambda label: scores[label])]
    leaders = [true.tuned(start, 0.3, 12_000), true.tuned(leader, 0.1, 12_000)]
    leader = max([leader, *leaders], key=true.score)
    scores = baselines("bluerov2", seed, true.plant) | scores
    scores["best known"] = best = max(
        *scores.values(), true.score(leader), true.with_feedforward(leader)
    )
    shares = {label: 1 - (best - score) / abs(best) for label, score in scores.items()}
    figures = {("Reach: score", label): score for label, score in scores.items()}
    figures |= {("Reach: % of the best known", k): 100 * share for k, share in shares.items()}
    figures["Vehicles that no policy brings to the target", "reach"] = bool(best <= -1)
    return figures | worse_than_handover("reach", true, start, ours)


def worse_than_handover(
    name: str, true: TruePlant, start: Array, ours: dict[str, Array]
) -> Figures:
    """By more than two standard errors of the scores' difference."""
    figures = {}
    for label, theta in ours.items():
        if "log" not in label:
            gains = true.rewards(theta) - true.rewards(start)
            worse = gains.mean() < -2 * gains.std() / math.sqrt(len(gains))
            figures["Runs that end worse than their hand-over", f"{name}, {label}"] = bool(worse)
    return figures


def simple_model(seed: int) -> Figures:
    """`auv_adaptive`, whose model has one mass and one drag, given the data sheet's means."""
    true = TruePlant(load_mission("bluerov2", seed=seed), reach_plant(seed))
    means = "mass: 13.5, added_mass: 10.7, drag: 183, max_thrust: 38, thruster_lag: 0.1"
    loop = "thrust_feedforward: 183, thrust_gain: 110"
    changes = [f"simulation={{current: [-0.55, 0, 0], {means}, {loop}}}", "online.episodes=10"]
    mission = load_mission("auv_adaptive", changes, seed)

    def simulate(job: Job) -> Episode:
        episode = true.episode(job)
        episode.trace["state"] = mission.robot_task.axes.as_own_states(episode.trace["state"])
        return episode

    start = runs.global_phase(mission).theta
    theta = runs.online_phase(mission, start, LocalPlant(mission, simulate, "plant")).theta
    policies = {"as handed over": start, "auv_adaptive after 10": theta}
    return {("Reach, with the simple model: score", k): true.score(v) for k, v in policies.items()}


def gazebo(seed: int) -> Figures:
    mission = load_mission("bluerov2", in_gazebo(reach_plant(seed)), seed)
    start, conditions = handover("bluerov2", seed), mission.plant_world.conditions
    with open_simulation(mission, mission.plant_world, searching=False) as in_server:

        def simulate(job: Job) -> Episode:
            return in_server(Job(job.trial, conditions, job.stream, job.index))

        policies = {
            "as handed over": start,
            "dps_ros after 10": learned("bluerov2", seed, 10, simulate),
        }
        policies |= dict(by_pycma(mission, simulate, start, [0.1], [150]))
        return {
            ("Gazebo: score", label): float(
                np.mean(
                    [simulate(Job(Trial(theta), None, "evaluation", i)).reward for i in range(15)]
                )
            )
            for label, theta in policies.items()
        }


def survey(seed: int) -> Figures:
    name = "bluerov2_survey"
    mission, start = load_mission(name, seed=seed), handover(name, seed)
    true = TruePlant(mission, draw_plant(seed, (0.1, 0.28), math.pi / 2, layered=False))
    gains = mission.task.tuned_gains
    ours = {"dps_ros after 5": learned(name, seed, 5, true.episode)}
    pid = "PID tuned on the true plant"
    policies = {"as handed over": start, **ours}
    policies[pid] = true.tuned(0 * start, 0.4, 2400, fixed=len(start) - gains)
    errors = {label: -score for label, score in baselines(name, seed, true.plant).items()}
    errors |= {label: -true.score(theta) for label, theta in policies.items()}
    figures = {("Survey: RMS error (cm)", label): 100 * error for label, error in errors.items()}
    figures |= {("Survey: % of that PID's", k): 100 * v / errors[pid] for k, v in errors.items()}
    return figures | worse_than_handover("survey", true, start, ours)


def worn(seed: int) -> Figures:
    """One thruster is at 60 %, the delay is 0.3 s, and the current sets in over 1.5 m."""
    plant = reach_plant(seed)
    health = np.where(np.arange(5) == np.argmin(plant.health), 0.6, plant.health)
    late = {"command_delay": 0.1, "sensor_delay": 0.2}
    plant = plant._replace(health=tuple(health.tolist()), edge=1.5, **late)
    mission = load_mission("bluerov2", seed=seed)
    true = TruePlant(mission, plant)
    fitted = fitted_mission(mission, identify(mission, plant).calibration.fit)
    policies = {
        "from a log alone": from_log(mission, plant),
        "from dps identify alone": runs.global_phase(fitted).theta,
        "after five episodes": learned("bluerov2", seed, 5, true.episode),
    }
    scores = {label: true.score(theta) for label, theta in policies.items()}
    leader = true.tuned(max(policies.values(), key=true.score), 0.1, 6000)
    best = max(*scores.values(), true.score(leader), true.with_feedforward(leader))
    shares = {label: 100 - 100 * (best - score) / abs(best) for label, score in scores.items()}
    return {("Worn vehicles: % of the best known", label): one for label, one in shares.items()}


def pauses(name: str, plant: Plant, episodes: int) -> list[float]:
    """The time that the learner takes around each episode, as a share of an episode."""
    mission = load_mission(name)
    true = LocalPlant(mission, TruePlant(mission, plant).episode, "plant")
    seconds = pause_seconds(mission, handover(name, 0), true, episodes)
    return [pause / mission.reference.goal.duration for pause in seconds]


def costs() -> Iterator[tuple[str, str]]:
    """Ratios within this run."""
    level = draw_plant(0, (0.1, 0.28), math.pi / 2, layered=False)
    pauses("bluerov2", reach_plant(0), 2)  # Compiles the kernels.
    shares = pauses("bluerov2", reach_plant(0), 200)
    longest = [max(shares), *(max(pauses(f"bluerov2_{k}", level, 6)) for k in ("survey", "hold"))]
    yield "The longest pause over an episode: reach, survey, hold", str(np.round(longest, 2))
    yield (
        "The longest in episodes 101 to 200 over 9 to 20",
        f"{max(shares[100:]) / max(shares[8:20]):.2f}",
    )
    short, long = log_cost(6), log_cost(60)
    for i, (what, unit) in enumerate((("time", "s"), ("memory", "MB"))):
        figure = f"{long[i] / short[i]:.1f} ({long[i]:.0f} {unit})"
        yield f"`dps calibrate` on 60 minutes over 6: {what}", figure


def log_cost(minutes: int) -> tuple[float, float]:
    """The seconds and the peak megabytes of a process that calibrates from a log."""
    # The process reports its own peak, since the system's count includes its parent's.
    code = "from dps_ros.cli.main import main; assert not main(); "
    code += "print(open('/proc/self/status').read())"
    with scratch() as folder:
        log = joystick_log(load_mission("bluerov2"), reach_plant(0), 60 * minutes)
        logs.write_vehicle_log(folder / "bag", log)
        words = ["calibrate", "bluerov2", folder / "bag", "--out", folder / "fitted.yaml"]
        began = time.perf_counter()
        output = subprocess.check_output(
            [sys.executable, "-c", code, *words], text=True, timeout=3600
        )
        return time.perf_counter() - began, int(output.split("VmHWM:")[1].split()[0]) / 1e3


PARTS: dict[str, Callable[[int], Figures]] = {
    "reach": reach,
    "simple": simple_model,
    "gazebo": gazebo,
    "survey": survey,
    "worn": worn,
}


def run_parts(names: Sequence[str], seed: int) -> Figures:
    with contextlib.redirect_stdout(io.StringIO()):
        return {key: value for name in names for key, value in PARTS[name](seed).items()}


def main() -> None:
    given = arguments(__doc__, [*PARTS, "costs"])
    names = [name for name in given.only if name in PARTS]
    figures = over_seeds(functools.partial(run_parts, names), given.seeds)
    print_figures(figures)
    if "costs" in given.only:
        print_table(["Cost", "measured"], costs())


if __name__ == "__main__":
    main()
