"""The stretches of a recording that a fit may use: unbroken, and with healthy states."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.errors import Interruption
from dps_ros.estimation.health import FaultKind, HealthMonitor
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.weighting import circumstances
from dps_ros.maths.arrays import Array, Mask
from dps_ros.maths.clusters import representatives
from dps_ros.robots.probing.rig import Reading
from dps_ros.tasks.episode import Episode, Trace

_MOST_STEPS = 3600
"""The most data that a fit is given (control steps)."""
_STRETCH_STEPS = 300
"""The length of the stretches that are chosen from more data than that (control steps)."""


def is_fittable(episode: Episode) -> bool:
    """Whether an episode can be fitted: long enough, and not void except for a dropped link."""
    sound = episode.status != "void" or episode.cause == Interruption.DROPPED.value
    return sound and len(episode.trace.get("command", ())) >= FEWEST_STEPS


def unbroken(task: RobotTask, trace: Trace, *, after_reset: bool) -> list[Segment]:
    """The segments of an episode between any drops of its link. The approach leads the first."""
    longest = task.longest_gap + task.period / 2
    segments = _split(task, trace, np.diff(trace["time"]) <= longest, after_reset=after_reset)
    before = approaches(task, trace)
    if after_reset or not (before and segments):
        return segments
    if -trace["approach"][-1, 0] < 1.5 * task.period:
        return [segments[0].after(before[-1]), *segments[1:]]
    return [_from_a_stop(task, segments[0]), *segments[1:]]


def approaches(task: RobotTask, trace: Trace) -> list[Segment]:
    """The segments of what was driven before an episode: the probe, the way home and any wait."""
    rows, width = trace.get("approach", np.zeros((0, 0))), trace["state"].shape[1]
    if len(rows) < FEWEST_STEPS:
        return []
    before = {
        "time": np.append(rows[:, 0], 0),
        "state": np.vstack([rows[:, 1 : 1 + width], trace["state"][0]]),
        "command": rows[:, 1 + width :],
    }
    return driven(task, before)


def driven(task: RobotTask, trace: Trace) -> list[Segment]:
    """The segments of a record that has a row for each command, and none while the robot rests."""
    steps = np.diff(trace["time"])
    parts = _split(task, trace, (steps > 0) & (steps < 2.5 * task.period), after_reset=False)
    return [_from_a_stop(task, part) for part in parts]


def differing(task: RobotTask, segments: Sequence[Segment]) -> list[Segment]:
    """The segments, or if they are long, the short stretches of them that differ most."""
    if sum(map(len, segments)) <= _MOST_STEPS:
        return list(segments)
    parts = [
        segment.part(first, min(first + _STRETCH_STEPS, len(segment)))
        for segment in segments
        for first in range(0, len(segment) - FEWEST_STEPS + 1, _STRETCH_STEPS)
    ]
    tables = (circumstances(task, part) for part in parts)
    rows = np.array([np.append(table.mean(axis=0), 2 * table.std(axis=0)) for table in tables])
    return [parts[i] for i in representatives(rows, _MOST_STEPS // _STRETCH_STEPS)[0]]


def believed(
    task: RobotTask, segment: Segment, variances: Array | None, say: Callable[[str], None]
) -> list[Segment]:
    """The parts of a segment that the health monitor would have accepted in a live run.

    Args:
        task: The robot and its safety settings.
        segment: The recorded driving.
        variances: The variances of each state as in a `Reading`, if known: (states, 3).
        say: Takes a note for the user on what is left out.
    """
    health, times = HealthMonitor(task), segment.times
    good, causes = np.ones(len(times), dtype=bool), []
    for row, state in enumerate(segment.states):
        known = (0.0, 0.0, 0.0) if variances is None else tuple(variances[row].tolist())
        command = None if segment.has_thrusts else segment.commands[max(row - 1, 0)]
        if not row or times[row] > times[row - 1]:
            health.observe(Reading(round(1e9 * times[row]), state, known), command)
        if fault := health.fault:
            good[np.searchsorted(times, times[row] - fault.age - 1e-6) : row + 1] = False
            causes.append(fault.text)
            health.forget_contradiction()
            if fault.kind is FaultKind.JUMP:
                health.restart()
    if not causes:
        return [segment]
    say(f"{task.period * (~good).sum():.1f} s are left out of the fit, since {causes[0]}.")
    name = "thrust" if segment.has_thrusts else "command"
    trace = {"time": times, "state": segment.states, name: segment.commands}
    good[: segment.lead] = False
    return _split(task, trace, good[1:] & good[:-1], after_reset=segment.run_in is None)


def runs_of(usable: Mask) -> list[tuple[int, int]]:
    """The first step and the end of each run of usable steps that is long enough to fit."""
    edges = np.flatnonzero(np.diff(np.r_[0, usable, 0])).tolist()
    return [pair for pair in [*itertools.pairwise(edges)][::2] if pair[1] - pair[0] >= FEWEST_STEPS]


def _from_a_stop(task: RobotTask, segment: Segment) -> Segment:
    return replace(segment, run_in=task.robot.handling.stop)


def _split(task: RobotTask, trace: Trace, usable: Mask, *, after_reset: bool) -> list[Segment]:
    """A segment for each long enough run of `usable` steps."""
    commands = "thrust" if "thrust" in trace else "command"
    segments = []
    for first, last in runs_of(usable):
        part = {
            "time": trace["time"][first : last + 1],
            "state": trace["state"][first : last + 1],
            commands: trace[commands][first:last],
        }
        segments.append(Segment.of(task, part, after_reset=after_reset and not first))
    return segments
