"""Ordinary jobs under `dps serve`, beside a PID that meets the same sea from the same state.

Each vehicle of `working_vehicles` has had `dps identify`. Wear is the thrusters' summed change of
force, and power their summed force to the power of 1.5. Planning is charged by count, so the
figures repeat. Seeds from 100 up are for development.
"""

import contextlib
import functools
import io
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import arguments, over_seeds, print_figures, scratch
from benchmarks.foreign_vehicle import Plant, meters
from benchmarks.served_robot import ServedRobot
from benchmarks.true_plant import TruePlant, driven, joystick_drive
from benchmarks.working_vehicles import Working, working_vehicle
from dps_ros import search
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.model import velocity_error
from dps_ros.estimation.identification.model_file import StoredModel
from dps_ros.estimation.identification.pattern import pattern_mission
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission

Figures = dict[tuple[str, str], Any]
Goal = dict[str, Any]

PIECE = 0.005
"""What each piece of planning is charged (s). That is about what it takes on one core."""
_SETTLING = 40.0  # On station before the first job (s).
_BY_HAND = "controller={name: pid, kp: 1, kd: 0.8, ki: 0.05, limit: 1}"
_ALONE = ("safety.max_correction=0", "online.freeze_model=true")
_CIRCLE = np.linspace(0, 2 * math.tau, 97)[1:]
_ORBIT = np.transpose([2 - 2 * np.cos(_CIRCLE), -2 * np.sin(_CIRCLE), np.full(len(_CIRCLE), -6)])
_MOWN = {"goal": "route", "lawnmower": {"length": 6, "spacing": 2, "lines": 3}, "speed": 0.25}
JOBS: dict[str, Goal] = {
    "A dive of 3 m": {"goal": "hold", "target": [0, 0, -6], "speed": 0.25, "duration": 15},
    "A hold at 6 m": {"goal": "hold", "target": [0, 0, -6], "duration": 90},
    "An orbit": {"goal": "route", "waypoints": _ORBIT.tolist(), "speed": 0.25, "heading": "track"},
    "A survey": _MOWN,
    "A rise to 2.5 m": {"goal": "hold", "target": [6, 4, -2.5], "speed": 0.25, "duration": 30},
}
_SWELL: Goal = {"goal": "hold", "target": [0, 0, -3], "duration": 120}
_LAP: Goal = {
    "goal": "route",
    "waypoints": [[5, 0, -3], [5, 2, -3], [0, 2, -3], [0, 0, -3]],
    "speed": 0.2,
}


class Measured(NamedTuple):
    """One job."""

    error: float
    """The RMS distance from the reference: true if the navigation is clean, else by that (m)."""
    wear: float
    power: float
    foretold: float
    """The predicted error over the one that the status gave."""


class MeteredRobot(ServedRobot):
    """It notes its true place, its wear and its power in each step of a goal."""

    def __init__(self, *robot: Any, **more: Any) -> None:
        self.meters: list[Array] = []
        super().__init__(*robot, **more)
        self.executor.link.on_command.append(self._note)

    def _note(self, *_: Any) -> None:
        if (job := self.executor.ordered_job) and job.live:
            readings = meters(self.physics._body)
            place = self.states[-1][:3] if self._conditions.has_filter else readings[:3]
            self.meters.append(np.append(job.live.wanted(job.live.step)[0] - place, readings[3:]))

    def job(self, goal: Goal) -> Any:
        """For a script: send that goal, and give its `Measured`."""
        self.meters.clear()
        end = yield from self.goal(json.dumps(goal))
        if end["reward"] is None:
            raise RuntimeError(f"a job was lost: {end}")
        rows = np.array(self.meters)
        error = math.sqrt(np.square(rows[:, :3]).sum(axis=1).mean())
        wear, power = rows[-1, 3:] - rows[0, 3:]
        return Measured(error, wear, power, end["predicted_reward"] / end["reward"])


@functools.cache
def _pattern(seed: int) -> Mission:
    return pattern_mission(_mission(seed, working_vehicle(seed, clean=True)))


def _mission(seed: int, vehicle: Working, *changes: str) -> Mission:
    return load_mission("bluerov2_hold", [*vehicle.changes, *changes], seed)


@functools.cache
def identified(seed: int, vehicle: Working) -> StoredModel:
    """What `dps identify` finds."""
    mission, drive = _mission(seed, vehicle), _pattern(seed)
    segment = driven(drive, vehicle.plant, np.zeros(drive.policy.size))
    return StoredModel.of(mission, fit_logs(mission, [segment], print).calibration.model, 60.0)


def worked(
    seed: int, vehicle: Working, goals: Sequence[Goal], *changes: str, piece: float = PIECE
) -> tuple[list[Measured], MeteredRobot]:
    """The goals in turn, after a wait on station."""
    jobs: list[Measured] = []

    def script() -> Iterator[None]:
        yield from robot.wait(_SETTLING)
        for goal in goals:
            jobs.append((yield from robot.job(goal)))

    with scratch() as folder:
        parts = [*vehicle.changes, *changes], seed, vehicle.plant, identified(seed, vehicle)
        robot = MeteredRobot("bluerov2_hold", folder / "kept", *parts, piece=piece)
        robot.play(script())
    return jobs, robot


def tuned_pid(seed: int, vehicle: Working, *goal: str) -> str:
    """The key of a PID whose nine gains are the best of 600 episodes on the true plant."""
    tunable = "controller={name: pid, kp: 2, kd: 1, ki: 0.3, limit: 1, tune: true}"
    mission = _mission(seed, vehicle, tunable, "task.duration=60", *goal)
    true, size = TruePlant(mission, vehicle.plant), mission.policy.size
    met = true.scenarios("tuning", 1)
    method = search.create("cma_es", x0=np.zeros(9), step=0.3, seed=seed, budget=600)
    while not method.done:
        thetas = (np.append(np.zeros(size - 9), gains) for gains in method.ask())
        method.tell([true.rewards(theta, met)[0] for theta in thetas])
    factors = mission.policy.law(search.Trial(np.append(np.zeros(size - 9), method.recommend())))
    kp, kd, ki = (factors.tuning.reshape(3, 3) * [[2], [1], [0.3]]).round(4).tolist()
    return f"controller={{name: pid, kp: {kp}, kd: {kd}, ki: {ki}, limit: 1}}"


def _beside(title: str, ours: Measured, theirs: Measured) -> Figures:
    shares = zip(("error", "wear", "power"), ours[:3], theirs[:3], strict=True)
    return {(title, name): 100 * one / other for name, one, other in shares}


def _honesty(ours: Sequence[Measured], base: Sequence[Measured], title: str) -> Figures:
    harms = [one.error > 1.05 * other.error for one, other in zip(ours, base, strict=True)]
    return {
        (title, "over 5 % more error than PD alone"): harms,
        (title, "predicted within a factor of two"): [0.5 < one.foretold < 2 for one in ours],
    }


def swell(seed: int) -> Figures:
    vehicle = working_vehicle(seed, clean=True)
    (ours,), _ = worked(seed, vehicle, [_SWELL])
    figures: Figures = {
        ("A hold in a swell, with clean navigation", "error (cm)"): 100 * ours.error
    }
    for name, pid in (
        ("tuned on the true plant", tuned_pid(seed, vehicle)),
        ("set by hand", _BY_HAND),
    ):
        (theirs,), _ = worked(seed, vehicle, [_SWELL], pid, *_ALONE)
        figures |= _beside(f"That hold: % of a PID {name}", ours, theirs)
    return figures | _honesty([ours], worked(seed, vehicle, [_SWELL], *_ALONE)[0], "Those holds")


def day(seed: int) -> Figures:
    vehicle, goals = working_vehicle(seed, clean=False), [*JOBS.values()]
    ours, theirs, base = (
        worked(seed, vehicle, goals, *changes)[0] for changes in ((), (_BY_HAND, *_ALONE), _ALONE)
    )
    figures: Figures = {}
    for name, one, other in zip(JOBS, ours, theirs, strict=True):
        figures |= _beside(f"{name}: % of a PID set by hand", one, other)
    whole = [_beside("All jobs: %", *pair) for pair in zip(ours, theirs, strict=True)]
    figures |= {key: [one[key] for one in whole] for key in whole[0]}
    starved, _ = worked(seed, vehicle, goals, piece=5 * PIECE)
    return figures | _honesty(ours, base, "Jobs") | _honesty(starved, base, "On a fifth of a core")


def laps(seed: int) -> Figures:
    """Weak thrusters with no integrator in their loop, in a gusty cross current."""
    changes, plant = working_vehicle(3 * seed, clean=True)
    speed = math.hypot(*plant.current)
    plant = plant._replace(limit=14.0, integral=0.0, gusts=0.04, current=(0.0, speed))
    vehicle = Working((*changes, "simulation.thruster_limit=14"), plant)
    lap = [f"task.{key}={value}" for key, value in _LAP.items()]
    pid = tuned_pid(3 * seed, vehicle, *lap, "task.duration=null")
    ours, theirs = (
        worked(3 * seed, vehicle, [_LAP] * 6, *changes)[0][-1] for changes in ((), (pid, *_ALONE))
    )
    return _beside("A survey's sixth lap: % of a PID tuned on the true plant", ours, theirs)


def rot(seed: int) -> Figures:
    """Thirty minutes of jobs, and then a drive by joystick in calm water with clean navigation."""
    vehicle = working_vehicle(seed, clean=bool(seed % 2))
    back: Goal = {"goal": "hold", "target": [0, 0, -3], "speed": 0.25, "duration": 200}
    _, robot = worked(seed, vehicle, [*JOBS.values(), back] * 3)
    mission, learner = _mission(seed, vehicle), robot.server._learner
    calm: Plant = vehicle.plant._replace(swell=(0.0, 6.0, 0.0), eddies=0.0, has_filter=False)
    unseen, errors = joystick_drive(mission, calm, 120), []
    for model in (identified(seed, vehicle).model, learner.estimator.model):
        conditions = mission.robot_task.robot.dynamics.disturbed(model.conditions, 0.0)
        conditions = type(conditions)(**vars(conditions) | {"current": (*calm.current, 0.0)})
        errors.append(velocity_error(mission.robot_task, conditions, [unseen]))
    title = "After 30 minutes of serving"
    return {
        (title, "the model's error on an unseen drive, over that before"): errors[1] / errors[0],
        (title, "it is larger than before"): errors[1] > errors[0],
        (title, "models that replaced another"): learner.model_number,
    }


PARTS = {part.__name__: part for part in (swell, day, laps, rot)}


def run_parts(names: Sequence[str], seed: int) -> Figures:
    with contextlib.redirect_stdout(io.StringIO()):
        return {key: np.array(one) for name in names for key, one in PARTS[name](seed).items()}


def main() -> None:
    given = arguments(__doc__, PARTS)
    figures = over_seeds(functools.partial(run_parts, tuple(given.only)), given.seeds)
    print_figures({key: values.ravel() for key, values in figures.items()})


if __name__ == "__main__":
    main()
