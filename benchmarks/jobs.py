"""Following, docking, a free heading, a speed that is too high, and zones, under `dps serve`.

The vehicles are those of `working_day`, with clean navigation, and errors are true. Seeds from 100
up are for development.
"""

import contextlib
import functools
import io
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.common import arguments, drawn_arm, over_seeds, print_figures, scratch
from benchmarks.foreign_vehicle import meters
from benchmarks.moving_targets import Path, Sensor, followed_by_pid, measured, show, swaying
from benchmarks.served_robot import ServedRobot
from benchmarks.working_day import PIECE, Figures, Goal, identified
from benchmarks.working_vehicles import Working, working_vehicle
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.model_file import StoredModel
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.goals.dock import DockSettings
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import turned
from dps_ros.maths.numerics import shortest_turn
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.search import Trial

_START = 0, 0, -3
_FOLLOWED = 80.0, 160.0
"""The time in which following is measured (s). The goal is sent at 40 s."""
_SENSORS = {
    "seen cleanly at 10 Hz": Sensor(),
    "seen at 2 Hz, 0.3 s late, with 3 cm of noise": Sensor(2, 0.3, 0.03),
}


def served(
    seed: int,
    vehicle: Working,
    goals: Sequence[Goal],
    *changes: str,
    target: tuple[Path, Sensor] | None = None,
    wait: float = 40.0,
) -> tuple[list[dict[str, Any]], Array]:
    """Each goal's last status, and for each step the time, the `meters` and the heading."""
    ends, rows = [], []

    def script() -> Iterator[None]:
        yield from robot.wait(wait)
        for goal in goals:
            began, end = robot.seconds, (yield from robot.goal(json.dumps(goal)))
            ends.append(end | {"window": (began, robot.seconds)})

    def note(*_: Any) -> None:
        rows.append([robot.seconds, *meters(robot.physics._body), robot.states[-1][3]])

    with scratch() as folder:
        parts = [*vehicle.changes, *changes], seed, vehicle.plant, identified(seed, vehicle)
        robot = ServedRobot("bluerov2_hold", folder / "kept", *parts, piece=PIECE)
        robot.executor.link.on_state.append(note)
        if target:
            show(robot, *target, vehicle.plant.sensor_delay, seed)
        robot.play(script())
    return ends, np.array(rows)


def _during(rows: Array, end: dict[str, Any], after: float = 0.0) -> Array:
    return np.asarray(
        rows[(end["window"][0] + after < rows[:, 0]) & (rows[:, 0] <= end["window"][1])]
    )


def follow(seed: int) -> Figures:
    vehicle, path, figures = working_vehicle(seed, clean=True), swaying(seed, _START), {}
    for name, sensor in _SENSORS.items():
        goal = {"goal": "follow", "duration": 121}
        _, rows = served(seed, vehicle, [goal], target=(path, sensor))
        ours = measured(rows, path, _FOLLOWED)
        shares = 100 * ours / followed_by_pid(seed, vehicle, path, sensor, _FOLLOWED)
        figures[f"Following, {name}", "error (cm)"] = 100 * ours[0]
        for what, share in zip(("error", "wear"), shares, strict=True):
            figures[f"Following, {name}: % of a tuned PID", what] = share
    return figures


def dock(seed: int) -> Figures:
    """The cage is 4 m away and a metre deeper, and faces any way. It is seen to 5 mm."""
    vehicle, rng = working_vehicle(seed, clean=True), np.random.default_rng([seed, 34])
    first = [*turned(4, 0, rng.uniform(-math.pi, math.pi)), -4]
    path = swaying(seed, first, rng.uniform(-math.pi, math.pi))
    goal = {"goal": "dock", "speed": 0.1}
    (end,), rows = served(seed, vehicle, [goal], target=(path, Sensor(noise=0.005)))
    rows = _during(rows, end)
    cage, settings = path(rows[:, 0]), DockSettings()
    offsets = rows[:, 1:4] - cage[:, :3]
    level = (offsets[:, 0] + 1j * offsets[:, 1]) * np.exp(-1j * cage[:, 3])
    room = [*map(settings.width_at, -level.real)] - np.hypot(level.imag, offsets[:, 2])
    distances, askew = np.linalg.norm(offsets, axis=1), shortest_turn(rows[-1, 6] - cage[-1, 3])
    is_in = end["state"] == "succeeded" and distances[-1] < 0.1 and abs(askew) < math.radians(10)
    return {
        ("Docking", "within 10 cm and 10°"): is_in,
        ("Docking", "outside the funnel within 1 m of the cage"): (room[distances < 1] < 0).any(),
        ("Docking", "off at the end (cm)"): 100 * distances[-1],
        ("Docking", "time (s)"): np.ptp(end["window"]),
    }


def _in_current(seed: int, current: tuple[float, float], **more: Any) -> Working:
    changes, plant = working_vehicle(seed, clean=True)
    return Working(changes, plant._replace(current=current, **more))


def heading(seed: int) -> Figures:
    """The current is of 0.35 m/s."""
    holds, figures = [{"goal": "hold", "duration": 60, "heading": one} for one in (0, "free")], {}
    for sea, more in (("calm water", {"swell": (0.0, 6.0, 0.0)}), ("the swell", {})):
        ends, rows = served(seed, _in_current(seed, (0.0, 0.35), **more), holds)
        fixed, free = (np.ptp(_during(rows, end, 20)[:, 5]) for end in ends)
        figures["A free heading: % of the power across the current", sea] = 100 * free / fixed
    return figures


def speed(seed: int) -> Figures:
    """Its lines run with and against a current of 0.25 m/s. The swell is half the usual one."""
    swell, period, bearing = working_vehicle(seed, clean=True).plant.swell
    vehicle = _in_current(seed, (-0.25, 0.05), swell=(swell / 2, period, bearing))
    corners = np.array([_START, [6, 0, -3], [6, 2, -3], [0, 2, -3], _START])
    route = {"goal": "route", "waypoints": corners[1:].tolist()}
    ends, rows = served(seed, vehicle, [route | {"speed": one} for one in (0.2, 0.9)])
    lines = np.diff(corners, axis=0)

    def off_its_lines(places: Array) -> float:
        offsets = places[:, np.newaxis] - corners[:-1]
        shares = ((offsets * lines).sum(axis=2) / np.square(lines).sum(axis=1)).clip(0, 1)
        squares = np.square(offsets - shares[..., np.newaxis] * lines).sum(axis=2).min(axis=1)
        return math.sqrt(squares.mean())

    kept, forbidden = (off_its_lines(_during(rows, end)[:, 1:4]) for end in ends)
    title = "A survey at 0.9 m/s"
    return {
        (f"{title}: % of one at 0.2 m/s", "error from its lines"): 100 * forbidden / kept,
        (title, "error from its lines (cm)"): 100 * forbidden,
        (title, "speed that it kept (m/s)"): 16 / np.ptp(ends[1]["window"]),
        (title, "succeeded"): ends[1]["state"] == "succeeded",
    }


def zones(seed: int) -> Figures:
    """Twelve circles and boxes. A goal can be reached if a grid has a way that keeps 0.4 m."""
    from scipy import ndimage

    rng, vehicle = np.random.default_rng([seed, 35]), working_vehicle(seed % 6, clean=True)
    ticks = np.arange(-9.95, 10, 0.1)
    grid, field, inside = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), -1), [], []
    while len(field) < 12:
        middle, size = rng.uniform(-9, 9, 2), rng.uniform(0.5, [3, 5])
        if len(field) % 2:
            zone: Goal = {"centre": middle.tolist(), "radius": size[0]}
            test = lambda p, m=middle, s=size: np.linalg.norm(p - m, axis=-1) < s[0]  # noqa: E731
        else:
            size = rng.permutation(size * [0.3, 1])
            zone = {"polygon": (middle + size * [[-1, -1], [1, -1], [1, 1], [-1, 1]]).tolist()}
            test = lambda p, m=middle, s=size: (np.abs(p - m) < s).all(axis=-1)  # noqa: E731
        if not test(grid[90:110, 90:110]).any():
            field.append(zone | {"keep": "outside"})
            inside.append(test)
    free = np.pad(~np.any([test(grid) for test in inside], axis=0), 1)
    room = 0.1 * ndimage.distance_transform_edt(free)[1:-1, 1:-1]
    parts, cell = ndimage.label(room > 0.45)[0], tuple(rng.choice(np.argwhere(room > 0.6)))
    kind = ({"goal": "hold", "duration": 5}, {"goal": "carry", "duration": 30})[seed % 2]
    site = "safety.fence=[[-10, -10, -12], [10, 10, 1]]", f"safety.zones={json.dumps(field)}"
    goal = kind | {"target": [*grid[cell], -4], "radius": 0.5}
    (end,), rows = served(seed % 6, vehicle, [goal], *site, wait=15)
    can_be_reached = parts[cell] == parts[100, 100]
    return {
        ("Zones", "goals that can be reached"): can_be_reached,
        ("Zones", "of those, not reached"): can_be_reached and end["state"] != "succeeded",
        ("Zones", "others that failed after setting off"): not can_be_reached
        and end["state"] == "failed",
        ("Zones", "a zone was entered"): any(test(rows[:, 1:3]).any() for test in inside),
    }


def conveyor(seed: int) -> Figures:
    """A part comes by at 10 cm/s, and is seen at 20 Hz to 1 mm. The last 3 s of 6 are measured."""
    plant = drawn_arm(seed)
    changes = [
        "task.start=[-0.6, 0.5, 1.4, 0, 0.9, 0]",
        *(f"plant.{k}={v}" for k, v in plant.items()),
    ]
    rows = []

    def path(times: Array) -> Array:
        return np.add([0.45, -0.55, 0.2, 0], np.outer(times, [0, 0.1, 0, 0]))

    def script() -> Iterator[None]:
        yield from robot.wait(2)
        yield from robot.goal("{goal: follow, offset: [0, 0, 0.1], duration: 6}")

    def note(*_: Any) -> None:
        joints = robot.physics._body[np.newaxis, :6]
        rows.append([robot.seconds, *robot.mission.robot_task.robot.space.tool_path(joints)[0], 0])

    with scratch() as folder:
        known = _identified_arm(seed, changes)
        robot = ServedRobot(
            "manipulator_trace", folder / "kept", changes, seed, known=known, piece=PIECE
        )
        robot.executor.link.on_state.append(note)
        show(robot, path, Sensor(20, 0.05, 0.001), plant["sensor_delay"], seed)
        robot.play(script())
    error, _ = measured(np.array(rows) - [0, 0, 0, 0.1, 0], path, (5.0, 8.0))
    return {("An arm's tool over a conveyor", "error (mm)"): 1e3 * error}


def _identified_arm(seed: int, changes: Sequence[str]) -> StoredModel:
    """After one lap of the circle of `manipulator_trace`."""
    mission = load_mission("manipulator_trace", changes[1:], seed)
    (episode,) = runs.run_each(
        mission, [Trial(np.zeros(mission.policy.size))], mission.rng("plant")
    )
    segment = Segment.of(mission.robot_task, episode.trace, after_reset=True)
    return StoredModel.of(mission, Calibration(mission, prior_of(mission), [segment]).model, 60.0)


PARTS = {part.__name__: part for part in (follow, dock, heading, speed, zones, conveyor)}


def run_parts(names: Sequence[str], seed: int) -> Figures:
    with contextlib.redirect_stdout(io.StringIO()):
        return {key: np.array(one) for name in names for key, one in PARTS[name](seed).items()}


def main() -> None:
    given = arguments(__doc__, PARTS)
    print_figures(over_seeds(functools.partial(run_parts, tuple(given.only)), given.seeds))


if __name__ == "__main__":
    main()
