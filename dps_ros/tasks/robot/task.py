"""A robot with its controller and its limits, which serves one reference after another."""

import copy
import itertools
from typing import Any

import numpy as np

from dps_ros.controllers import Controller
from dps_ros.controllers.pid import tuned
from dps_ros.errors import SettingError
from dps_ros.goals import Goal
from dps_ros.limits.base import Area, Limit
from dps_ros.limits.fence import Fence
from dps_ros.maths.arrays import Array
from dps_ros.policies import Law
from dps_ros.robots.probing.belief import Belief
from dps_ros.robots.robot import Margins, Robot
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.tasks.episode import Episode
from dps_ros.tasks.robot.control_law import CommandLimits, Memory, Recording
from dps_ros.tasks.robot.live import run_in_python
from dps_ros.tasks.robot.loops import closed_loop
from dps_ros.tasks.robot.ramp import Ramp, per_period, rate_limits
from dps_ros.tasks.robot.reference import Reference
from dps_ros.tasks.robot.scenario import Scenario
from dps_ros.tasks.robot.settings import RobotSafety, RobotTaskSettings, start_region

_NO_INTEGRAL = np.zeros(DIMENSIONS)
_PLACES_CHECKED = 10_000  # Along the straight legs of a long reference.


class RobotTask:
    """A robot, its controller and its limits. Each episode is given its reference."""

    def __init__(
        self, settings: RobotTaskSettings, safety: RobotSafety, robot: Robot, controller: Controller
    ) -> None:
        self.settings, self.safety = settings, safety
        self.robot, self.axes, self.controller = robot, robot.axes, controller
        self.period = 1 / settings.control_rate
        self.period_ns = round(1e9 * self.period)
        self.rate_limits = rate_limits(safety, self.axes)
        ramps = per_period(self.rate_limits, self.period)
        self.command_limits = CommandLimits(safety.max_correction, safety.max_command, ramps)
        low, high = start_region(settings.start, self.axes.names)
        given = np.array(safety.fence) if safety.fence else None
        if (
            corners := robot.prepare((low + high) / 2, self.period, given, self.rate_limits)
        ) is None:
            corners = np.outer([-np.inf, np.inf], np.ones(self.axes.count))
        self.fence = Fence(corners, self.axes.names, self.axes.unit)
        self.limits: list[Limit] = [self.fence, *robot.room_within(self.fence), *robot.limits]
        """An episode is aborted at the first of these that it violates."""
        robot.handling.limits = self.limits

    def confine(self, area: Area) -> None:
        """Add a limit on where the robot may be."""
        self.limits += [area, *self.robot.room_within(area)]

    def reference(
        self, goal_class: type[Goal], settings: Any, start: Any = None, course: float | None = None
    ) -> Reference:
        """A goal from `start`, by default `task.start`; `SettingError` if it is out of bounds.

        `course` is as in a `Workspace`. If the mission gives no fence, the first reference sets it.
        """
        reference = self.unchecked_reference(goal_class, settings, start, course)
        if np.isinf(self.fence.corners).all():
            self.fence.corners[:] = self.robot.fence_around(reference.places)
        self._check(reference)
        return reference

    def unchecked_reference(
        self, goal_class: type[Goal], settings: Any, start: Any, course: float | None = None
    ) -> Reference:
        """As `reference`, but quick, for a goal that is known to be within bounds."""
        region = start_region(self.settings.start if start is None else start, self.axes.names)
        parts = self.robot, self.fence, self.settings, self.safety.start_tolerance
        return Reference(goal_class, settings, region, *parts, course)

    def check_conditions(self, reference: Reference, conditions: Any) -> None:
        """Raise `SettingError` if `reference` cannot be simulated under `conditions`."""
        places, altitude = reference.places, reference.tables.altitude
        at_depth = np.append(np.ones(len(places) - len(altitude), dtype=bool), np.isnan(altitude))
        self.robot.check(conditions, places[at_depth])
        if reference.follows_seabed and not getattr(conditions, "seabed_depth", None):
            raise SettingError("seabed_depth", "is needed, since a leg keeps an altitude")

    def with_margins(self, margins: Margins) -> "RobotTask":
        """The same task, with other margins around what the robot could hit."""
        other = copy.copy(self)
        other.robot = self.robot.with_margins(margins)
        changed = dict(zip(self.robot.limits, other.robot.limits, strict=True))
        other.limits = [changed.get(limit, limit) for limit in self.limits]
        return other

    def ramp(self) -> Ramp:
        """That of a robot which has been sent its stop."""
        return Ramp(self.command_limits.ramp, self.robot.handling.stop)

    def violation(self, state: Array, limits: list[Limit] | None = None) -> str:
        """Which limit `state` is past, or nothing. By default all are looked at."""
        tool = tuple(self.robot.space.tool_path(state[np.newaxis])[0].tolist())
        return next(filter(None, (one.violation(state, tool) for one in limits or self.limits)), "")

    def simulate(self, law: Law, reference: Reference, scenario: Scenario) -> Episode:
        """One episode, compiled if the controller has a kernel."""
        if self.controller.kernel_gains is None:
            return run_in_python(self, law, reference, scenario)
        dynamics, space = self.robot.dynamics, self.robot.space
        kernels = dynamics.kernels, space.kernels, self.controller.kernel
        run = closed_loop(*kernels, *map(type, self.limits))
        bounds: tuple[Any, ...] = ()
        for limit in reversed(self.limits):
            bounds = limit.data, bounds
        model = dynamics.data, scenario.conditions, scenario.residual, scenario.body.copy()
        command, integral, lift, change = scenario.memory or Memory(
            self.robot.handling.stop, _NO_INTEGRAL
        )
        memory = Memory(command, integral.copy(), lift, np.resize(change, len(command)))
        gains = tuned(self.controller.kernel_gains, law.tuning)
        task = space.data, bounds, self.command_limits, self.period
        history = np.empty_like(scenario.noise)
        for _ in range(1 + scenario.follows_another):
            record = Recording.around(scenario.noise.copy(), law, reference.shape, self.axes)
            last, violated = run(
                *model, *task, law, gains, memory, reference.tables, record, history
            )
            if last < reference.steps:
                break
            memory = memory._replace(command=record.command[-1])
        cause = self.violation(record.state[last]) if violated else ""
        return reference.score(record.trace(reference.times[: last + 1]), cause)

    def _check(self, reference: Reference) -> None:
        space, goal = self.robot.space, reference.goal
        for corner in itertools.product(*reference.start_region.T):
            self._check_position("start", reference.entry(np.array(corner)))
        places, velocity = reference.tables[:2]
        corners = np.abs(np.diff(velocity, axis=0, prepend=np.inf)).max(axis=1) > 1e-6
        corners[-1] = True
        between = range(0, len(places), 1 + len(places) // _PLACES_CHECKED)
        # The corners are what the user wrote.
        for row in dict.fromkeys([*np.flatnonzero(corners).tolist(), *between]):
            if space.is_axes:
                self._check_position(goal.reference_key, space.entry(places[row], velocity[row]))
            elif cause := space.unreachable(places[row]):
                raise SettingError(goal.reference_key, cause)
        speed = np.median(np.abs(reference.tables.velocity).max(axis=1))  # A step may be any size.
        if speed > 1.001 * self.safety.max_command:
            cause = f"the reference moves at {speed:.3g} {space.unit}/s, above safety.max_command"
            raise SettingError("speed" if hasattr(goal.settings, "speed") else "goal", cause)
        if reference.follows_seabed and not self.axes.spatial:
            raise SettingError("altitude", "is for vehicles")
        space.check_headings(reference.tables.heading)
        cause = space.cannot_follow(velocity, self.period)
        if cause := cause or self.robot.handling.cannot_wait(reference.last_entry):
            raise SettingError(goal.reference_key, cause)

    def _check_position(self, key: str, entry: Array) -> None:
        position = self.axes.position(entry)
        (low, high), where = self.fence.corners, position.round(3).tolist()
        if self.robot.space.is_axes and (cause := self.robot.space.unreachable(position)):
            raise SettingError(key, cause)
        if not ((low < position) & (position < high)).all():
            cause = f"{where} is not inside safety.fence, given as [lowest, highest]"
            raise SettingError(key, cause)
        if cause := self.violation(self.robot.handling.ready_at(entry)):
            raise SettingError(key, f"is not clear: at {where} {cause}")


def belief_in(task: RobotTask) -> Belief:
    """A new judge of the states of the task's robot."""
    senses, safety = task.robot.handling.senses, task.safety
    return Belief(task.axes, senses, task.period, safety.max_jump, safety.max_uncertainty)
