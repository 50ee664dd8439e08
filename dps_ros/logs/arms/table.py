"""An arm's states and commands from CSV files, whose columns are named after its joints."""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dps_ros.config.tables import units
from dps_ros.config.tables.names import Column, words_of
from dps_ros.errors import InputError
from dps_ros.logs.log import Log
from dps_ros.logs.sampling import beside
from dps_ros.logs.tables.folder import LogTables
from dps_ros.mission.mission import Mission

_POSITION_WORDS = "(?:pos|position|positions|q|angle)"
"""The words in a heading that mean a joint's position."""
_VELOCITY_WORDS = "(?:vel|velocity|velocities|dq|qd|speed)"
"""The words in a heading that mean a joint's velocity."""


def read_arm_table(mission: Mission, path: Path, names: Mapping[str, str]) -> Log:
    """Read an arm's log from CSV files, with NaN for velocities that they lack.

    `names` gives the heading of any of our columns, which are JOINT, vel_JOINT and cmd_JOINT.
    """
    joints, plant = mission.robot_task.axes.names, mission.plant
    if plant.command == "trajectory":
        raise InputError(f"{path}: plant.command: trajectories can be read only from a bag")
    rates, commands = ([f"{prefix}_{joint}" for joint in joints] for prefix in ("vel", "cmd"))
    sent = _POSITION_WORDS if plant.command == "position" else _VELOCITY_WORDS
    patterns = {}
    for joint, rate, command in zip(joints, rates, commands, strict=True):
        name, place = re.escape(words_of(joint)), (plant.command_joints or joints).index(joint)
        patterns[rate] = Column(
            f"(^|_)({name}_{_VELOCITY_WORDS}|{_VELOCITY_WORDS}_{name})$", units.JOINT_RATE
        )
        patterns[joint] = Column(
            f"(^{name}|(^|_)({name}_{_POSITION_WORDS}|{_POSITION_WORDS}_{name}))$", units.JOINT
        )
        patterns[command] = Column(
            f"(^|_){name}(_{sent})?$|(^|_)data_{place}$",
            units.JOINT if plant.command == "position" else units.JOINT_RATE,
            commanded=True,
        )
    tables = LogTables(path, patterns, names, joints[0])
    tables.require({"joint positions": joints, "commands": commands})
    state = tables.series(joints)
    if tables.has(rates):
        state = beside(state, tables.series(rates))
    else:
        state = dataclasses.replace(state, values=np.hstack([state.values, state.values * np.nan]))
    return Log(dataclasses.replace(state, names=joints), tables.series(commands), tables.notes())
