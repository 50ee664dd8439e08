"""`dps init`, `identify` and `serve` on the real firmware, beside ArduSub alone.

It needs an ArduSub in SITL that you have started, with a vectored frame and two MAVLink ports.
It arms that vehicle, and changes its current. ArduSub alone gets the same references as set-points
at 10 Hz, and one position target for each place. Errors are by the vehicle's own navigation.
"""

import argparse
import json
import math
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from std_msgs.msg import String

from benchmarks.common import print_table, scratch
from benchmarks.sitl_pilot import Pilot
from dps_ros.control.reference import Reference
from dps_ros.execution.orders import Order
from dps_ros.mission.mission_file import load_mission
from dps_ros.ros.runtime import latched

Goal = dict[str, Any]
Figures = dict[str, float]

HOME = [0.0, 0.0, -5.0]
_PLACES = ([2, 0, -5], [2, 4, -6], [-3, 3, -4], HOME)
_AT_A_PLACE, _AT_THE_END, _RADIUS = 15.0, 5.0, 0.5
_TURN = np.linspace(0, math.tau, 49)[1:]
_CIRCLE = HOME + np.transpose([1.5 * np.sin(_TURN), 1.5 - 1.5 * np.cos(_TURN), 0.3 * np.sin(_TURN)])
_LINES = [[4, 0, -5], [4, 1, -5], [0, 1, -5], [0, 2, -5], [4, 2, -5], HOME]
ROUTES: dict[str, Goal] = {
    "orbit": {"goal": "route", "waypoints": _CIRCLE.tolist(), "speed": 0.45, "heading": 0.0},
    "survey": {"goal": "route", "waypoints": _LINES, "speed": 0.4, "heading": 0.0},
}
_LAPS, _REST = 4, 4.0
_ENDS = ("succeeded", "failed", "cancelled", "rejected")
_DPS = (sys.executable, "-m", "dps_ros")


class Client:
    """Sends goals to `dps serve`, and keeps their statuses."""

    def __init__(self, pilot: Pilot) -> None:
        rclpy.init()
        self._pilot, node = pilot, rclpy.create_node("benchmark")
        self.statuses: list[dict[str, Any]] = []
        self._goals = node.create_publisher(String, "dps/goal", 10)
        node.create_subscription(String, "dps/goal_status", self._note, latched(10))
        threading.Thread(target=rclpy.spin, args=(node,), daemon=True).start()
        pilot.until(lambda: self.statuses and self._goals.get_subscription_count(), 300)

    def send(self, goal: Goal) -> None:
        self._name = f"goal-{len(self.statuses)}"
        self._goals.publish(String(data=json.dumps(goal | {"id": self._name})))

    def end(self) -> dict[str, Any]:
        """The last status of the goal that was sent last."""

        def ends() -> list[dict[str, Any]]:
            return [
                one for one in self.statuses if one["id"] == self._name and one["state"] in _ENDS
            ]

        self._pilot.until(ends, 600)
        return ends()[0]

    def _note(self, message: Any) -> None:
        self.statuses.append(json.loads(message.data))


@contextmanager
def serving(mission: Path, pilot: Pilot, *changes: str) -> Iterator[Client]:
    words = ["serve", str(mission), "--out", str(mission.with_name("served"))]
    with subprocess.Popen([*_DPS, *words, *(["--set", *changes] if changes else [])]) as server:
        try:
            yield Client(pilot)
        finally:
            server.send_signal(signal.SIGINT)
            server.wait(60)


def places(pilot: Pilot, go_to: Callable[[list[float]], None]) -> Figures:
    """The time counts from when each is sent."""
    within, errors = 0.0, []
    for place in _PLACES:
        first = len(pilot.path)
        go_to([*map(float, place)])
        pilot.wait(_AT_A_PLACE)
        rows = np.array(pilot.path[first:])
        distances = np.linalg.norm(rows[:, 1:] - place, axis=1)
        within += _AT_A_PLACE * float((distances < _RADIUS).mean())
        errors.append(distances[rows[:, 0] > rows[-1, 0] - _AT_THE_END].mean())
    return {
        "places: seconds within 0.5 m": within,
        "places: at the end (cm)": 100 * np.mean(errors),
    }


def laps(pilot: Pilot, name: str, drive: Callable[[], float], count: int) -> Figures:
    """`drive` gives the RMS error of a lap (m)."""
    figures = {}
    for lap in range(1, count + 1):
        pilot.wait(_REST)
        wear, began = pilot.wear, pilot.seconds
        error = drive()
        if lap in (1, count):
            figures[f"{name}, lap {lap}: error (cm)"] = 100 * error
            figures[f"{name}, lap {lap}: wear (N/s)"] = (pilot.wear - wear) / (
                pilot.seconds - began
            )
    return figures


def streamed(pilot: Pilot, reference: Reference) -> float:
    began, errors = pilot.seconds, []
    for step, seconds in enumerate(reference.times):
        pilot.wait(began + seconds - pilot.seconds - 1e-3)
        errors.append(math.dist(pilot.place, (wanted := reference.at(step)).position))
        pilot.steer(*wanted)
    pilot.steer(HOME, np.zeros(3))
    return math.sqrt(np.square(errors).mean())


def alone(pilot: Pilot, mission: Path) -> Figures:
    figures, task = places(pilot, pilot.steer), load_mission(mission).robot_task
    for name, goal in ROUTES.items():
        reference = Order(1, (goal | {"radius": 1.0},), tuple(HOME)).reference(task)
        figures |= laps(pilot, name, lambda reference=reference: streamed(pilot, reference), 1)
    return figures


def served(pilot: Pilot, client: Client) -> Figures:
    def go_to(place: list[float]) -> None:
        keys = {"target": place, "radius": _RADIUS, "duration": _AT_A_PLACE, "heading": 0.0}
        client.send({"goal": "reach", **keys})

    def drive(goal: Goal) -> float:
        client.send(goal)
        return -(client.end()["reward"] or math.nan)

    go_to(HOME)
    client.end()
    figures = places(pilot, go_to)
    for name, goal in ROUTES.items():
        figures |= laps(pilot, name, lambda goal=goal: drive(goal), _LAPS)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--address", required=True, help="the port for dps_ros")
    parser.add_argument("--pilot", required=True, help="the port for the ground station")
    parser.add_argument("--current", type=float, default=0.4, help="m/s")
    given = parser.parse_args()
    pilot = Pilot(given.pilot)
    pilot.set_current(given.current)
    pilot.take_over()
    pilot.steer(HOME)
    pilot.wait(30)
    with scratch() as folder:
        first, fitted = folder / "rov.yaml", folder / "fitted.yaml"
        keys = "plant.kind=ardusub", f"plant.address={given.address}"
        fence = "safety.fence=[[-12, -12, -12], [12, 12, 0.5]]"
        subprocess.run([*_DPS, "init", first, "--set", *keys, fence], check=True, timeout=120)
        theirs = alone(pilot, first)
        subprocess.run([*_DPS, "identify", first, "--out", fitted], check=True, timeout=1200)
        with serving(fitted, pilot) as client:
            ours = served(pilot, client)
    rows = [
        (name, f"{theirs[name.replace(f'lap {_LAPS}', 'lap 1')]:.1f}", f"{figure:.1f}")
        for name, figure in ours.items()
    ]
    print_table([f"In a current of {given.current:g} m/s", "ArduSub alone", "dps serve"], rows)


if __name__ == "__main__":
    main()
