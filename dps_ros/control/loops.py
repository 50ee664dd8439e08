"""Closed-loop and open-loop simulations, compiled from the kernels of a task's parts."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.control.control_law import (
    CommandLimits,
    Memory,
    Recording,
    correct,
    limit_slew,
    observe,
    regulate,
)
from dps_ros.control.ramp import ramp
from dps_ros.control.regulation.step import Estimate, Gains
from dps_ros.control.residual import Residual, apply_residual
from dps_ros.control.tables import ReferenceTables
from dps_ros.control.terrain import LIFT_SPEED, follow_terrain
from dps_ros.controllers.base import Control
from dps_ros.limits.base import Limit
from dps_ros.maths.arrays import Array, Mask
from dps_ros.maths.compiled import entry_point, inlined, kernel
from dps_ros.maths.vectors import triple_at
from dps_ros.policies import Law
from dps_ros.robots.dynamics import DynamicsKernels
from dps_ros.robots.task_space import Aim, TaskKernels


@inlined
def sense(history: Array, step: int, delay_in_steps: float, reading: Array) -> None:
    """Model a delayed sensor: add the true state of `delay_in_steps` ago to the noise `reading`.

    `history` has the true states, a row a step, and is interpolated linearly.
    """
    moment = max(step - delay_in_steps, 0.0)
    before = int(moment)
    after, share = min(before + 1, step), moment - before
    for i in range(len(reading)):
        reading[i] += history[before, i] + share * (history[after, i] - history[before, i])


@kernel
def _never(data: Any, state: Array, tool: Triple) -> bool:
    return False


def _any_of(limits: Sequence[type[Limit]]) -> Callable[[Any, Array, Triple], bool]:
    """A kernel that tests all `limits`. Its data is nested pairs: (the first's, the others')."""
    if not limits:
        return _never
    first, others = limits[0].violated, _any_of(limits[1:])

    @kernel
    def violated(data: Any, state: Array, tool: Triple) -> bool:
        return first(data[0], state, tool) or others(data[1], state, tool)

    return violated


@functools.cache
def closed_loop(
    dynamics: DynamicsKernels, space: TaskKernels, control: Control, *limits: type[Limit]
) -> Callable[..., tuple[int, bool]]:
    """The function that simulates a robot's episode under `control`, for any reference."""
    advance, seabed = dynamics.advance, dynamics.seabed
    (tool, task_state, to_command), violates = space, _any_of(limits)

    def run(
        model: Any,
        conditions: Any,
        residual: Residual,
        body: Array,
        geometry: Any,
        bounds: Any,
        command_limits: CommandLimits,
        period: float,
        law: Law,
        gains: Array,
        regulator: Gains,
        estimate: Estimate,
        memory: Memory,
        reference: ReferenceTables,
        record: Recording,
        history: Array,
    ) -> tuple[int, bool]:
        """Fill in `record`, whose states hold the noise, and the true states in `history`.

        Return the last step, and whether it violates a limit. `model`, `geometry` and `bounds` are
        the `data` of the dynamics, the task space and the limits.
        """
        delay, first_heading = conditions.sensor_delay / period, math.nan
        step, before, integral, lift = 0, memory.command, memory.integral, memory.lift
        altitude, lift_speed = math.nan, LIFT_SPEED * command_limits.max_command
        while True:
            for i in range(history.shape[1]):
                history[step, i] = body[i]
            if step and len(residual.offsets):
                sent = record.command[step - 1]
                apply_residual(residual, step - 1, period, sent, body, history[step])
            state = record.state[step]
            sense(history, step, delay, state)
            position, velocity, heading = task_state(geometry, state)
            row = min(step, len(reference.position) - 1)
            ground = seabed(conditions, state)
            lift, altitude = follow_terrain(
                reference, row, (lift, altitude), ground, period, lift_speed
            )
            record.lift[step] = lift
            violated = violates(bounds, state, tool(geometry, state))
            if violated or step == len(record.command):
                return step, violated
            if not step:
                first_heading = heading
            seen = record.observation[step]
            observe(reference, row, (position[0], position[1], position[2] - lift), velocity, seen)
            error, excess = triple_at(seen, 0), triple_at(seen, 3)
            ahead = triple_at(reference.velocity[row], 0)
            base = control(gains, integral, error, excess, ahead, period)
            record.pd[step, 0], record.pd[step, 1], record.pd[step, 2] = base
            correct(law, command_limits, step, record)
            if len(regulator.error):
                now = position, velocity
                regulate(regulator, estimate, 1.0, reference, command_limits, step, now, record)
            heading, command = reference.heading[row], record.command[step]
            if math.isnan(heading):
                heading = first_heading
            aim = Aim(heading, reference.attitude[row])
            to_command(geometry, command_limits.max_command, aim, state, command)
            limit_slew(command_limits.max_change, before, command)
            ramp(command_limits.ramp, before, memory.change, command)
            advance(model, conditions, body, command, period)
            step, before = step + 1, command

    return entry_point(run, makes_arrays=False)


@functools.cache
def open_loop(kernels: DynamicsKernels) -> Callable[..., Array]:
    """The function that replays recorded commands on a model, and gives its prediction errors."""
    advance, replay, place, _ = kernels

    def run(
        model: Any,
        conditions: Any,
        body: Array,
        times: Array,
        states: Array,
        given: Mask,
        commands: Array,
        was_reset: bool,
        axes: int,
        pulls: Array,
        period: float,
    ) -> Array:
        """The measured states minus the model's, (steps, state size).

        Each step moves the model's axes by its share `pulls` of their error, and sets the entries
        that are `given` to their measured values. `commands` begins with the one from before the
        first state. The body is the robot as it is measured, so the commands take the sensors'
        delay.
        """
        errors, command = np.zeros_like(states), np.empty(commands.shape[1])
        delay = conditions.sensor_delay
        for step in range(len(times)):
            seconds = times[step] - max(times[max(step - 1, 0)], delay if was_reset else 0.0)
            moment = max(step - delay / period, 0.0)
            before = int(moment)
            after, share = min(before + 1, step), moment - before
            for i in range(len(command)):
                command[i] = (1 - share) * commands[before, i] + share * commands[after, i]
            replay(errors[step - 1], command)
            if seconds > 0:
                advance(model, conditions, body, command, seconds)
            moved = False
            for i in range(states.shape[1]):
                if given[step, i]:
                    body[i], moved = states[step, i], True
                errors[step, i] = states[step, i] - body[i]
                if i < axes:
                    body[i] += pulls[step] * errors[step, i]
            if moved:
                place(body)
        replay(errors[-1], command)
        return errors

    return entry_point(run)
