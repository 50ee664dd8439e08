"""A robot with its base controller and its limits, which runs one reference after another."""

import copy
import itertools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.control.control_law import CommandLimits, Memory, Recording
from dps_ros.control.live import run_in_python
from dps_ros.control.loops import closed_loop
from dps_ros.control.ramp import Ramp, per_period
from dps_ros.control.reference import Reference
from dps_ros.control.regulation.design import first_gains
from dps_ros.control.regulation.step import NO_GAINS, Estimate, Gains
from dps_ros.control.safety_limits import given_fence, rate_limits
from dps_ros.control.scenario import Scenario
from dps_ros.control.settings import RobotSafety, RobotTaskSettings, start_region
from dps_ros.control.site import Site
from dps_ros.controllers import Controller
from dps_ros.controllers.pid import tuned
from dps_ros.errors import SettingError, users_code
from dps_ros.goals import Goal
from dps_ros.limits.base import Area, Limit
from dps_ros.limits.fence import Fence
from dps_ros.maths.arrays import Array
from dps_ros.policies import Law
from dps_ros.robots.robot import DEFAULT_FENCE_MARGIN, Margins, Robot
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.tasks.episode import Episode

_NO_INTEGRAL = np.zeros(DIMENSIONS)
_NO_ESTIMATE = Estimate.under(NO_GAINS, np.zeros(0))
_PLACES_CHECKED = 10_000
"""About the most rows of a long reference that are checked along its straight legs."""
_STOPPING_SECONDS = 3.0
"""A vehicle's stopping distance, with its sensors' delay, as a time at full speed (s)."""
_DIVING_SECONDS = 1.5
"""The stopping distance of a dive, likewise (s). Buoyancy and a broad deck end a dive sooner."""


class RobotTask:
    """A robot, its controller and its limits. Each episode is given its reference."""

    own_reference: Reference
    """The reference of the mission's own goal."""
    site: Site | None = None
    """The `Site` that moves the fence and the zones, if they are in another frame."""

    def __init__(
        self,
        settings: RobotTaskSettings,
        safety: RobotSafety,
        robot: Robot,
        controller: Controller,
        *,
        is_real: bool = False,
    ) -> None:
        """A robot that `is_real` gets tighter limits where `safety` gives none."""
        self.settings, self.safety = settings, safety
        self.robot, self.axes, self.controller = robot, robot.axes, controller
        self.period = 1 / settings.control_rate
        self.period_ns = round(1e9 * self.period)
        self.longest_gap = max(safety.state_timeout, 2 * self.period)
        """The longest time between two states that is no outage (s)."""
        self.rate_limits = rate_limits(
            safety, self.axes, robot.handling.usual_ramps if is_real else None
        )
        self.braking: tuple[float, ...] = (0.0,) * DIMENSIONS
        """The time on each axis from the fastest command to none, under all limits (s)."""
        self.allow_for_acceleration(self.rate_limits[1, :DIMENSIONS].min())
        self._is_real = is_real
        ramps = per_period(self.rate_limits, self.period)
        self.command_limits = CommandLimits(safety.max_correction, safety.max_command, ramps)
        low, high = start_region(settings.start, self.axes.names)
        given = given_fence(safety, self.axes)
        corners = robot.prepare((low + high) / 2, self.period, given, self.rate_limits)
        if corners is None:
            corners = np.outer([-np.inf, np.inf], np.ones(self.axes.count))
        self.fence = Fence(corners, self.axes.names, self.axes.unit)
        self.limits: list[Limit] = [self.fence, *robot.room_within(self.fence), *robot.limits]
        """The limits in order. An episode is aborted at the first that it violates."""
        robot.handling.limits = self.limits

    @property
    def top_base_speed(self) -> float:
        """The most that the base controller may ask for on its slowest axis (m/s or rad/s)."""
        gains = self.controller.kernel_gains
        return float(min(self.safety.max_command, np.inf if gains is None else gains[3].min()))

    @property
    def can_pursue(self) -> bool:
        """Whether the robot can stop, and set off in any direction, as a target may ask."""
        is_in_space = self.axes.spatial or not self.robot.space.is_axes
        return is_in_space and not self.robot.handling.starts_under_way

    def allow_for_acceleration(self, limits: ArrayLike) -> None:
        """Raise `braking` for a limit on acceleration: one, or one an axis (m/s² or rad/s²)."""
        seconds = np.maximum(self.braking, self.safety.max_command / np.asarray(limits))
        self.braking = tuple(seconds.tolist())

    def confine(self, area: Area) -> None:
        """Add a limit on where the robot may be."""
        self.limits += [area, *self.robot.room_within(area)]

    def reference(
        self, goal_class: type[Goal], settings: Any, start: Any = None, course: float | None = None
    ) -> Reference:
        """The checked reference of a goal; `SettingError` if it is out of bounds.

        `start` is by default `task.start`.

        `course` is as in a `Workspace`. If the mission gives no fence, the first reference sets it.
        """
        reference = self.unchecked_reference(goal_class, settings, start, course)
        unset = np.isinf(self.fence.corners)
        if unset.any():
            self.fence.corners[unset] = self._default_fence(reference)[unset]
        self._check(reference)
        return reference

    def unchecked_reference(
        self, goal_class: type[Goal], settings: Any, start: Any, course: float | None = None
    ) -> Reference:
        """The reference of a goal known to be within bounds, without the slow checks."""
        region = start_region(self.settings.start if start is None else start, self.axes.names)
        parts = self.robot, self.fence, self.settings, self.safety
        return Reference(goal_class, settings, region, *parts, course)

    def check_return(self, reference: Reference) -> None:
        """Raise `SettingError` unless a reference that begins past a limit comes back and stays."""
        if not self.robot.space.is_axes:  # Its joints are not known before it is simulated.
            return
        places, velocity = reference.tables[:2]
        is_back = False
        for row in _rows_to_check(reference):
            entry = self.robot.space.entry(places[row], velocity[row])
            if is_back or row == len(places) - 1:
                self._check_position(reference.goal.reference_key, entry)
            is_back = is_back or not self.violation(self.robot.handling.ready_at(entry))

    def check_conditions(self, reference: Reference, conditions: Any) -> None:
        """Raise `SettingError` if `reference` cannot be simulated under `conditions`."""
        places, altitude = reference.places, reference.tables.altitude
        at_depth = np.append(np.ones(len(places) - len(altitude), dtype=bool), np.isnan(altitude))
        self.robot.check(conditions, places[at_depth])
        if reference.follows_seabed and not getattr(conditions, "seabed_depth", None):
            raise SettingError("seabed_depth", "is needed, since a leg keeps an altitude")

    def with_margins(self, margins: Margins) -> "RobotTask":
        """The same task, with other margins around what the robot could hit."""
        task = copy.copy(self)
        task.robot = self.robot.with_margins(margins)
        changed = dict(zip(self.robot.limits, task.robot.limits, strict=True))
        task.limits = [changed.get(limit, limit) for limit in self.limits]
        return task

    def with_own_controller(self) -> "RobotTask":
        """The same task with a new controller, since the robot may be using this one's memory."""
        task, in_use = copy.copy(self), self.controller
        with users_code("controller.name"):
            task.controller = type(in_use)(in_use.settings, in_use.period)
        return task

    def admitting(self, state: Array) -> "RobotTask":
        """The same task with limits that a robot in `state` is within, so that it can come back.

        It is this very task if the robot is within them already.
        """
        if not self.violation(state):
            return self
        room = self.robot.fence_around(
            self.axes.position(state)[np.newaxis], self._stopping_distance
        )
        task = copy.copy(self)
        task.limits = [limit.admitting(state, room) for limit in self.limits]
        task.fence = self.fence.admitting(state, room)
        return task

    def ramp(self) -> Ramp:
        """A new rate limiter, for a robot that has been sent its stop command."""
        limits = self.command_limits
        return Ramp(limits.ramp, self.robot.handling.stop, limits.max_change)

    def violation(self, state: Array, limits: list[Limit] | None = None) -> str | None:
        """A description of the first limit that `state` violates; None if there is none.

        By default all the task's `limits` are tested.
        """
        tool = tuple(self.robot.space.tool_path(state[np.newaxis])[0].tolist())
        causes = (limit.violation(state, tool) for limit in limits or self.limits)
        return next(filter(None, causes), None)

    def contact_ahead(self, state: Array, command: Array) -> str | None:
        """The contact that a robot in `state` would make in stopping from `command`, or None.

        The limits look ahead along the measured velocity, which lags behind a command that turns.
        """
        limits = [limit for limit in self.limits if limit.looks_ahead]
        if not limits:
            return None
        place, rates = state[: self.axes.coordinates], self.axes.commanded_rates(state, command)
        contacts = (limit.contact_ahead(np.append(place, rates)) for limit in limits)
        return next(filter(None, contacts), None)

    def simulate(self, law: Law, reference: Reference, scenario: Scenario) -> Episode:
        """Simulate and score one episode, in compiled code if the controller has a kernel."""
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
        setup = space.data, bounds, self.command_limits, self.period
        regulator, estimate = self._regulation(law, scenario.body, command)
        history = np.empty_like(scenario.noise)
        passes = 2 if scenario.follows_another else 1
        for _ in range(passes):
            record = Recording.around(scenario.noise.copy(), law, reference.shape, self.axes)
            last, violated = run(
                *model,
                *setup,
                law,
                gains,
                regulator,
                estimate,
                memory,
                reference.tables,
                record,
                history,
            )
            if last < reference.steps:
                break
            memory = memory._replace(command=record.command[-1])
        cause = self.violation(record.state[last]) if violated else None
        return reference.score(record.trace(reference.times[: last + 1]), cause or "")

    def _regulation(self, law: Law, body: Array, command: Array) -> tuple[Gains, Estimate]:
        """The regulator's gains, and its estimate in the steady state under `command`.

        A simulation learns no forecast.
        """
        if not law.response.size:
            return NO_GAINS, _NO_ESTIMATE
        gains = first_gains(law.response.tobytes(), self.period, self.settings.effort, self.braking)
        state, space = body[: 2 * self.axes.coordinates], self.robot.space
        estimate = Estimate.under(gains, space.from_command(state, command))
        estimate.steady.T[:] = space.task_state(state).velocity - estimate.velocity[:, 0]
        return gains, estimate

    def _default_fence(self, reference: Reference) -> Array:
        if not self._is_real:
            return self.robot.fence_around(reference.places, DEFAULT_FENCE_MARGIN)
        leeway = max(reference.goal.length_scale, self.safety.start_tolerance)
        corners = self.robot.fence_around(reference.places, leeway + self._stopping_distance)
        if self.axes.spatial and not reference.follows_seabed:  # A goal may be just above it.
            dive = self.safety.start_tolerance + _DIVING_SECONDS * self.safety.max_command
            corners[0, 2] = reference.places[:, 2].min() - dive
        return corners

    def fit_fence_to_seabed(self, depth: float, reference: Reference) -> None:
        """Move the default fence's floor, for a seabed at `depth` (m).

        It is lowered as far as an altitude will lower the `reference`. Otherwise a real vehicle
        stops above the seabed, and a reference that is nearer than that keeps half of what it has.
        """
        if self.safety.fence:
            return
        if reference.follows_seabed:
            lowest = np.nanmin(reference.tables.altitude) - depth
            self.fence.corners[0, 2] += min(lowest - reference.places[:, 2].min(), 0)
        elif self._is_real:
            clearance = depth + reference.places[:, 2].min()
            floor = min(_DIVING_SECONDS * self.safety.max_command, clearance / 2) - depth
            self.fence.corners[0, 2] = max(self.fence.corners[0, 2], floor)

    @property
    def _stopping_distance(self) -> float:
        return _STOPPING_SECONDS * self.safety.max_command

    def _check(self, reference: Reference) -> None:
        space, goal = self.robot.space, reference.goal
        for corner in itertools.product(*reference.start_region.T):
            self._check_position("start", reference.entry(np.array(corner)))
        places, velocity = reference.tables[:2]
        # The corners are what the user wrote, so an error names one of those if it can.
        for row in dict.fromkeys([*_corners(reference), *_rows_to_check(reference)]):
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
        cause = cause or self.robot.handling.cannot_wait(reference.last_entry)
        if cause:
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


def _corners(reference: Reference) -> list[int]:
    """The rows at which a reference's velocity changes, or some of them if it always curves."""
    changes = np.abs(np.diff(reference.tables.velocity, axis=0, prepend=np.inf)).max(axis=1)
    rows = np.flatnonzero(changes > 1e-6).tolist()
    return [*rows[:: 1 + len(rows) // _PLACES_CHECKED], len(changes) - 1]


def _rows_to_check(reference: Reference) -> list[int]:
    count = len(reference.tables.position)
    return [*range(0, count - 1, 1 + count // _PLACES_CHECKED), count - 1]
