"""An arm traces a circle and a blended square, beside iterative learning control and a tuned PID.

Each seed draws a payload, slow servos and a delay that the mission does not know. The baselines
are tuned on the true built-in plant. Seeds from 100 up are for development.
"""

import contextlib
import functools
import io
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.signal import butter, filtfilt

from benchmarks.common import arguments, over_seeds, print_figures
from dps_ros import search
from dps_ros.estimation.identification.fitted_mission import fitted_mission
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.segment import Segment
from dps_ros.learning.plant import LocalPlant
from dps_ros.learning.simulation import Job, Simulate, open_simulation
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import changed_mission, load_mission
from dps_ros.papers import runs
from dps_ros.search import Trial
from dps_ros.tasks import Episode

_CORNERS = [
    [0.579, 0.06, 0.343],
    [0.459, 0.06, 0.343],
    [0.459, -0.06, 0.343],
    [0.579, -0.06, 0.343],
]
PATHS = {
    "circle": [],
    "square": [f"task.points={_CORNERS}", "task.closed=true", "task.blend=0.035"],
}
_GRID = list(itertools.product((1, 2, 3, 4), (2, 4, 6, 8), (0.5, 1, 1.5, 2.5)))
Lap = Callable[[Trial, int], Episode]


def drawn(seed: int, kind: str) -> list[str]:
    rng = np.random.default_rng([seed, 25])
    ranges = {"payload": (1, 4), "servo_lag": (0.15, 0.25), "servo_gain": (0.7, 0.95)}
    ranges |= {"sensor_delay": (0.08, 0.15), "friction": (0.01, 0.06)}
    plant = [f"plant.{key}={rng.uniform(*ends)}" for key, ends in ranges.items()]
    return [*plant, f"plant.kind={kind}", "global.workers=1"]


def on(mission: Mission, simulate: Simulate, stream: str) -> Lap:
    return lambda trial, i: simulate(Job(trial, mission.plant_world.conditions, stream, i))


def built_in(mission: Mission) -> Lap:
    conditions = mission.plant_world.conditions
    return lambda trial, i: mission.task.run(
        mission.policy, trial, conditions, mission.rng("tuning", i)
    )


def millimetres(lap: Lap, trial: Trial) -> float:
    return -1e3 * float(np.mean([lap(trial, i).reward for i in range(2)]))


def iterative_learning(mission: Mission, lap: Lap, gain: float, lead: int, cutoff: float) -> Trial:
    """What it has learned from 8 laps: u = Q(u + gain * e(t + lead)), with Q of zero phase."""
    reference, zero = mission.reference, np.zeros(mission.policy.size)
    added, low_pass = (
        np.zeros((reference.steps, 3)),
        butter(2, cutoff, fs=1 / mission.task.shape.period),
    )
    for index in range(8):
        if (episode := lap(Trial(zero, action_noise=added), index)).status != "ok":
            break
        errors = -reference.motion(episode.trace).offsets
        ahead = errors[np.minimum(np.arange(reference.steps) + lead, reference.steps)]
        added = filtfilt(*low_pass, added + gain * ahead, axis=0)
    return Trial(zero, action_noise=added)


def tuned_pid(changes: Sequence[str], seed: int) -> tuple[Mission, Trial]:
    pid = ["controller={name: pid, tune: true}", "policy.feedforward=null"]
    mission = load_mission("manipulator_trace", [*changes, *pid], seed)
    lap, zero = built_in(mission), np.zeros(mission.policy.size - 9)
    method = search.create("cma_es", x0=np.zeros(9), step=0.3, seed=seed, budget=400)
    while not method.done:
        method.tell([lap(Trial(np.append(zero, one)), 0).reward for one in method.ask()])
    return mission, Trial(np.append(zero, method.recommend()))


def tracing(kind: str, seed: int) -> dict[tuple[str, str], float]:
    """The circle on even seeds and the square on odd ones; the other is never practised."""
    (_, practised), (_, other) = [*PATHS.items()][:: -1 if seed % 2 else 1]
    mission, traces = load_mission("manipulator_trace", [*drawn(seed, kind), *practised], seed), []
    with (
        contextlib.redirect_stdout(io.StringIO()),
        open_simulation(mission, mission.plant_world, searching=False) as simulate,
    ):

        def episode(job: Job) -> Episode:
            traces.append((result := simulate(job)).trace)
            return result

        score, start = on(mission, simulate, "evaluation"), runs.global_phase(mission).theta
        trials = {"PD alone": Trial(0 * start), "as handed over": Trial(start)}
        for laps in (3, 8):
            short = changed_mission(mission.document, [f"online.episodes={laps}"])
            traces.clear()
            theta = runs.online_phase(short, start, LocalPlant(short, episode, "plant")).theta
            trials[f"after {laps} laps"] = Trial(theta)
        lap = built_in(mission)
        gains = min(_GRID, key=lambda one: millimetres(lap, iterative_learning(mission, lap, *one)))
        trials["iterative learning, 8 laps"] = iterative_learning(
            mission, on(mission, simulate, "plant"), *gains
        )
        figures = {
            ("RMS error (mm)", name): millimetres(score, one) for name, one in trials.items()
        }
        segments = [Segment.of(mission.robot_task, one, after_reset=True) for one in traces[-3:]]
        fitted = fitted_mission(mission, fit_logs(mission, segments, print).calibration.fit)
        task = load_mission("manipulator_trace", other).document["task"]
        new = changed_mission(fitted.document | {"task": task}, [])
        firsts = {"dps_ros": (new, Trial(runs.global_phase(new).theta))}
        firsts["a PID tuned on the plant"] = tuned_pid([*drawn(seed, kind), *other], seed)
    for name, (each, trial) in firsts.items():
        with open_simulation(each, each.plant_world, searching=False) as simulate:
            figures["Never practised (mm)", name] = millimetres(
                on(each, simulate, "evaluation"), trial
            )
    return figures


def main() -> None:
    given = arguments(__doc__, ["builtin", "gz"])
    for kind in given.only:
        print(kind)
        print_figures(over_seeds(functools.partial(tracing, kind), given.seeds))


if __name__ == "__main__":
    main()
