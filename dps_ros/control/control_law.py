"""The control law, which the ROS nodes and the compiled simulation share.

command = limit(base controller + limit(correction))
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.control.regulation.step import (
    AXES,
    Estimate,
    Gains,
    is_due,
    measure,
    next_command,
    note_command,
)
from dps_ros.control.tables import ReferenceTables
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, inlined
from dps_ros.maths.numerics import clip
from dps_ros.maths.vectors import triple_at
from dps_ros.policies import Shape
from dps_ros.policies.law import Law, apply_law
from dps_ros.robots.axes import Axes
from dps_ros.tasks.episode import Trace


class CommandLimits(NamedTuple):
    """The saturation and rate limits of the control law, per axis (m/s or rad/s)."""

    max_correction: float
    max_command: float
    ramp: Array
    """The limits on velocity, acceleration and jerk, as `per_period` gives them."""
    max_change: float = math.inf
    """The slew limit: the largest change from one command to the next."""


class Memory(NamedTuple):
    """The state that the control law carries from one step to the next."""

    command: Array
    """The last command that was sent."""
    integral: Array
    """The PID's integral term on each axis (m/s or rad/s)."""
    lift: float = 0.0
    """The terrain offset: how far the reference has been raised to follow the seabed (m)."""
    change: Array = np.zeros(0)
    """The last command minus the one before it; empty if there was none."""


class Recording(NamedTuple):
    """The control law's inputs and outputs, a row a step, with one more state than commands."""

    state: Array
    observation: Array
    pd: Array
    """The base controller's command in task space, whether or not that is a PD."""
    correction: Array
    command: Array
    lift: Array
    """The terrain offset at each state (m)."""

    @classmethod
    def around(cls, states: Array, law: Law, shape: Shape, axes: Axes) -> "Recording":
        """A record that is empty but for `states`, to be filled in under `law`."""
        if law.gains.shape[1:] != (shape.outputs, shape.inputs):  # Kernels check no bounds.
            raise ValueError("the law was made for a reference of another shape")
        widths = (shape.inputs, shape.outputs, shape.outputs, len(axes.commands))
        tables = [np.zeros((len(states) - 1, width)) for width in widths]
        return cls._make([states, *tables, np.zeros(len(states))])

    def trace(self, times: Array) -> Trace:
        """The record as a trace, up to the state at `times[-1]`."""
        trace = {
            name: rows[: len(times) - 1] for name, rows in zip(self._fields, self, strict=True)
        }
        if trace.pop("lift").any():
            trace["lift"] = self.lift[: len(times)]
        return {**trace, "state": self.state[: len(times)], "time": times}


@inlined
def limit_slew(max_change: float, before: Array, command: Array) -> None:
    """Scale `command - before` in place, so that no axis changes by more than `max_change`.

    The direction of the change is kept.
    """
    largest = 0.0
    for i in range(len(command)):
        largest = max(largest, abs(command[i] - before[i]))
    if largest > max_change:
        for i in range(len(command)):
            command[i] = before[i] + (command[i] - before[i]) * max_change / largest


@inlined
def observe(
    reference: ReferenceTables, row: int, position: Triple, velocity: Triple, observation: Array
) -> None:
    """Write the policy's `observation`: p_ref - p, v - v_ref, and the reference's features."""
    axes = reference.position.shape[1]
    for i in range(axes):
        observation[i] = reference.position[row, i] - position[i]
        observation[axes + i] = velocity[i] - reference.velocity[row, i]
    for i in range(reference.features.shape[1]):
        observation[2 * axes + i] = reference.features[row, i]


@inlined
def correct(law: Law, limits: CommandLimits, step: int, record: Recording) -> None:
    """Record the policy's correction and the saturated command for `step`.

    `record` must already hold that step's observation and base command. A correction of NaN counts
    as 0.
    """
    apply_law(law, step, record.observation[step], record.correction[step])
    for i in range(record.pd.shape[1]):
        base, action = record.pd[step, i], record.correction[step, i]
        wanted = action - base if law.tracks else action
        correction = 0.0 if math.isnan(wanted) else clip(wanted, limits.max_correction)
        record.correction[step, i] = correction
        record.command[step, i] = clip(base + correction, limits.max_command)


@inlined
def regulate(
    gains: Gains,
    estimate: Estimate,
    share: float,
    reference: ReferenceTables,
    limits: CommandLimits,
    step: int,
    now: Any,
    record: Recording,
) -> None:
    """Run the regulator for one control period, after `correct`, and record its correction.

    Args:
        gains: The regulator's model and gains.
        estimate: The regulator's state, which is updated in place.
        share: How far the command moves from the base controller's to the regulator's, from 0 to 1.
            At 0 the record is left alone, and only the estimate is updated.
        reference: The reference, whose velocities are previewed.
        limits: The saturation and rate limits.
        step: The present row of `record` and of `reference`.
        now: The measured position (m) and velocity (m/s) in task space.
        record: The episode's record.
    """
    due, command = is_due(gains, estimate), record.command[step]
    for i in range(AXES):
        wanted = estimate.command[i]
        if due:
            measure(gains, estimate, i, now[0][i], now[1][i])
            best = next_command(
                gains, estimate, i, record.observation[step, i], reference.velocity, step
            )
            slew = (
                min(limits.max_change, limits.ramp[1, i]) if len(limits.ramp) else limits.max_change
            )
            wanted = clip(wanted + clip(best - wanted, gains.stride * slew), limits.max_command)
        if share:
            base = record.pd[step, i]
            record.correction[step, i] = clip(share * (wanted - base), limits.max_correction)
            command[i] = clip(base + record.correction[step, i], limits.max_command)
    if due:
        note_command(gains, estimate, triple_at(command, 0))
    estimate.periods[0] += 1


@compiled
def regulate_once(
    gains: Gains,
    estimate: Estimate,
    share: float,
    reference: ReferenceTables,
    limits: CommandLimits,
    step: int,
    now: Any,
    record: Recording,
) -> None:
    """The compiled entry point of `regulate`, for a live episode."""
    regulate(gains, estimate, share, reference, limits, step, now, record)


@compiled
def coast_once(gains: Gains, estimate: Estimate, position: Array, velocity: Array) -> None:
    """Advance a regulator's `estimate` by a control period in which the command was held."""
    if is_due(gains, estimate):
        for i in range(AXES):
            measure(gains, estimate, i, position[i], velocity[i])
    estimate.periods[0] += 1


@compiled
def correct_once(
    law: Law,
    reference: ReferenceTables,
    limits: CommandLimits,
    step: int,
    now: Any,
    record: Recording,
) -> None:
    """Run `observe` and `correct` for one step of a live episode.

    `now` is the measured position (m) and velocity (m/s) in task space.
    """
    row = min(step, len(reference.position) - 1)
    x, y, z = now[0]
    observe(reference, row, (x, y, z - record.lift[step]), now[1], record.observation[step])
    correct(law, limits, step, record)
