"""Simulated robots on which something goes wrong at a given moment, and what comes of it."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from benchmarks.navigation import Navigation
from benchmarks.wired_robot import WiredRobot, draw_robot
from dps_ros.errors import RunError
from dps_ros.execution.job import Purpose
from dps_ros.execution.pilot import PilotWatch
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading

LOST_LOCK = "x and y freeze, with a covariance of 1e6"
FROZEN_FIX = "x and y freeze, with no covariance"
REPEATS = "the whole state repeats"
STUCK = "one axis sticks, under live noise"
HELD = "it is held on its way home"
DROP = "the link drops for up to 3 s"
PILOT = "a pilot takes over"
BAD_STATES = (LOST_LOCK, FROZEN_FIX, REPEATS, STUCK)
FAULTS = {
    "vehicle": (*BAD_STATES, HELD, DROP, PILOT),
    "arm": (REPEATS, STUCK, HELD, DROP, PILOT),
}
PILOTS_SPEED = 0.0123
ACTIVITIES = ("episode", "probe", "way home", "station", "deployment")
_REPORTED = {"probe": "probing", "way home": "resetting", "station": "holding"}


class NobodyCameError(Exception):
    """The robot waits for a person."""


class Result(NamedTuple):
    """What a fault led to."""

    travel: float
    """On the axes that went bad, until the robot had been braked (m or rad)."""
    seconds: float
    """From the fault to our last command that drove the robot; for a drop, `stale_for`."""
    left_moving: bool
    set_off_again: bool
    scored: bool
    """Whether an episode got a reward although it had a bad state, a drop or a pilot in it."""
    causes: list[str]


class FaultyRobot(WiredRobot):
    """It meets `fault` when it has been driven for `after` seconds in `activity`."""

    def __init__(self, fault: str, activity: str, after: float, *robot: Any) -> None:
        self.fault, self._when, self._after = fault, _REPORTED.get(activity, "running"), after
        self.onset: int | None = None
        self.driven: list[int] = []
        """The steps at which it was sent any command but the stop."""
        self.episode_steps = [0, 0]
        """The first and the last step at which the latest episode drove it."""
        self.bad: list[int] = []
        """The steps at which the fault made a difference."""
        self.stale_for = math.inf
        """How long an old command stood after a dropped link was back (s)."""
        self.pilot, self.yielded = PilotWatch(), False
        super().__init__(*robot)
        self._axes, self._dice = self.mission.robot_task.axes, self.mission.rng("fault")
        self._drop, self._zeroed = self._dice.uniform(0.5, 3), self._dice.random() < 0.5
        self.axes_hit = [0, 1] if fault in (LOST_LOCK, FROZEN_FIX) else [*range(self._axes.count)]

    @property
    def link_is_down(self) -> bool:
        since = math.inf if self.onset is None else self.seconds - self._began
        return self.fault == DROP and since < self._drop

    def step(self) -> Reading | None:
        reading = super().step()
        assert reading is not None
        if self.onset is None:
            driven = self.activity == self._when and (self.held.any() or self._when == "holding")
            self._after -= self.mission.robot_task.period * driven
            if self._after < 0:
                self._strike(reading.state)
            return reading
        if self.fault == PILOT:
            self.held = np.full(len(self.held), PILOTS_SPEED)
            self._hear(self.held)
        state = self._spoilt(reading.state.copy())
        off = np.abs(self._axes.position(state - reading.state)).max()
        if off > self.mission.task.safety.start_tolerance or self.link_is_down:
            self.bad.append(len(self.states))
        variances = (1e6, 1e6, 1e-3) if self.fault == LOST_LOCK else reading.variances
        spoilt = dataclasses.replace(reading, state=state, variances=variances)
        return None if self.link_is_down else spoilt

    def pilot_has_taken_over(self) -> bool:
        if taken := self.pilot.has_taken_over(self.seconds):
            self.yielded = True
            self.bad.append(len(self.states))
        return taken

    def send(self, command: Array, state: Array) -> None:
        if command.any():
            self.driven.append(len(self.states))
            self.episode_steps[1] = len(self.states) + 1
        self.pilot.sent(self.seconds, 0, command.tolist(), stop=not command.any())
        self._hear(command)  # As through a two-way bridge.
        if not self.link_is_down:
            super().send(command, state)
            if self.fault == DROP and self.onset is not None and math.isinf(self.stale_for):
                self.stale_for = self.seconds - self._began - self._drop

    def report(self, activity: str) -> None:
        super().report(activity)
        if activity == "running" and not (self.executor.job and self.executor.job.live):
            self.episode_steps[0] = len(self.states)

    def ask(self, request: str) -> None:
        if self.onset is None:  # A yes to an axis that the probe could not check.
            super().ask(request)
            return
        raise NobodyCameError(request)

    def _hear(self, command: Array) -> None:
        if not self.pilot.is_echo(self.seconds, 0, command.tolist()):
            self.pilot.heard(self.seconds, may_be_guard=False)

    def _strike(self, state: Array) -> None:
        self.onset, self._began, self._frozen = len(self.states), self.seconds, state
        if self.fault == HELD:
            size = self._axes.coordinates
            held = np.append(self.physics._body[:size], np.zeros(size))
            self.physics.advance = lambda command: held.copy()
        if self.fault == STUCK:
            self.axes_hit = [int(self._dice.integers(self._axes.count))]

    def _spoilt(self, state: Array) -> Array:
        rates = [self._axes.coordinates + axis for axis in self.axes_hit]
        if self.fault == REPEATS:
            state = self._frozen.copy()
        elif self.fault in (LOST_LOCK, FROZEN_FIX):
            state[self.axes_hit] = self._frozen[self.axes_hit]
            state[rates] = 0.0 if self._zeroed else self._frozen[rates]
        elif self.fault == STUCK:
            noise = max(self._conditions.sensor_noise, 1e-4) * self._dice.standard_normal()
            state[self.axes_hit] = self._frozen[self.axes_hit] + noise
        return state


def changes_for(activity: str, name: str, seed: int) -> list[str]:
    """What takes the mission `name` to that activity."""
    changes = [f"safety.probe={activity == 'probe'}", "plant.reset=home"]
    if activity == "station" or (activity == "deployment" and name != "manipulator" and seed % 2):
        near = "[-1.2, 0.4, -1]" if name == "arm" else "[0.5, 0, -3]"
        changes += ["plant.reset=none", "task.goal=hold"]
        changes += [f"task.target={near}"] * (name != "manipulator")
    return changes


def meet(seed: int, fault: str, activity: str, family: str) -> Result | None:
    """Run a robot as a learner or a deployment would. None if it never got to that activity."""
    name, changes, _, foreign = draw_robot(seed, family)
    changes += changes_for(activity, name, seed)
    rng = np.random.default_rng([seed, 21])
    longest = {"probe": 4, "way home": 1.5}.get(activity, 3 if family == "arm" else 18)
    robot = FaultyRobot(fault, activity, rng.uniform(0.1, longest), name, changes, seed, foreign)
    robot.navigation = Navigation(robot.mission.robot_task.axes, seed)
    outcomes, causes = _work(robot, activity, rng)
    if robot.onset is None:
        return None
    for _ in range(round(4 / robot.mission.robot_task.period)):
        robot.step()
    voids = (last for _, last, one in outcomes if one.episode.status == "void")
    noticed = next((last for last in voids if last >= robot.onset), math.inf)
    spans: list[tuple[int, int]] = []
    for first, last, outcome in outcomes:
        del spans[len(spans) - outcome.voids_earlier :]
        if outcome.episode.status != "void":
            spans.append((first, last))
    scored = any(first <= step <= last for first, last in spans for step in robot.bad)
    return judge(
        robot, noticed, causes + [one.episode.cause for *_, one in outcomes], scored=scored
    )


def _work(
    robot: FaultyRobot, activity: str, rng: np.random.Generator
) -> tuple[list[tuple[int, int, Outcome]], list[str]]:
    """Each episode with its first and last step, and what ended the work."""
    mission, outcomes = robot.mission, []
    theta = rng.normal(0, 0.05, mission.policy.size)
    purpose = Purpose.DEPLOYMENT if activity == "deployment" else Purpose.TRIAL
    robot.executor.on_result.append(
        lambda result: outcomes.append((*robot.episode_steps, result.outcome))
    )
    try:
        for _ in range(4):
            robot.run(theta, purpose)
            if robot.yielded or (activity == "deployment" and not mission.is_continuous):
                break
            if activity == "station":
                robot.spend(20)
        robot.executor.release()
    except (NobodyCameError, RunError) as end:
        return outcomes, [str(end)]
    return outcomes, []


def judge(robot: FaultyRobot, noticed: float, causes: list[str], *, scored: bool) -> Result:
    """`noticed` is the step at which it was stopped for its fault."""
    onset, task = robot.onset or 0, robot.mission.robot_task
    driven = [step for step in robot.driven if step >= onset] or [onset]
    braked = driven[-1] + round((1.0 if task.axes.spatial else 0.5) / task.period)
    places = np.array(robot.states[onset - 1 : braked])[:, robot.axes_hit]
    moved = places - places[0]
    travel = np.linalg.norm(moved, axis=1) if task.axes.spatial else abs(moved)
    return Result(
        float(travel.max()),
        robot.stale_for if robot.fault == DROP else (driven[-1] - onset) * task.period,
        robot.fault != PILOT and bool(robot.held.any()),
        robot.fault != DROP and driven[-1] > noticed,
        scored,
        [cause for cause in causes if cause],
    )
