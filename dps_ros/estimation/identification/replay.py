"""A counterfactual replay: what the base controller alone would have done in a real episode."""

import collections
from dataclasses import replace
from typing import Any

import numpy as np

from dps_ros.control.live import LiveEpisode
from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.prediction import settle
from dps_ros.maths.compiled import entry_point
from dps_ros.policies import Law
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.tasks.episode import Episode, Trace


def under_base_controller(
    task: RobotTask, conditions: Any, reference: Reference, trace: Trace
) -> Episode:
    """The episode of `trace` without its correction, by the model parameters `conditions`.

    The model takes both the recorded commands and the base controller's, and the difference is
    added to the recorded states. So the base controller meets the same waves and the same noise,
    and the model's faults bear only on the effect of the correction.
    """
    states, commands, dynamics = trace["state"], trace["command"], task.robot.dynamics
    part, places = reference.between(0, len(commands)), slice(task.axes.count)
    if reference.follows_seabed:  # The real seabed may lie anywhere, and the trace has its effect.
        part = part.lifted_by(trace.get("lift", 0 * part.times))
        conditions = replace(conditions, seabed_depth=None)
    record, driven = dynamics.record(conditions), dynamics.body_at(conditions, states[0])
    settle(dynamics, record, driven, commands[0], task.period)
    alone, late = driven.copy(), round(conditions.sensor_delay / task.period) + 1
    differences = collections.deque([0 * states[0]] * late, maxlen=late)
    no_gains, no_units = np.zeros((1, DIMENSIONS, part.shape.inputs)), np.zeros((0, 0))
    law = Law(np.zeros((1, DIMENSIONS)), no_gains, no_units, no_units, False, np.zeros(0))
    ramp = task.ramp()
    ramp.command = commands[0].copy()
    live = LiveEpisode(task.with_own_controller(), law, part, ramp=ramp)
    live.bounds, hold_heading = task.admitting(states[0]), entry_point(dynamics.kernels.replay)
    for step, state in enumerate(states):
        if not live.observe(step, part.times[step], state + differences[0]):
            break
        model_error, base_command = state - driven[: len(state)], live.command().copy()
        if task.robot.handling.is_regulated:  # No correction bears on its heading.
            base_command[DIMENSIONS:] = commands[step, DIMENSIONS:]
        for body, command in ((driven, commands[step].copy()), (alone, base_command)):
            hold_heading(
                model_error, command
            )  # Or the model would turn away, and the difference too.
            dynamics.advance(record, body, command, task.period)
        differences.append((alone - driven)[: len(state)])
        drift = states[step + 1, places] - driven[places]  # So that each meets the right water.
        driven[places], alone[places] = driven[places] + drift, alone[places] + drift
    episode = live.conclude()
    if "lift" in trace:
        episode.trace["lift"] = trace["lift"][: live.step + 1]
    return episode
