"""Live episodes, in which a plant is sent one command at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dps_ros.control.control_law import (
    Memory,
    Recording,
    correct_once,
)
from dps_ros.control.guidance import Guidance
from dps_ros.control.loops import sense
from dps_ros.control.ramp import Ramp
from dps_ros.control.reference import Reference
from dps_ros.control.regulator import Regulator
from dps_ros.control.residual import apply_residual
from dps_ros.control.scenario import Scenario
from dps_ros.control.settings import MAX_STEPS
from dps_ros.control.supervisor import Supervisor
from dps_ros.control.tables import ReferenceTables
from dps_ros.control.task_view import Bounds, TaskView
from dps_ros.control.terrain import LIFT_SPEED, climbing_pace, follow_terrain
from dps_ros.controllers import Kinematics
from dps_ros.errors import SettingError, users_code
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import entry_point
from dps_ros.policies import Law
from dps_ros.robots.task_space import DIMENSIONS, Aim, TaskState
from dps_ros.tasks.episode import Episode, Trace

_GUIDED_LENGTH_FACTOR = 3
"""A guided episode, which may wait for its robot, ends at this many times `MAX_STEPS`."""
DRIVEN_WIDTH = 5
"""The columns of a trace's `reference`: the goal's time (s), x, y, z (m) and the heading (rad)."""


class LiveEpisode:
    """An episode that turns measured states into commands, by the compiled simulation's law.

    Call `observe` and then `command` in each control period, and `conclude` at the end.

    Args:
        task: The robot, its base controller and its limits.
        law: The policy's correction.
        reference: The reference to follow.
        follows: The episode before, whose controller memory and held heading are kept.
        ramp: The rate limiter with the robot's last command, if something else has commanded it.
        regulator: The regulator for a law that has a `response`. With none, such a law is left to
            the base controller.
        supervisor: The monitor that may fade any other law out.
        guidance: The generator that moves the reference, and decides when the episode ends.
    """

    def __init__(
        self,
        task: TaskView,
        law: Law,
        reference: Reference,
        follows: LiveEpisode | None = None,
        ramp: Ramp | None = None,
        regulator: Regulator | None = None,
        supervisor: Supervisor | None = None,
        guidance: Guidance | None = None,
    ) -> None:
        self._task, self.reference, self._guidance = task, reference, guidance
        self._regulator, self._supervisor = regulator, supervisor
        self.bounds: Bounds = task
        """The task whose limits abort the episode; wider for a robot on its way back in."""
        self._times = np.zeros(reference.steps + 1)
        self._driven = np.zeros((reference.steps + 1, DRIVEN_WIDTH))
        states = np.zeros((reference.steps + 1, 2 * task.axes.coordinates))
        self._record = Recording.around(states, law, reference.shape, task.axes)
        self._first_heading: float = follows.heading if follows else math.nan
        self._ramp: Ramp = ramp or (follows._ramp if follows else task.ramp())
        self._lift = self._sighted_at = 0.0
        self._altitude, self._lift_speed = math.nan, LIFT_SPEED * task.safety.max_command
        self.blind_seconds = 0.0
        """How long the robot has had to keep an altitude with no measurement of it (s)."""
        self.step = -1
        self.adopt(law)
        if follows is None:
            reset_controller(task)
        if regulator:
            regulator.begin(moves=reference.moves)
        if follows is None and supervisor:
            supervisor.fader.restart()

    def adopt(self, law: Law) -> None:
        """Switch to another law for the same reference."""
        self._law = law
        self._task.controller.retune(law.tuning)
        if self._regulator and law.response.size:
            self._regulator.adopt(law.response)

    def keep_present_heading(self) -> None:
        """Keep the heading of the first state, wherever the reference gives none."""
        self._first_heading = math.nan

    @property
    def memory(self) -> Memory:
        """The control law's state, with which the next step begins."""
        return Memory(
            self._ramp.command,
            self._task.controller.kernel_integral.copy(),
            self._lift,
            self._ramp.change.copy(),
        )

    def observe(self, step: int, seconds: float, state: Array, seabed: float = math.nan) -> bool:
        """Record the state of `step`, and say whether the episode goes on.

        `seabed` is the height of the seabed under the robot (m), if that is known.
        """
        before, self.step = self.step, min(step, self._most_steps)
        step = self.step
        while step >= len(self._times):
            self._grow_record()
        # A step that no state arrived for repeats the last one and takes no time.
        if step > before + 1:
            for rows in (self._times, self._driven, *self._record):
                rows[before + 1 : step] = rows[before]
        self._times[step], self._record.state[step] = seconds, state
        if self._guidance:
            self._guide(self._guidance, step - max(before, 0), state, seabed)
        if self.reference.follows_seabed:
            tables, row = self._tables_at(step)
            self._lift, self._altitude = follow_terrain(
                tables,
                row,
                (self._lift, self._altitude),
                seabed,
                self._task.period,
                self._lift_speed,
            )
            self._record.lift[step] = self._lift
            if math.isnan(tables.altitude[row]) or not math.isnan(seabed):
                self._sighted_at = seconds
            self.blind_seconds = seconds - self._sighted_at
        return not (self.is_over or self.bounds.violation(state))

    @property
    def is_over(self) -> bool:
        """Whether the episode has reached the end of its reference."""
        return self.step >= self._most_steps or bool(self._guidance and self._guidance.is_over)

    @property
    def row(self) -> int:
        """The step of the planned reference that the episode has reached."""
        return int(self._guidance.progress) if self._guidance else max(self.step, 0)

    @property
    def driven(self) -> Array | None:
        """The latest row of the trace's `reference`; None until guidance departs from the plan."""
        has_departed = self._guidance and self._guidance.has_departed
        return self._driven[self.step].copy() if has_departed else None

    def wanted(self, step: int) -> TaskState:
        """The set-point of the latest `step` or a later one, with the present terrain offset."""
        tables, row = self._tables_at(step)
        position = tables.position[row] + (0, 0, self._lift) if self._lift else tables.position[row]
        return TaskState(position, tables.velocity[row], float(tables.heading[row]))

    @property
    def heading(self) -> float:
        """The heading to steer towards at the last step (rad)."""
        heading = self.wanted(self.step).heading
        return self._first_heading if math.isnan(heading) else heading

    @property
    def error(self) -> Array:
        """The position error p_ref - p in task space at the last command (m or rad)."""
        return self._record.observation[self.step, : self._record.pd.shape[1]]

    @property
    def error_at_end(self) -> Array:
        """The position error p_ref - p in task space at the last state (m or rad)."""
        now = self._task.robot.space.task_state(self._record.state[self.step])
        return np.asarray(self.wanted(self.step).position - now.position)

    def command(
        self,
        remote: Array | None = None,
        feedforward: Array | None = None,
        *,
        is_doubted: bool = False,
    ) -> Array:
        """The command to send in answer to the last observed state.

        Args:
            remote: The command of a base controller that runs in another node.
            feedforward: Velocities to add on the robot's axes (m/s or rad/s).
            is_doubted: Whether the state is suspect, so that no regulator may steer by it.
        """
        space, (law, tables, record, step) = self._task.robot.space, self._aligned_tables()
        wanted = self.wanted(self.step)
        state, limits = record.state[step], self._task.command_limits
        now, bound = space.task_state(state), limits.max_command
        if math.isnan(self._first_heading):
            self._first_heading = now.heading
        if self._supervisor:  # Tuned gains are a part of the policy.
            self._task.controller.retune(self._law.tuning**self._supervisor.fader.share)
        if remote is None:
            record.pd[step] = _base_command(self._task, wanted, now)
        else:
            record.pd[step] = space.from_command(state, remote).clip(-bound, bound)
        correct_once(law, tables, limits, step, now[:2], record)
        if self._regulator:
            in_charge = bool(law.response.size)
            self._regulator.steer(
                tables, step, now, record, in_charge=in_charge, is_doubted=is_doubted
            )
        if self._supervisor:
            self._supervisor.steer(self.step, self.reference, wanted.velocity, now, self._record)
        command: Array = record.command[step]
        aim = Aim(self.heading, tables.attitude[min(step, len(tables.attitude) - 1)])
        _to_command(self._task, aim, state, command, feedforward)
        if remote is not None:
            space.merge_remote(bound, state, remote, command)
        return self._ramp.follow(command)

    def trace(self) -> Trace:
        """The trace of the episode so far."""
        trace = self._record.trace(self._times[: self.step + 1])
        if self.driven is not None:
            trace["reference"] = self._driven[: self.step + 1]
        return trace

    def conclude(self, cause: str | None = None) -> Episode:
        """The scored episode. It was aborted if a `cause` is given, or it ended past a limit."""
        cause = cause or self.bounds.violation(self._record.state[self.step])
        return self.reference.score(self.trace(), cause or "")

    @property
    def _most_steps(self) -> int:
        return _GUIDED_LENGTH_FACTOR * MAX_STEPS if self._guidance else self.reference.steps

    def _grow_record(self) -> None:
        def doubled(rows: Array) -> Array:
            return np.concatenate([rows, np.zeros((len(self._driven), *rows.shape[1:]))])

        self._record = Recording(*map(doubled, self._record))
        self._times, self._driven = doubled(self._times), doubled(self._driven)

    def _guide(self, guidance: Guidance, periods: int, state: Array, seabed: float) -> None:
        now = self._task.robot.space.task_state(state)
        now.position[2] -= self._lift
        last = max(self.step - 1, 0)
        command = self._record.pd[last] + self._record.correction[last]
        tables = self.reference.tables
        row = min(self.row, len(tables.position) - 1)
        guidance.top_pace = climbing_pace(tables, row, self._lift, seabed, self._lift_speed)
        guidance.advance(periods, now, command, self.bounds)
        position, _, heading = (table[0] for table in guidance.tables[:3])
        self._driven[self.step] = guidance.progress * self._task.period, *position, heading

    def _tables_at(self, step: int) -> tuple[ReferenceTables, int]:
        """The tables that hold the reference of `step`, and its row in them."""
        if self._guidance:
            tables, step = self._guidance.tables, step - self.step
        else:
            tables = self.reference.tables
        return tables, min(max(step, 0), len(tables.position) - 1)

    def _aligned_tables(self) -> tuple[Law, ReferenceTables, Recording, int]:
        """The law, the tables and the record, with one index for the last step in all of them."""
        if not self._guidance:
            return self._law, self.reference.tables, self._record, self.step
        if self.step == len(self._record.command):
            self._grow_record()
        feedforward, gains = (rows[min(self.row, len(rows) - 1) :] for rows in self._law[:2])
        record = Recording(*(rows[self.step :] for rows in self._record))
        law = self._law._replace(feedforward=feedforward, gains=gains)
        return law, self._guidance.tables, record, 0


def reset_controller(task: TaskView) -> None:
    """Clear the controller's memory."""
    with users_code("controller.name"):
        task.controller.reset()


def new_regulator(task: TaskView) -> Regulator:
    """A regulator with its own copy of the base controller, against which it is judged."""
    return Regulator(task, partial(_base_command, task.with_own_controller()))


def new_supervisor(task: TaskView, response: Array, say: Callable[[str], None]) -> Supervisor:
    """A supervisor with its own copy of the base controller.

    `response` is the robot's step response, as in `Gains`, and `say` tells the operator.
    """
    return Supervisor(task, partial(_base_command, task.with_own_controller()), response, say)


def _base_command(task: TaskView, wanted: TaskState, now: TaskState) -> Array:
    if task.controller.kernel_gains is not None:
        return np.asarray(task.controller.command(Kinematics(*wanted[:2]), Kinematics(*now[:2])))
    # The user's code gets copies, and is limited like ours: a saturated sum would hide the policy.
    copies = [vector.copy() for vector in (*wanted[:2], *now[:2])]
    with users_code("controller.name"):
        given = task.controller.command(Kinematics(*copies[:2]), Kinematics(*copies[2:]))
        command = np.asarray(given, dtype=float)
    if command.shape != now.position.shape or not math.isfinite(command.sum()):
        cause = f"its command must be {DIMENSIONS} finite numbers, and is {command.tolist()}"
        raise SettingError("controller.name", cause)
    return command.clip(-task.safety.max_command, task.safety.max_command)


def command_towards(
    task: TaskView,
    state: Array,
    heading: float,
    wanted: TaskState,
    feedforward: Array | None = None,
) -> Array:
    """The base controller's command from `state` towards `wanted`, with no correction.

    It keeps `heading` (rad) unless `wanted` has one. `feedforward` is as in `LiveEpisode.command`.
    """
    velocity = _base_command(task, wanted, task.robot.space.task_state(state))
    aim = Aim(heading if math.isnan(wanted.heading) else wanted.heading)
    return _limited(task, velocity, aim, state, feedforward)


def uncorrected(task: TaskView, remote: Array, state: Array, feedforward: Array | None) -> Array:
    """A remote controller's command, within the limits."""
    velocity = task.robot.space.from_command(state, remote)
    command = _limited(task, velocity, Aim(0.0), state, feedforward)
    task.robot.space.merge_remote(task.safety.max_command, state, remote, command)
    return command


def _limited(
    task: TaskView, velocity: Array, aim: Aim, state: Array, feedforward: Array | None
) -> Array:
    command, bound = np.zeros(len(task.axes.commands)), task.safety.max_command
    command[: len(velocity)] = velocity.clip(-bound, bound)
    _to_command(task, aim, state, command, feedforward)
    return command


def _to_command(
    task: TaskView, aim: Aim, state: Array, command: Array, feedforward: Array | None
) -> None:
    """Turn the task velocity in `command` into what is sent, with the axes' `feedforward`."""
    space, bound = task.robot.space, task.safety.max_command
    if not space.is_axes:
        space.to_command(bound, aim, state, command)
    if feedforward is not None and feedforward.any():
        command[: len(feedforward)] = (command[: len(feedforward)] + feedforward).clip(
            -bound, bound
        )
    if space.is_axes:
        space.to_command(bound, aim, state, command)


def run_in_python(task: TaskView, law: Law, reference: Reference, scenario: Scenario) -> Episode:
    """Simulate an episode step by step in Python, for a controller that has no kernel."""
    conditions, body, residual = scenario.conditions, scenario.body.copy(), scenario.residual
    history, delay = np.empty_like(scenario.noise), conditions.sensor_delay / task.period
    regulator = new_regulator(task) if law.response.size else None
    episode, size = LiveEpisode(task, law, reference, regulator=regulator), history.shape[1]
    disturb, seabed = map(entry_point, (apply_residual, task.robot.dynamics.kernels.seabed))
    if scenario.memory:
        episode._ramp.command, _, episode._lift, change = scenario.memory
        episode._ramp.change = np.resize(change, len(task.axes.commands))
    passes = 2 if scenario.follows_another else 1
    for passes_left in reversed(range(passes)):
        history[0] = body[:size]
        for step, reading in enumerate(scenario.noise.copy()):
            sense(history, step, delay, reading)
            if not episode.observe(
                step, reference.times[step], reading, seabed(conditions, reading)
            ):
                break
            command = episode.command()
            task.robot.dynamics.advance(conditions, body, command, task.period)
            history[step + 1] = body[:size]
            if len(residual.offsets):
                disturb(residual, step, task.period, command, body, history[step + 1])
        if not passes_left or episode.step < reference.steps:
            break
        episode = LiveEpisode(task, law, reference, episode, regulator=regulator)
    return episode.conclude()
