"""Read and write logs in terms of the states and commands of a mission's robot."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dps_ros.logs.arms.recording import read_arm
from dps_ros.logs.log import Log, Series
from dps_ros.logs.reading import ARM_COMMANDS
from dps_ros.logs.vehicles.recording import read_vehicle
from dps_ros.logs.writing import write_arm_log, write_vehicle_log
from dps_ros.maths import frames
from dps_ros.mission.mission import Mission
from dps_ros.mission.plant import PlantSettings
from dps_ros.tasks.episode import Trace

_BETWEEN_EPISODES = 5.0
"""The pause between two episodes in a written bag (s)."""
_COMMAND_DELAY = 0.001
"""How long after its state each command is written (s)."""
_EXPORTED = "exported_by_dps.txt"
"""The file that marks a bag as written by `write_recording`, so that `plant` does not apply to
it."""


def read_recording(mission: Mission, path: Path, topics: Mapping[str, str]) -> Log:
    """Read a log of any format as the robot's states and commands, timed on the robot's clock.

    `topics` gives the log's own name for any of our topics or columns.
    """
    kind = _KINDS[mission.robot_task.robot.interfaces["velocity"]]
    if ((path if path.is_dir() else path.parent) / _EXPORTED).exists():
        mission = dataclasses.replace(mission, plant=PlantSettings())
        if kind.read is read_arm:
            topics = {"speed_scaling": "1", **topics}
    return kind.read(mission, path, topics)


def write_recording(mission: Mission, path: Path, traces: Sequence[Trace]) -> None:
    """Write episodes as a bag in the mission's frame, with a stop and a pause after each."""
    kind, times, now = _KINDS[mission.robot_task.robot.interfaces["velocity"]], [], 0.0
    for trace in traces:
        times.append(now + trace["time"])
        now = times[-1][-1] + _BETWEEN_EPISODES
    clock = np.concatenate(times)
    states = np.vstack([trace["state"] for trace in traces])
    stop = mission.robot_task.robot.handling.stop
    commands = np.vstack([rows for trace in traces for rows in (trace["command"], stop)])
    taken = np.append(True, np.diff(clock) > 0)  # Not the steps that no state arrived for.
    state = Series(f"/{kind.topics[0]}", clock[taken], clock[taken], states[taken])
    sent = clock[taken] + _COMMAND_DELAY
    kind.write(mission, path, Log(state, Series(f"/{kind.topics[1]}", sent, sent, commands[taken])))
    note = "These are velocity commands, and states in the mission's own frame, signs and order.\n"
    (path / _EXPORTED).write_text(note)


def _write_vehicle(mission: Mission, path: Path, log: Log) -> None:
    odometry = np.array([frames.odometry_from_state(row) for row in log.state.values.tolist()])
    twists = np.insert(log.command.values, [3, 3], 0.0, axis=1)
    state = dataclasses.replace(log.state, values=odometry, names=("odom", "base_link"))
    write_vehicle_log(path, Log(state, dataclasses.replace(log.command, values=twists)))


def _write_arm(mission: Mission, path: Path, log: Log) -> None:
    state = dataclasses.replace(log.state, names=mission.robot_task.axes.names)
    write_arm_log(path, Log(state, log.command))


class _Kind(NamedTuple):
    topics: tuple[str, str]
    read: Callable[[Mission, Path, Mapping[str, str]], Log]
    write: Callable[[Mission, Path, Log], None]


_KINDS = {
    "cmd_vel": _Kind(("odom", "cmd_vel"), read_vehicle, _write_vehicle),
    "joint_velocity": _Kind(("joint_states", ARM_COMMANDS["velocity"]), read_arm, _write_arm),
}
