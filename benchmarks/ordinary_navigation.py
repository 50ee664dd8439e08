"""Healthy robots at work for ten minutes, with what real navigation does to their states."""

import dataclasses
import math
from collections import deque
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from benchmarks.foreign_vehicle import draw_plant
from benchmarks.navigation import Navigation
from benchmarks.wired_robot import WiredRobot, draw_robot
from dps_ros.execution.orders import Order, Result
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Echo, Reading

BIAS = "a velocity biased by 3 cm/s"
FIXES = "fixes that step by up to 2 m"
COASTING = "a DVL out for 5 s, bridged by dead reckoning"
SILENCE = "a DVL out for 5 s, with a frozen position or no state"
BAD_RANGE = "a range that is late, stuck or false"
WAVES = "diving in waves"
RESETS = "resets of an arm with no velocities"
EVENTS = (BIAS, FIXES, COASTING, SILENCE, BAD_RANGE, WAVES, RESETS)
TOGETHER = (BIAS, FIXES, COASTING, BAD_RANGE, WAVES)
"""Those that halt no vehicle even for a moment."""
SEABED = 9.0  # m
_DROPOUT = 5.0  # s


class Ride(NamedTuple):
    """What came of the work."""

    stops: int
    """How often the robot was halted for a fault, also if it then went on by itself."""
    lost: list[str]
    """Why each goal or episode that was lost was so."""


class EventfulVehicle(WiredRobot):
    """A foreign BlueROV2 whose navigation meets `events` again and again. It takes goals."""

    serves = True

    def __init__(self, events: Collection[str], seed: int, changes: tuple[str, ...] = ()) -> None:
        self.events, self._dice = events, np.random.default_rng([seed, 30])
        dice, bearing = self._dice, self._dice.uniform(-math.pi, math.pi)
        self.dropout = _DROPOUT
        self._began, self._next = -math.inf, dice.uniform(20, 60)
        self._bias_due, self._fix_due = dice.uniform(0, 120), dice.uniform(20, 60)
        self._bias = 0.03 * np.array([math.cos(bearing), math.sin(bearing), 0.0])
        self._error, self._held = np.zeros(3), np.zeros(12)
        self._wave = dice.uniform(0.2, 0.5), math.tau / dice.uniform(5, 10), dice.uniform(0, 0.7)
        self._variant, self._echoes = int(dice.integers(3)), deque[Echo](maxlen=9)
        site = (
            "task.start=[0, 0, -1]",
            "safety.fence=[[-40, -40, -9], [40, 40, 2]]",
            f"simulation.seabed_depth={SEABED}",
            "plant.reset=none",
            "safety.heading_tolerance=0.5",  # A tether keeps some from facing any better.
        )
        plant = draw_plant(seed, (0.0, 0.2), bearing, False)
        super().__init__("bluerov2_hold", [*site, *changes], seed, plant)
        self.navigation = Navigation(self.mission.robot_task.axes, seed)
        self.results: list[Result] = []
        self.executor.on_result.append(self.results.append)

    def order(self, *legs: dict[str, object]) -> None:
        """Send the next goal, from where the robot is."""
        executor = self.executor
        executor.spin(lambda: executor.obstacle is None)
        start = np.minimum(executor.link.latest.state[:3], [np.inf, np.inf, 0])
        executor.submit(Order(len(self.results) + 1, legs, tuple(start), stops=executor.stops))

    def fly(self, *legs: dict[str, object]) -> Result:
        """Send the next goal, and wait for its result."""
        count = len(self.results)
        self.order(*legs)
        self.executor.spin(lambda: len(self.results) > count)
        return self.results[-1]

    def step(self) -> Reading | None:
        reading = super().step()
        assert reading is not None
        state = reading.state.copy()
        if BIAS in self.events and self.seconds > self._bias_due:
            state[6:9] += self._bias
        if WAVES in self.events:
            self._ride_waves(state)
        if FIXES in self.events and self.seconds >= self._fix_due:
            self._fix()
        state[:3] += self._error
        depth = self.states[-1][2] + SEABED + 0.05 * self.states[-1][0]
        slant = depth / self.mission.robot_task.axes.uprightness(state)
        self._echoes.append(Echo(reading.stamp, round(slant + self._dice.normal(0, 0.01), 3)))
        if self.seconds >= self._next:  # Each minute the DVL or the range fails.
            self._began, self._next = self.seconds, self.seconds + 55 + self.dropout
            self._held, self._stuck_at = state.copy(), self._echoes[0].distance
        echo = self._bad_echo() if BAD_RANGE in self.events else self._echoes[-1]
        reading = dataclasses.replace(reading, state=state, echo=echo)
        if {COASTING, SILENCE} & {*self.events} and self.seconds - self._began < self.dropout:
            return self._without_dvl(reading)
        return reading

    def _fix(self) -> None:
        """None comes in a dropout, whose end is a step of its own."""
        if self.seconds - self._began > self.dropout + 1:
            step = self._dice.uniform(-2, 2, 2) - self._error[:2]
            self._error[:2] += step / max(np.linalg.norm(step) / 2, 1)
            self._fix_due = self.seconds + self._dice.uniform(3, 40)

    def _ride_waves(self, state: Array) -> None:
        """The water carries the hull about, and the pressure sensor misses a share of that."""
        height, frequency, missed = self._wave
        amplitude = height * math.exp(frequency**2 / 9.81 * min(state[2], 0))
        phase = frequency * self.seconds
        state[[0, 2]] += amplitude * np.array([math.cos(phase), (1 - missed) * math.sin(phase)])
        state[[6, 8]] += amplitude * frequency * np.array([-math.sin(phase), math.cos(phase)])

    def _bad_echo(self) -> Echo:
        echo, since = self._echoes[0], self.seconds - self._began  # It is 0.8 s late.
        since -= 30 if COASTING in self.events else 0  # Not while the DVL is out anyway.
        if self._variant == 1 and 0 <= since < _DROPOUT:
            return echo._replace(distance=self._stuck_at)
        if self._variant == 2 and 0 <= since < 3:  # A second echo.
            return echo._replace(distance=2 * echo.distance)
        is_fish = self._dice.random() < 0.02
        return echo._replace(distance=self._dice.uniform(0.2, 1)) if is_fish else echo

    def _without_dvl(self, reading: Reading) -> Reading | None:
        state, since = reading.state, self.seconds - self._began
        if SILENCE in self.events:
            state[[0, 1, 6, 7]] = self._held[[0, 1, 6, 7]]
            return dataclasses.replace(reading, echo=None) if self._variant else None
        if self._variant or WAVES in self.events:  # An IMU, whose error grows.
            drift = self._bias[:2] * since
            state[6:8], state[:2] = state[6:8] + drift, state[:2] + drift * since / 2
        else:  # The last velocity is kept.
            state[6:8], state[:2] = self._held[6:8], self._held[:2] + self._held[6:8] * since
        variances = (0.01 + 0.1 * since**2, 1e-3 + 0.05 * since, 1e-3)
        return dataclasses.replace(reading, variances=variances, echo=None)


def ride(events: Collection[str], seed: int, seconds: float = 600) -> Ride:
    """A vehicle dives, mows a lawn at an altitude, holds and surfaces, over and over."""
    if RESETS in events:
        return _reset_arm(seed, seconds)
    robot = EventfulVehicle(events, seed)
    slow = {"speed": 0.15, "radius": 1.5}  # The weakest cannot keep to a faster route.
    mown = {"lawnmower": {"length": 8, "spacing": 2, "lines": 2}, "altitude": 3}
    work = (
        ({"goal": "carry", "target": [0, 0, -6], "duration": 40, "radius": 1.5},),
        ({"goal": "route"} | slow | mown, {"goal": "hold", "duration": 15, "radius": 1.5}),
        ({"goal": "hold", "duration": 90, "radius": 1.5},),
        ({"goal": "route", "waypoints": [[0, 0, -1]], "heading": "track"} | slow,),
    )
    while robot.seconds < seconds:
        robot.fly(*work[len(robot.results) % len(work)])
    lost = [one.outcome.reason for one in robot.results if one.outcome.verdict != "succeeded"]
    return Ride(robot.executor.stops, lost + robot.alarms)


def _reset_arm(seed: int, seconds: float) -> Ride:
    name, changes, _, _ = draw_robot(seed, "arm")
    robot = WiredRobot(name, [*changes, "plant.reset=service"], seed)
    task, last = robot.mission.robot_task, deque[Array](maxlen=2)

    def differenced(state: Array) -> Array:
        last.append(task.axes.position(state))
        return np.append(last[-1], (last[-1] - last[0]) / task.period)

    robot.reports, rng, causes = differenced, np.random.default_rng([seed, 31]), []
    while robot.seconds < seconds and len(causes) < 10:
        outcome = robot.run(rng.normal(0, 0.1, robot.mission.policy.size))
        causes += [outcome.reason] if outcome.episode.status == "void" else []
    return Ride(robot.executor.stops, causes + robot.alarms)
