"""Speed scaling, as by a teach pendant's slider: from its topic, or from how the arm moved."""

import numpy as np

from dps_ros.logs import messages
from dps_ros.logs.arms.set_points import measured_at
from dps_ros.logs.log import Series
from dps_ros.logs.topics import Role
from dps_ros.maths.arrays import Array

_SLOW = 0.75  # A servo's lag alone seldom takes away more of the commanded speed.


def scaling_role(topic: str | None) -> Role:
    """The role of the topic on which a driver reports it."""
    rows = {messages.FLOAT: messages.numbers_row}
    return Role("speed scaling", "speed_scaling", rows, topic, r"speed_scaling(_factor)?$")


def factors_at(scaling: Series, times: Array) -> Array:
    """The share of full speed at each of `times`. UR's driver gives per cent on ROS 2."""
    values = scaling.values[:, 0] / (100 if scaling.values.max() > 1.5 else 1)
    latest = np.searchsorted(scaling.times, times, side="right") - 1
    return np.asarray(values[latest.clip(min=0)].clip(min=0))


def slowdown_notes(state: Series, command: Series) -> list[str]:
    """A sentence if the arm moved far slower than the velocities in `command` ask."""
    driven = command.rows(command.values.any(axis=1) & (command.times <= state.times[-1]))
    if not len(driven.times):
        return []
    moved = measured_at(state, driven.times)[:, driven.values.shape[1] :]
    share = np.linalg.norm(moved, axis=1).sum() / np.linalg.norm(driven.values, axis=1).sum()
    return [
        f"The joints moved at {share:.0%} of the commanded speed, as under speed scaling. The fit "
        "takes that for the servos' own; record at full speed, or with the topic speed_scaling."
    ] * bool(share < _SLOW)
