"""Speed scaling, as by a teach pendant's slider: from its topic, or from how the arm moved."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from dps_ros.errors import InputError
from dps_ros.logs import messages
from dps_ros.logs.arms.set_points import measured_at
from dps_ros.logs.log import Series
from dps_ros.logs.topics import Role
from dps_ros.maths.arrays import Array

_MIN_SPEED_SHARE = 0.75
"""Moving at less than this share of the commanded speed suggests speed scaling, since a servo's lag
alone seldom takes away more."""
_MIN_COMMAND_SECONDS = 0.4
"""A command that is shorter than this is a step, which no servo keeps up with (s)."""


def scaling_role(topic: str | None) -> Role:
    """The role of the topic on which a driver reports its speed scaling."""
    rows = {messages.FLOAT: messages.numbers_row}
    return Role("speed scaling", "speed_scaling", rows, topic, r"speed_scaling(_factor)?$")


def factors_at(scaling: Series, times: Array) -> Array:
    """The share of full speed at each of `times`. UR's driver gives per cent on ROS 2."""
    values = scaling.values[:, 0] / (100 if scaling.values.max() > 1.5 else 1)
    latest = np.searchsorted(scaling.times, times, side="right") - 1
    return np.asarray(values[latest.clip(min=0)].clip(min=0))


def given_factor(text: str | None) -> Series | None:
    """The steady scaling that `--remap speed_scaling:=` gives, if that is a number."""
    found = re.fullmatch(r"\s*(\d*[.,]?\d+)\s*(%?)\s*", text or "")
    if not found:
        return None
    factor = float(found[1].replace(",", ".")) / (100 if found[2] else 1)
    if not 0 < factor <= 100:
        raise InputError(f"--remap speed_scaling: expected a topic, or a share up to 1; got {text}")
    return Series("--remap speed_scaling", np.zeros(1), np.zeros(1), np.array([[factor]]))


def share_moved(state: Series, command: Series) -> float:
    """The median ratio of the joints' measured speed to the speed that `command` asks for."""
    driven = command.rows(command.values.any(axis=1) & (command.times <= state.times[-1]))
    if len(driven.times) * np.median(np.diff(command.times, prepend=0)) < _MIN_COMMAND_SECONDS:
        return 1.0
    moved = measured_at(state, driven.times)[:, driven.values.shape[1] :]
    return float(np.median(np.linalg.norm(moved, axis=1) / np.linalg.norm(driven.values, axis=1)))


def as_obeyed(state: Series, command: Series, scaling: Series) -> Series:
    """The velocities in `command`, scaled if the arm kept to that. Not every controller does."""
    factors = factors_at(scaling, command.times)[:, np.newaxis]
    scaled = dataclasses.replace(command, values=command.values * factors)
    return min(command, scaled, key=lambda sent: abs(share_moved(state, sent) - 1))


def require_full_speed(path: Path, state: Series, command: Series) -> None:
    """Raise `InputError` if the arm moved far slower than the velocities in `command` ask."""
    if (share := share_moved(state, command)) < _MIN_SPEED_SHARE:
        raise InputError(
            f"{path}: the joints moved at {share:.0%} of the commanded speed, and no speed scaling "
            "was recorded; give the slider's setting, as in `--remap speed_scaling:=0.5`, or 1 if "
            "the servos are that slow"
        )
