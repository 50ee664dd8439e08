"""Diagnose wrong signs, frames and units from a robot's response to pulses, and name the fix."""

from collections.abc import Sequence

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.response import Response
from dps_ros.robots.wiring import RobotWiring

_COUPLING = 0.15
"""The angle by which a weak thruster or a current typically turns a response aside (rad)."""
MISFIT = 10.0
"""The chi-squared threshold for `misfit`."""
_MAX_GAIN = 2.0
"""The ratio of measured to commanded rate above which a unit is taken to be wrong."""


def misfit(response: Response, expected: Array) -> float:
    """Chi squared of the responses' directions against the unit columns of `expected`."""
    answering = response.answers
    gains, along = response.gains[:, answering], expected[:, answering]
    off = gains - along * (gains * along).sum(axis=0).clip(0)
    spread = np.hypot(response.errors[:, answering], _COUPLING * np.linalg.norm(gains, axis=0))
    return float(np.square(off / spread).sum())


def is_misdirected(response: Response) -> bool:
    """Whether the robot clearly moves in other directions than it is told to."""
    return misfit(response, np.eye(len(response.gains))) > 2 * MISFIT


def gain_fault(response: Response, plant: RobotWiring, names: Sequence[str]) -> str | None:
    """A message that names an axis which moves far faster than commanded; None if none does."""
    gains = response.achieved
    strong = gains - 2 * response.errors.diagonal() * response.reached > _MAX_GAIN
    if not strong.any():
        return None
    axis = int(strong.argmax())
    cause = f"it moves {gains[axis]:.1f} times as fast in {names[axis]} as it is told to"
    if plant.runs_our_loop:
        return f"{cause}; check plant.thruster_unit"
    scale = plant.command_scale / np.where(strong, gains, 1)
    return f"{cause}; check its unit, or set plant.command_scale: {_listed(scale)}"


def sign_advice(names: Sequence[str], signs: Array, plant: RobotWiring) -> str:
    """The message and the fix for a robot that takes the commands `names` with these signs."""
    reversed_ = " and ".join(name for name, sign in zip(names, signs, strict=True) if sign < 0)
    scale = _listed(signs * plant.command_scale)
    if (signs < 0).all():
        return f"all signs are flipped: it does the opposite; set plant.command_scale: {scale}"
    return f"it takes {reversed_} with the opposite sign; set plant.command_scale: {scale}"


def _listed(values: Array) -> str:
    return f"[{', '.join(f'{value:.3g}' for value in values)}]"
