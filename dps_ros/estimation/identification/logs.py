"""Turn recordings, rosbag2 logs or runs' folders, into segments at the control rate."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.errors import InputError
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.stretches import (
    approaches,
    believed,
    driven,
    is_fittable,
    runs_of,
    unbroken,
)
from dps_ros.logs import Log
from dps_ros.logs.clock import clock_of
from dps_ros.logs.robots import read_recording
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_text import read_mission_text
from dps_ros.store import drives
from dps_ros.store.run_folder import RunFolder

_FEWEST_SECONDS = 5.0
"""The least usable driving that a fit needs (s)."""
_GAP_INTERVALS = 3.5
"""A silence is a gap if it is longer than this many of the topic's median intervals."""
_MIN_STATE_GAP = 0.5
"""A shorter silence of the states is never a gap (s)."""
_MIN_COMMAND_GAP = 1.0
"""A shorter silence of the commands is never a gap (s)."""
_MAX_JUMP = 3.0
"""How far a position may move in one message beyond its velocity, in `safety.start_tolerance`s."""


def read_segments(
    mission: Mission, path: Path, topics: Mapping[str, str], say: Callable[[str], None]
) -> list[Segment]:
    """Read the segments that a fit can use from a log, a stored drive or a run's folder.

    Args:
        mission: The robot that was recorded.
        path: The file or folder.
        topics: The log's own name for any of our topics or columns, as from `--remap`.
        say: Takes each note for the user.

    Raises:
        InputError: If the recording cannot be read, or holds too little driving.
    """
    task, folder = mission.robot_task, RunFolder(path)
    if folder.marker.exists():
        return _of_run(task, folder, lambda text: say(f"{path}: {text}"))
    if path.name.endswith(drives.SUFFIX):
        return _of_drive(task, path, lambda text: say(f"{path}: {text}"))
    recording = read_recording(mission, path, topics)
    for note in recording.notes:
        say(f"{path}: {note}")
    state, command = recording.state, recording.command
    moves = np.ptp(task.axes.position(state.values), axis=0).any()
    if not moves and len(state.values) > FEWEST_STEPS:
        raise InputError(f"{path}: the position on {state.topic} never changes")
    if moves and not task.axes.velocity(state.values).any():
        raise InputError(
            f"{path}: {state.topic} gives positions but no velocities; a fit needs both"
        )
    segments = list(_segments(task, recording, lambda text: say(f"{path}: {text}")))
    seconds = sum(segment.seconds for segment in segments)
    if seconds < _FEWEST_SECONDS:
        spans = " and ".join(
            f"{len(series.times):,} messages on {series.topic} "
            f"from {series.times[0]:.1f} to {series.times[-1]:.1f} s"
            for series in (state, command)
        )
        raise InputError(
            f"{path}: holds too little: a fit needs {_FEWEST_SECONDS:g} s in which states and "
            f"commands both come without gaps, and it has {seconds:.1f} s, from {spans}"
        )
    sent = np.vstack([segment.commands for segment in segments]) - _stop_command(task, recording)
    if not sent.any():
        raise InputError(
            f"{path}: every command on {command.topic} is a stop; record it being driven"
        )
    say(f"{path}: {seconds:.0f} s can be used, in {len(segments)} unbroken part(s).")
    if not recording.thrusts:
        for axis in np.flatnonzero(~task.axes.position(sent).any(axis=0)):
            say(f"{path}: the robot was never driven along its {task.axes.names[axis]} axis.")
    return segments


def _of_drive(task: RobotTask, path: Path, say: Callable[[str], None]) -> list[Segment]:
    parts = driven(task, drives.read_drive(path, task.axes))
    segments = [segment for part in parts for segment in believed(task, part, None, say)]
    if sum(segment.seconds for segment in segments) < _FEWEST_SECONDS:
        raise InputError(f"{path}: holds too little: a fit needs {_FEWEST_SECONDS:g} s of driving")
    return segments


def _of_run(task: RobotTask, folder: RunFolder, say: Callable[[str], None]) -> list[Segment]:
    folder.check_is_run()
    traces = [
        trace for record, trace in folder.robot_traces() if is_fittable(record.episode(trace))
    ]
    if not traces:
        raise InputError(f"{folder.path}: has no episode of {FEWEST_STEPS} steps or more")
    reset = _stored_reset(folder) == "service"
    segments = []
    for trace in traces:
        if trace["command"].shape[1] != len(task.axes.commands):
            raise InputError(f"{folder.path}: is a run of another kind of robot")
        states = task.axes.as_own_states(trace["state"])
        own = (
            trace if states is trace["state"] else trace | {"state": states, "approach": states[:0]}
        )
        for segment in [*approaches(task, own), *unbroken(task, own, after_reset=reset)]:
            segments += believed(task, segment, None, say)
    if not segments:
        raise InputError(f"{folder.path}: has no stretch of states that passes the health checks")
    return segments


def _stored_reset(folder: RunFolder) -> str:
    """The run's `plant.reset`, read without importing any class that its mission names."""
    data = read_mission_text(folder.mission).data
    plant = data.get("plant") if isinstance(data, dict) else None
    return str(plant.get("reset", "service")) if isinstance(plant, dict) else "service"


def _segments(task: RobotTask, recording: Log, say: Callable[[str], None]) -> Iterator[Segment]:
    """Split a log at gaps, jumps and resets of the clock, and resample each part."""
    state = recording.state
    clock = clock_of(state)
    fresh = np.append(True, np.diff(clock) != 0)
    clock, received, states = clock[fresh], state.times[fresh], state.values[fresh]
    if len(clock) < 2:
        return
    steps, axes = np.diff(clock), task.axes.count
    moved = (
        np.diff(states[:, :axes], axis=0) - task.axes.velocity(states[1:]) * steps[:, np.newaxis]
    )
    broken = (steps < 0) | (steps > _gap_threshold(clock, _MIN_STATE_GAP))
    broken |= np.abs(moved).max(axis=1) > _MAX_JUMP * task.safety.start_tolerance
    for first, last in itertools.pairwise([0, *np.flatnonzero(broken) + 1, len(clock)]):
        rows = slice(first, last)
        if clock[last - 1] - clock[first] >= FEWEST_STEPS * task.period:
            for segment, nearest in _resampled(
                task, clock[rows], received[rows], states[rows], recording
            ):
                known = None if state.variances is None else state.variances[fresh][rows][nearest]
                yield from believed(task, segment, known, say)


def _stop_command(task: RobotTask, recording: Log) -> Array:
    return np.zeros(1) if recording.thrusts else task.robot.handling.stop


def _gap_threshold(times: Array, floor: float) -> float:
    """The longest interval that is no gap (s), and at least `floor`."""
    steps = np.diff(times)
    return max(_GAP_INTERVALS * float(np.median(steps)), floor) if len(steps) else floor


def _resampled(
    task: RobotTask, clock: Array, received: Array, states: Array, recording: Log
) -> Iterator[tuple[Segment, np.ndarray]]:
    """Segments, each with the rows of `states` that are nearest to its steps.

    Commands are placed by when they came, among the states; so a fit sees the whole delay.
    """
    command, name = recording.command, "thrust" if recording.thrusts else "command"
    times = clock[0] + task.period * np.arange(int((clock[-1] - clock[0]) / task.period + 1e-6) + 1)
    states, angles = states.copy(), slice(task.axes.count, task.axes.coordinates)
    states[:, angles] = np.unwrap(states[:, angles], axis=0)
    # The nearest state, and not a blend of two, so that the noise stays white.
    nearest = np.rint(np.interp(times, clock, np.arange(len(clock)))).astype(int)
    sampled = states[nearest]
    if np.median(np.diff(clock)) > 0.3 * task.period:
        sampled = np.transpose([np.interp(times, clock, column) for column in states.T])
    moments = np.interp(
        times[:-1, np.newaxis] + task.period * np.arange(0.1, 1, 0.2), clock, received
    )
    latest = np.searchsorted(command.times, moments, side="right") - 1
    held = command.values[latest]
    # After a silence nobody knows whether the driver kept a command, unless that was a stop.
    following = np.append(command.times[1:], np.inf)[latest]
    silence = np.minimum(following, received[-1]) - command.times[latest]
    stopped = (held == _stop_command(task, recording)).all(axis=2)
    known = (latest >= 0) & ((silence <= _gap_threshold(command.times, _MIN_COMMAND_GAP)) | stopped)
    for first, last in runs_of(known.all(axis=1)):
        rows, commands = slice(first, last + 1), held[first:last].mean(axis=1)
        trace = {"time": times[rows], "state": sampled[rows], name: commands}
        yield Segment.of(task, trace, after_reset=False), nearest[rows]
