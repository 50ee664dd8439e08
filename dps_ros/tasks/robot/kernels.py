"""The control law and the episode loop, written once for the nodes and the simulation."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dps_ros.arrays import Array
from dps_ros.compiled import compiled, inlined
from dps_ros.policies.law import Law, apply_law


class Loop(NamedTuple):
    """The constants of the control loop."""

    target: Array
    kp: float
    kd: float
    pd_limit: float
    max_correction: float
    max_command: float
    fence_low: Array
    fence_high: Array
    period: float


class Recording(NamedTuple):
    """What the controller saw and did, a row a step. There is one more state than commands."""

    state: Array
    observation: Array
    pd: Array
    correction: Array
    command: Array


@inlined
def clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@inlined
def substeps(seconds: float, longest: float) -> int:
    return max(1, math.ceil(seconds / longest - 1e-9))


@inlined
def outside_fence(loop: Loop, state: Array) -> bool:
    outside = False
    for i in range(len(loop.target)):
        if not loop.fence_low[i] <= state[i] <= loop.fence_high[i]:
            outside = True
    return outside


@inlined
def steer(law: Law, loop: Loop, step: int, record: Recording) -> None:
    """From the state of `step`, fill in the PD term, the correction and their limited sum."""
    state, observation = record.state[step], record.observation[step]
    pd, correction, command = record.pd[step], record.correction[step], record.command[step]
    axes, rates = len(loop.target), len(state) // 2
    for i in range(axes):
        observation[i] = loop.target[i] - state[i]
        observation[axes + i] = state[rates + i]
    apply_law(law, step, observation, correction)
    for i in range(axes):
        # Limited before the sum: a saturated sum would hide small corrections from the search.
        pd[i] = clip(loop.kp * observation[i] - loop.kd * observation[axes + i], loop.pd_limit)
        wanted = correction[i] - pd[i] if law.tracks else correction[i]
        correction[i] = 0.0 if math.isnan(wanted) else clip(wanted, loop.max_correction)
        command[i] = clip(pd[i] + correction[i], loop.max_command)


@compiled
def steer_once(law: Law, loop: Loop, step: int, record: Recording) -> None:
    steer(law, loop, step, record)


@inlined
def sense(history: Array, step: int, delay_in_steps: float, reading: Array) -> None:
    """Add the true state of `delay_in_steps` ago to `reading`, which holds the noise."""
    moment = max(step - delay_in_steps, 0.0)
    before = int(moment)
    after, share = min(before + 1, step), moment - before
    for i in range(len(reading)):
        reading[i] += history[before, i] + share * (history[after, i] - history[before, i])


@inlined
def closed_loop(
    advance: Callable[[Any, Any, Array, Array, float], None],
    actuate: Callable[[Loop, Array, Array, Array], None],
    trespasses: Callable[[Any, Loop, Array], bool],
    layout: Any,
    conditions: Any,
    body: Array,
    law: Law,
    loop: Loop,
    record: Recording,
) -> int:
    """Run an episode into `record`, whose states hold the sensor noise. Return the last step."""
    history = np.empty_like(record.state)
    delay = conditions.sensor_delay / loop.period
    step = 0
    while True:
        for i in range(history.shape[1]):
            history[step, i] = body[i]
        state = record.state[step]
        sense(history, step, delay, state)
        if step == len(record.command) or trespasses(layout, loop, state):
            break
        steer(law, loop, step, record)
        actuate(loop, record.state[0], state, record.command[step])
        advance(layout, conditions, body, record.command[step], loop.period)
        step += 1
    return step


@inlined
def open_loop(
    advance: Callable[[Any, Any, Array, Array, float], None],
    layout: Any,
    conditions: Any,
    body: Array,
    times: Array,
    commands: Array,
    period: float,
) -> Array:
    """The noiseless readings that recorded commands would give under `conditions`."""
    history = np.empty((len(times), 2 * commands.shape[1]))
    readings = np.zeros_like(history)
    for step in range(len(times)):
        if step and times[step] > times[step - 1]:
            advance(layout, conditions, body, commands[step - 1], times[step] - times[step - 1])
        for i in range(history.shape[1]):
            history[step, i] = body[i]
        sense(history, step, conditions.sensor_delay / period, readings[step])
    return readings


@compiled
def seconds_within(times: Array, distances: Array, radius: float) -> Array:
    """For each step, the time spent within `radius`, with the crossings interpolated."""
    seconds = np.zeros(len(times) - 1)
    for step in range(len(seconds)):
        near = min(distances[step], distances[step + 1])
        far = max(distances[step], distances[step + 1])
        if near < radius:
            share = 1.0 if far <= radius else (radius - near) / (far - near)
            seconds[step] = share * (times[step + 1] - times[step])
    return seconds
