"""Targets that drift and sway, a sensor that sees them, and a PID that follows them."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.foreign_vehicle import foreign_task, meters
from benchmarks.true_plant import TruePlant
from benchmarks.working_vehicles import Working
from dps_ros import search
from dps_ros.control.live import LiveEpisode
from dps_ros.estimation.target import Sighting
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import pose_of, rotation_of
from dps_ros.mission.mission_file import load_mission
from dps_ros.simulators.base.simulated import SimulatedRobot
from dps_ros.simulators.builtin import BuiltinPhysics

Path = Callable[[Array], Array]
"""A row of x, y, z (m) and the heading (rad) for each time (s)."""


def swaying(seed: int, first: Any, heading: float = 0.0) -> Path:
    """It drifts at 6 cm/s on a wide bend, and sways by 25 cm in five waves around 6 to 10 s."""
    rng = np.random.default_rng([seed, 33])
    frequencies = math.tau / rng.uniform(6, 10) * rng.uniform(0.8, 1.25, 5)
    phases, sizes = rng.uniform(0, math.tau, (5, 4)), rng.uniform(0.3, 1, (5, 4))
    sizes *= [0.18, 0.18, 0.07, 0.06] / np.linalg.norm(sizes, axis=0)
    bearing = rng.uniform(-math.pi, math.pi)

    def path(times: Array) -> Array:
        waves = np.sin(np.multiply.outer(times, frequencies)[..., np.newaxis] + phases)
        turned = bearing + 0.06 / 4 * times
        drift = np.sin(turned) - math.sin(bearing), math.cos(bearing) - np.cos(turned)
        middle = np.column_stack([4 * drift[0], 4 * drift[1], 0 * times, 0 * times])
        return np.add([*first, heading], middle + (sizes * waves).sum(axis=1))

    return path


class Sensor(NamedTuple):
    """It stamps each sighting with its time on the clock of the robot's states."""

    rate: float = 10.0
    late: float = 0.0
    """How long after the state of its stamp it arrives (s)."""
    noise: float = 0.002
    """On each axis (m)."""

    def sightings(self, path: Path, delay: float, seconds: float, seed: int) -> tuple[Array, Array]:
        """The stamps (s) and the rows of `path`, for a robot whose states are `delay` late (s)."""
        stamps, rng = np.arange(1, seconds * self.rate) / self.rate, np.random.default_rng(seed)
        return stamps, rng.normal(path(stamps - delay), self.noise)


def show(robot: Any, path: Path, sensor: Sensor, delay: float, seed: int = 0) -> None:
    """From now on give the executor of a `WiredRobot` each sighting as it arrives.

    They are left out while the robot's attribute `is_blind` is true.
    """
    stamps, rows = sensor.sightings(path, delay, 2000, seed)
    robot.is_blind, next_ = False, int(np.searchsorted(stamps, robot.seconds))

    def pass_on(reading: Any, _: Any) -> None:
        nonlocal next_
        while stamps[next_] + sensor.late < reading.stamp / 1e9 + 1e-6:
            pose = pose_of(rotation_of([0, 0, rows[next_, 3]]), rows[next_, :3])
            if not robot.is_blind:
                robot.executor.target.add(Sighting(round(1e9 * stamps[next_]), pose))
            next_ += 1

    robot.executor.link.on_state.insert(0, pass_on)


def _filtered(stamps: Array, rows: Array, sensor: Sensor, times: Array, push: float) -> Array:
    """Places and velocities by a Kalman filter for a steady velocity, with that process noise."""
    dt, state, states = 1 / sensor.rate, np.array([rows[0], 0 * rows[0]]), []
    step, spread = np.array([[1, dt], [0, 1]]), np.eye(2)
    for row in rows:
        state = step @ state
        spread = step @ spread @ step.T + push**2 * np.array(
            [[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]
        )
        gain = spread[0] / (spread[0, 0] + sensor.noise**2)
        state, spread = state + np.outer(gain, row - state[0]), spread - np.outer(gain, spread[0])
        states.append(state)
    latest = (np.searchsorted(stamps, times - sensor.late + 1e-6) - 1).clip(0)
    places, velocities = np.array(states)[latest].transpose(1, 0, 2)
    return np.array([places + velocities * (times - stamps[latest])[:, np.newaxis], velocities])


def followed_by_pid(
    seed: int, vehicle: Working, path: Path, sensor: Sensor, window: tuple[float, float]
) -> Array:
    """The true RMS error (m) and the wear in that `window` of time, under a tuned PID.

    Its nine gains, and the process noise of its Kalman filter, are the best of 600 episodes on the
    true plant. The filter's velocity is fed forward.
    """
    tunable = "controller={name: pid, kp: 2, kd: 1, ki: 0.3, limit: 1, tune: true}"
    changes = [*vehicle.changes, tunable, f"task.duration={window[1]}", "plant.reset=service"]
    hold = load_mission("bluerov2_hold", changes, seed)
    task, delay, times = (
        foreign_task(hold).robot_task,
        vehicle.plant.sensor_delay,
        hold.reference.times,
    )
    stamps, rows = sensor.sightings(path, delay, window[1], seed)
    pushes = np.geomspace(0.01, 1, 9)
    seen = [_filtered(stamps, rows[:, :3], sensor, times, push) for push in pushes]
    steady = hold.reference.lifted_by(0 * times)

    def trial(point: Array) -> tuple[Any, Any]:
        places, velocities = seen[int(np.clip(round(4 + 6 * point[9]), 0, 8))]
        reference = copy.copy(steady)
        reference.tables = steady.tables._replace(
            position=places.copy(), velocity=velocities.copy()
        )
        theta = np.append(np.zeros(hold.policy.size - 9), point[:9])
        return hold.policy.law(search.Trial(theta)), reference

    (scenario,), late = TruePlant(hold, vehicle.plant).scenarios("tuning", 1), path(times - delay)
    method = search.create("cma_es", x0=np.zeros(10), step=0.3, seed=seed, budget=600)
    while not method.done:
        states = [task.simulate(*trial(one), scenario).trace["state"] for one in method.ask()]
        errors = (one[200:, :3] - late[200 : len(one), :3] for one in states)
        method.tell(
            [-np.square(one).mean() if len(one) == len(times) - 200 else -9 for one in errors]
        )
    robot, true = SimulatedRobot(task, physics := BuiltinPhysics(task)), []
    state = robot.reset(hold.reference, vehicle.plant, hold.rng("wired"))
    live = LiveEpisode(task, *trial(method.recommend()))
    for step, seconds in enumerate(times[:-1]):
        live.observe(step, seconds, state)
        state = robot.advance(live.command())
        true.append([seconds + task.period, *meters(physics._body)])
    return measured(np.array(true), path, window)


def measured(rows: Array, path: Path, window: tuple[float, float]) -> Array:
    """The RMS error (m) and the wear in that `window`, from rows of the time and the `meters`."""
    rows = rows[(window[0] <= rows[:, 0]) & (rows[:, 0] <= window[1])]
    errors = rows[:, 1:4] - path(rows[:, 0])[:, :3]
    return np.array([math.sqrt(np.square(errors).sum(axis=1).mean()), rows[-1, 4] - rows[0, 4]])
