"""command = limit(controller + limit(correction)), for the nodes and the simulation alike."""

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
    """The limits of the law, on each axis."""

    max_correction: float
    max_command: float
    ramp: Array
    """As `per_period` gives them."""
    max_change: float = math.inf
    """From one command to the next."""


class Memory(NamedTuple):
    """What the law carries from one step to the next."""

    command: Array
    integral: Array
    """The PID's, on each axis."""
    lift: float = 0.0
    """How far the reference has been raised to follow the seabed (m)."""
    change: Array = np.zeros(0)
    """From the command before that one; empty if there was none."""


class Recording(NamedTuple):
    """What the controller saw and did, a row a step. There is one more state than commands."""

    state: Array
    observation: Array
    pd: Array
    """The command of the robot's own controller, whichever that is."""
    correction: Array
    command: Array
    lift: Array

    @classmethod
    def around(cls, states: Array, law: Law, shape: Shape, axes: Axes) -> "Recording":
        """A record that is empty but for `states`, to be filled in under `law`."""
        if law.gains.shape[1:] != (shape.outputs, shape.inputs):  # Kernels check no bounds.
            raise ValueError("the law was made for a reference of another shape")
        widths = (shape.inputs, shape.outputs, shape.outputs, len(axes.commands))
        tables = [np.zeros((len(states) - 1, width)) for width in widths]
        return cls._make([states, *tables, np.zeros(len(states))])

    def trace(self, times: Array) -> Trace:
        """The record up to the state of `times[-1]`."""
        trace = {
            name: rows[: len(times) - 1] for name, rows in zip(self._fields, self, strict=True)
        }
        if trace.pop("lift").any():
            trace["lift"] = self.lift[: len(times)]
        return {**trace, "state": self.state[: len(times)], "time": times}


@inlined
def ease(most: float, before: Array, command: Array) -> None:
    """Shorten the change from `before` to `most` on any axis, and keep its direction."""
    largest = 0.0
    for i in range(len(command)):
        largest = max(largest, abs(command[i] - before[i]))
    if largest > most:
        for i in range(len(command)):
            command[i] = before[i] + (command[i] - before[i]) * most / largest


@inlined
def observe(
    reference: ReferenceTables, row: int, position: Triple, velocity: Triple, observation: Array
) -> None:
    """Write what the policy sees: p_ref - p, v - v_ref, and the reference's features."""
    axes = reference.position.shape[1]
    for i in range(axes):
        observation[i] = reference.position[row, i] - position[i]
        observation[axes + i] = velocity[i] - reference.velocity[row, i]
    for i in range(reference.features.shape[1]):
        observation[2 * axes + i] = reference.features[row, i]


@inlined
def correct(law: Law, limits: CommandLimits, step: int, record: Recording) -> None:
    """From the observation and the controller's command at `step`, fill in the rest."""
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
    """After `correct`: make the correction that `share` of the way to the regulator's command.

    With no share it only follows the robot. `now` has the position and the velocity.
    """
    due, command = is_due(gains, estimate), record.command[step]
    for i in range(AXES):
        wanted = estimate.command[i]
        if due:
            measure(gains, estimate, i, now[0][i], now[1][i])
            best = next_command(
                gains, estimate, i, record.observation[step, i], reference.velocity, step
            )
            most = (
                min(limits.max_change, limits.ramp[1, i]) if len(limits.ramp) else limits.max_change
            )
            wanted = clip(wanted + clip(best - wanted, gains.stride * most), limits.max_command)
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
    """`regulate`, for a live episode."""
    regulate(gains, estimate, share, reference, limits, step, now, record)


@compiled
def coast_once(gains: Gains, estimate: Estimate, position: Array, velocity: Array) -> None:
    """Move a regulator's `estimate` on by a control period in which its command stood."""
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
    """`observe` and `correct`, for a live episode. `now` has the position and the velocity."""
    row = min(step, len(reference.position) - 1)
    x, y, z = now[0]
    observe(reference, row, (x, y, z - record.lift[step]), now[1], record.observation[step])
    correct(law, limits, step, record)
