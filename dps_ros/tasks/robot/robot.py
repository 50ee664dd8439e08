"""The base of a task that can run on a robot, one state and one command at a time."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from dps_ros.arrays import Array
from dps_ros.errors import SettingError
from dps_ros.policies import Law, Policy, Shape
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode, Trace
from dps_ros.tasks.robot.kernels import Loop, Recording
from dps_ros.tasks.robot.settings import RobotSafety, RobotSettings, Sensing
from dps_ros.tasks.task import Task

SettingsT = TypeVar("SettingsT", bound=RobotSettings)
ConditionsT = TypeVar("ConditionsT", bound=Sensing)

_DEFAULT_FENCE_MARGIN = 10.0


class Robot(Task[SettingsT, ConditionsT]):
    Safety: ClassVar[type[Any]] = RobotSafety
    costly = False
    reports_steps = True
    axes: ClassVar[tuple[str, ...]]
    """The names of the steered coordinates."""
    unit: ClassVar[str]
    """The unit of those coordinates."""
    coordinates: ClassVar[int]
    """The length of a command, and half that of a state."""
    safety: RobotSafety

    def __init__(self, settings: SettingsT, safety: RobotSafety | None = None) -> None:
        super().__init__(settings, safety)
        self.period = 1 / settings.control_rate
        self.steps = round(settings.duration * settings.control_rate)
        self.start, target = np.array(settings.start), np.array(settings.target)
        low, high = np.array(
            self.safety.fence
            or (
                np.minimum(self.start, target) - _DEFAULT_FENCE_MARGIN,
                np.maximum(self.start, target) + _DEFAULT_FENCE_MARGIN,
            )
        )
        for name, point in (("start", self.start), ("target", target)):
            if not ((low < point) & (point < high)).all():
                cause = f"{point.tolist()} is not inside safety.fence, given as [lowest, highest]"
                raise SettingError(name, cause)
        self.loop = Loop(
            target,
            settings.kp,
            settings.kd,
            settings.pd_limit,
            self.safety.max_correction,
            self.safety.max_command,
            low,
            high,
            self.period,
        )
        # Whole nanoseconds, as in ROS stamps, so that the nodes give the same rewards to the bit.
        self.period_ns = round(1e9 * self.period)
        self.times = np.arange(self.steps + 1) * self.period_ns / 1e9

    @property
    def shape(self) -> Shape:
        size, settings = len(self.axes), self.settings
        return Shape(
            2 * size,
            size,
            self.steps,
            self.period,
            settings.start,
            settings.target,
            settings.duration / 2,
        )

    # The model

    @abstractmethod
    def body_at_rest(self, conditions: ConditionsT, state: Array | None = None) -> Array:
        """The model's variables at the start, or at the pose of `state`; the state comes first."""

    @abstractmethod
    def advance(self, conditions: ConditionsT, body: Array, command: Array) -> None:
        """Move `body` on by one control period."""

    @abstractmethod
    def replay(self, conditions: ConditionsT, body: Array, trace: Trace) -> Array:
        """The noiseless states that the commands of `trace` would give, starting from `body`."""

    @abstractmethod
    def _simulate(self, conditions: ConditionsT, law: Law, record: Recording) -> int:
        """Run `closed_loop` with this robot's kernels."""

    def variability(self, conditions: ConditionsT) -> float | None:
        """The relative spread of the one disturbance that differs between episodes, if any does."""
        return None

    def disturbed(self, conditions: ConditionsT, scale: float) -> ConditionsT:
        """The conditions with that disturbance scaled."""
        return conditions

    def vary(self, conditions: ConditionsT, rng: np.random.Generator) -> ConditionsT:
        """The conditions that one episode meets."""
        if spread := self.variability(conditions):
            return self.disturbed(conditions, 1 + spread * rng.standard_normal())
        return conditions

    def starting_like(self, conditions: ConditionsT, state: Array) -> ConditionsT:
        """The conditions, with what `task.start` leaves open taken from a measured start."""
        return conditions

    def noise(self, conditions: ConditionsT, rng: np.random.Generator, rows: int) -> Array:
        """Sensor noise for `rows` states."""
        size = len(self.axes)
        noise = np.zeros((rows, 2, self.coordinates))
        if spread := conditions.sensor_noise:
            noise[:, :, :size] = rng.standard_normal((rows, 2, size)) * [[spread], [spread / 2]]
        return noise.reshape(rows, -1)

    def run(
        self, policy: Policy[Any], trial: Trial, conditions: ConditionsT, rng: np.random.Generator
    ) -> Episode:
        conditions = self.vary(conditions, rng)
        return self.simulate(
            policy.law(trial), conditions, self.noise(conditions, rng, self.steps + 1)
        )

    def simulate(self, law: Law, conditions: ConditionsT, noise: Array) -> Episode:
        """One episode with its random draws already made."""
        record = self.new_recording(noise.copy())
        last = self._simulate(conditions, law, record)
        return self.conclude(self.times[: last + 1], record)

    # The controller

    def actuate(self, first_state: Array, state: Array, command: Array) -> None:
        """Turn the steered velocities in `command` into what the robot is sent."""

    @abstractmethod
    def breach(self, state: Array) -> str:
        """Which limit `state` is past, or nothing."""

    def way_home(self, state: Array) -> list[Array]:
        """The points for the PD controller to pass on its way to the start."""
        return [self.start]

    def velocity(self, state: Array) -> Array:
        return state[self.coordinates : self.coordinates + len(self.axes)]

    def new_recording(self, states: Array) -> Recording:
        steps, size = len(states) - 1, len(self.axes)
        widths = (2 * size, size, size, self.coordinates)
        return Recording(states, *(np.zeros((steps, width)) for width in widths))

    def _fence_breach(self, state: Array) -> str:
        for i, axis in enumerate(self.axes):
            if not self.loop.fence_low[i] <= state[i] <= self.loop.fence_high[i]:
                return f"crossed the fence at {axis} = {state[i]:.2f} {self.unit}"
        return ""

    # The score

    @abstractmethod
    def tool_path(self, states: Array) -> Array:
        """Where in space the part that should reach the target is, for each state."""

    @abstractmethod
    def _score(self, times: Array, path: Array) -> tuple[Array, bool]:
        """Each step's reward, and whether the task was achieved."""

    @property
    @abstractmethod
    def lowest_reward(self) -> float:
        """A bound below every episode that stays inside the fence."""

    @cached_property
    def tool_target(self) -> Array:
        target: Array = self.tool_path(self.loop.target[np.newaxis])[0]
        return target

    def distances(self, path: Array) -> Array:
        offsets = path - self.tool_target
        distances: Array = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        return distances

    def trace(self, times: Array, record: Recording) -> Trace:
        last = len(times) - 1
        trace = {name: rows[:last] for name, rows in zip(record._fields, record, strict=True)}
        return {**trace, "state": record.state[: last + 1], "time": times}

    def conclude(self, times: Array, record: Recording) -> Episode:
        """Score the episode whose last state is that of `times[-1]`."""
        trace = self.trace(times, record)
        path = self.tool_path(trace["state"])
        cause = self.breach(trace["state"][-1])
        if not cause:
            trace["reward"], success = self._score(times, path)
            return Episode(float(trace["reward"].sum()), success, trace)
        # Aborted episodes rank by how near they came, so that a search can find its way out.
        nearest = np.nanmin(self.distances(path))
        reward = float(self.lowest_reward - 1 - nearest / (1 + nearest))
        trace["reward"] = np.zeros(len(times) - 1)
        trace["reward"][-1:] = reward
        return Episode(reward, False, trace, "aborted", cause)

    # For pictures

    def outline(self, state: Array) -> Array:
        """Points that sketch the robot, ending at its tool."""
        return self.tool_path(state[np.newaxis])

    @abstractmethod
    def heading(self, state: Array) -> float: ...

    @abstractmethod
    def boxes(self) -> dict[str, tuple[Array, Array]]:
        """The limits that are boxes in space, by name, as lowest and highest corners."""


AnyRobot = Robot[Any, Any]
