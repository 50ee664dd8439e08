"""An episode on a plant that is fed one command at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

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
from dps_ros.control.terrain import LIFT_SPEED, climbing_pace, lifted
from dps_ros.controllers import Kinematics
from dps_ros.errors import SettingError, users_code
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import entry_point
from dps_ros.policies import Law
from dps_ros.robots.task_space import DIMENSIONS, Aim, TaskState
from dps_ros.tasks.episode import Episode, Trace

if TYPE_CHECKING:
    from dps_ros.control.task import RobotTask

_LONGEST = 3
"""An episode that waits for its robot ends at this many times the most steps of a reference."""
DRIVEN_WIDTH = 5
"""Of a row of a trace's `reference`: the goal's time (s), the place (m) and the heading (rad)."""


class LiveEpisode:
    """Turns states into commands by the law that the compiled simulation uses.

    An episode that `follows` another keeps its controller's memory, and the heading that it held.
    `ramp` has what the robot was last sent, if something else has commanded it. A law with a
    response is left to the base controller unless there is a `regulator`. A `supervisor` may fade
    any other law out. With `guidance`, it lasts as long as that says.
    """

    def __init__(
        self,
        task: RobotTask,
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
        self.bounds = task
        """The task whose limits end it. They are wider for a robot that is on its way back in."""
        self._times = np.zeros(reference.steps + 1)
        self._driven = np.zeros((reference.steps + 1, DRIVEN_WIDTH))
        states = np.zeros((reference.steps + 1, 2 * task.axes.coordinates))
        self._record = Recording.around(states, law, reference.shape, task.axes)
        self._first_heading: float = follows.heading if follows else math.nan
        self._ramp: Ramp = ramp or (follows._ramp if follows else task.ramp())
        self._lift = self._sighted_at = 0.0
        self._altitude, self._lift_speed = math.nan, LIFT_SPEED * task.safety.max_command
        self.blind_seconds = 0.0
        """For how long it has had to keep an altitude without knowing it."""
        self.step = -1
        self.adopt(law)
        if follows is None:
            reset_controller(task)
        if regulator:
            regulator.begin(moves=reference.moves)
        if follows is None and supervisor:
            supervisor.fader.restart()

    def adopt(self, law: Law) -> None:
        """Go on under another law for the same reference."""
        self._law = law
        self._task.controller.retune(law.tuning)
        if self._regulator and law.response.size:
            self._regulator.adopt(law.response)

    def keep_present_heading(self) -> None:
        """Where the reference gives no heading, keep that of the first state."""
        self._first_heading = math.nan

    @property
    def memory(self) -> Memory:
        """What the next step begins with."""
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
            self._make_room()
        # A step that no state arrived for repeats the last one and takes no time.
        if step > before + 1:
            for rows in (self._times, self._driven, *self._record):
                rows[before + 1 : step] = rows[before]
        self._times[step], self._record.state[step] = seconds, state
        if self._guidance:
            self._guide(self._guidance, step - max(before, 0), state, seabed)
        if self.reference.follows_seabed:
            tables, row = self._tables_at(step)
            self._lift, self._altitude = lifted(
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
        """Whether it has come to the end of its reference."""
        return self.step >= self._most_steps or bool(self._guidance and self._guidance.is_over)

    @property
    def row(self) -> int:
        """The step of the planned reference that it has come to."""
        return int(self._guidance.progress) if self._guidance else max(self.step, 0)

    @property
    def driven(self) -> Array | None:
        """The last row of its trace's `reference`, if that has one."""
        has_departed = self._guidance and self._guidance.has_departed
        return self._driven[self.step].copy() if has_departed else None

    def wanted(self, step: int) -> TaskState:
        """The set-point of the last step or a later one, as high as the seabed now asks."""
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
        """From the robot to the reference, in task space, at the last command."""
        return self._record.observation[self.step, : self._record.pd.shape[1]]

    @property
    def error_at_end(self) -> Array:
        """From the robot to the reference, in task space, at the last state."""
        now = self._task.robot.space.task_state(self._record.state[self.step])
        return np.asarray(self.wanted(self.step).position - now.position)

    def command(
        self,
        remote: Array | None = None,
        feedforward: Array | None = None,
        *,
        is_doubted: bool = False,
    ) -> Array:
        """The answer to the last state.

        `remote` is the command of a controller in another node. `feedforward` is added to the
        axes' velocities (m/s or rad/s). No regulator steers by a state that `is_doubted`.
        """
        space, (law, tables, record, step) = self._task.robot.space, self._in_hand()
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
        """What has been recorded so far."""
        trace = self._record.trace(self._times[: self.step + 1])
        if self.driven is not None:
            trace["reference"] = self._driven[: self.step + 1]
        return trace

    def conclude(self, cause: str = "") -> Episode:
        """The scored episode. It was aborted if a `cause` is given, or it ended past a limit."""
        cause = cause or self.bounds.violation(self._record.state[self.step])
        return self.reference.score(self.trace(), cause)

    @property
    def _most_steps(self) -> int:
        return _LONGEST * MAX_STEPS if self._guidance else self.reference.steps

    def _make_room(self) -> None:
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

    def _in_hand(self) -> tuple[Law, ReferenceTables, Recording, int]:
        """The law, the tables and the record, with one index for the last step in all of them."""
        if not self._guidance:
            return self._law, self.reference.tables, self._record, self.step
        if self.step == len(self._record.command):
            self._make_room()
        feedforward, gains = (rows[min(self.row, len(rows) - 1) :] for rows in self._law[:2])
        record = Recording(*(rows[self.step :] for rows in self._record))
        law = self._law._replace(feedforward=feedforward, gains=gains)
        return law, self._guidance.tables, record, 0


def reset_controller(task: RobotTask) -> None:
    """Clear the controller's memory."""
    with users_code("controller.name"):
        task.controller.reset()


def new_regulator(task: RobotTask) -> Regulator:
    """One with a base controller of its own, to be judged against."""
    return Regulator(task, partial(_base_command, task.with_own_controller()))


def new_supervisor(task: RobotTask, response: Array, say: Callable[[str], None]) -> Supervisor:
    """One with a base controller of its own, for a robot with that step `response`."""
    return Supervisor(task, partial(_base_command, task.with_own_controller()), response, say)


def _base_command(task: RobotTask, wanted: TaskState, now: TaskState) -> Array:
    if task.controller.kernel_gains is not None:
        return np.asarray(task.controller.command(Kinematics(*wanted[:2]), Kinematics(*now[:2])))
    # The user's code gets copies, and is limited like ours: a saturated sum would hide the policy.
    copies = [one.copy() for one in (*wanted[:2], *now[:2])]
    with users_code("controller.name"):
        given = task.controller.command(Kinematics(*copies[:2]), Kinematics(*copies[2:]))
        command = np.asarray(given, dtype=float)
    if command.shape != now.position.shape or not math.isfinite(command.sum()):
        cause = f"its command must be {DIMENSIONS} finite numbers, and is {command.tolist()}"
        raise SettingError("controller.name", cause)
    return command.clip(-task.safety.max_command, task.safety.max_command)


def command_towards(
    task: RobotTask,
    state: Array,
    heading: float,
    wanted: TaskState,
    feedforward: Array | None = None,
) -> Array:
    """The command of the controller alone. It keeps `heading` (rad) unless another is wanted."""
    velocity = _base_command(task, wanted, task.robot.space.task_state(state))
    aim = Aim(heading if math.isnan(wanted.heading) else wanted.heading)
    return _limited(task, velocity, aim, state, feedforward)


def uncorrected(task: RobotTask, remote: Array, state: Array, feedforward: Array | None) -> Array:
    """A remote controller's command, within the limits."""
    velocity = task.robot.space.from_command(state, remote)
    command = _limited(task, velocity, Aim(0.0), state, feedforward)
    task.robot.space.merge_remote(task.safety.max_command, state, remote, command)
    return command


def _limited(
    task: RobotTask, velocity: Array, aim: Aim, state: Array, feedforward: Array | None
) -> Array:
    command, bound = np.zeros(len(task.axes.commands)), task.safety.max_command
    command[: len(velocity)] = velocity.clip(-bound, bound)
    _to_command(task, aim, state, command, feedforward)
    return command


def _to_command(
    task: RobotTask, aim: Aim, state: Array, command: Array, feedforward: Array | None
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


def run_in_python(task: RobotTask, law: Law, reference: Reference, scenario: Scenario) -> Episode:
    """`RobotTask.simulate`, for a controller that has no kernel."""
    conditions, body, residual = scenario.conditions, scenario.body.copy(), scenario.residual
    history, delay = np.empty_like(scenario.noise), conditions.sensor_delay / task.period
    regulator = new_regulator(task) if law.response.size else None
    episode, size = LiveEpisode(task, law, reference, regulator=regulator), history.shape[1]
    disturb, seabed = map(entry_point, (apply_residual, task.robot.dynamics.kernels.seabed))
    if scenario.memory:
        episode._ramp.command, _, episode._lift, change = scenario.memory
        episode._ramp.change = np.resize(change, len(task.axes.commands))
    for passes_left in range(scenario.follows_another, -1, -1):
        history[0] = body[:size]
        for step, reading in enumerate(scenario.noise.copy()):
            sense(history, step, delay, reading)
            if not episode.observe(
                step, reference.times[step], reading, seabed(conditions, reading)
            ):
                break
            task.robot.dynamics.advance(conditions, body, command := episode.command(), task.period)
            history[step + 1] = body[:size]
            if len(residual.offsets):
                disturb(residual, step, task.period, command, body, history[step + 1])
        if not passes_left or episode.step < reference.steps:
            break
        episode = LiveEpisode(task, law, reference, episode, regulator=regulator)
    return episode.conclude()
