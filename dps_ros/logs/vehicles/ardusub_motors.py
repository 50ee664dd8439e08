"""Which of ArduSub's outputs drives each thruster of a data sheet, and which way."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from dps_ros.errors import InputError
from dps_ros.robots.marine.vehicle.sheet import VehicleSheet
from dps_ros.robots.marine.vehicle.thrusters import ALLOCATION, CONFIGURATION

# By FRAME_CONFIG, the way that each motor pushes: forward, left, up, and about those three axes.
# These are the signs of AP_Motors6DOF's vectored frames, which the BlueROV2 and its Heavy have.
_LEVEL = [[-1, -1, 0, 0, 0, -1], [-1, 1, 0, 0, 0, 1], [1, -1, 0, 0, 0, 1], [1, 1, 0, 0, 0, -1]]
_FRAMES = {
    1: [*_LEVEL, *([0, 0, -1, roll, 0, 0] for roll in (1, -1))],
    2: [*_LEVEL, *([0, 0, -1, roll, pitch, 0] for pitch in (1, -1) for roll in (1, -1))],
}
_FIRST_MOTOR = 33
"""The SERVOn_FUNCTION of motor 1."""
_MIN_COSINE = 0.7
"""The least cosine between the pushes of a motor and of its thruster."""
_ADVICE = "or give each thruster's output with `--remap channels:=1,2,-3,...`"


def channels_of(sheet: VehicleSheet, parameters: Mapping[str, float]) -> tuple[int, ...]:
    """Each thruster's output from 1; negative if a long pulse pushes against its `direction`."""
    frame = round(_parameter(parameters, "FRAME_CONFIG"))
    if frame not in _FRAMES:
        raise InputError(f"FRAME_CONFIG is {frame}; expected a vectored frame, 1 or 2, {_ADVICE}")
    motors, pushes = np.array(_FRAMES[frame]), sheet.layout.thrusters[:, CONFIGURATION:ALLOCATION]
    if len(motors) != len(pushes):
        raise InputError(
            f"FRAME_CONFIG {frame} has {len(motors)} thrusters, but the data sheet has "
            f"{len(pushes)}; choose another task.model"
        )
    lever = np.linalg.norm(pushes[:, 3:], axis=1).mean()
    pushes = pushes / [1, 1, 1, lever, lever, lever]
    cosines = pushes @ motors.T / np.outer(*(np.linalg.norm(m, axis=1) for m in (pushes, motors)))
    channels = []
    for thruster, motor in zip(*linear_sum_assignment(-np.abs(cosines)), strict=True):
        cosine = cosines[thruster, motor]
        if abs(cosine) < _MIN_COSINE:
            cause = f"FRAME_CONFIG {frame} has no motor like the data sheet's thrusters[{thruster}]"
            raise InputError(f"{cause}; choose another task.model, {_ADVICE}")
        # The logged pulse has this in it, to make up for how the motor was wired.
        direction = _parameter(parameters, f"MOT_{motor + 1}_DIRECTION")
        channels.append(_output(parameters, motor) * (1 if cosine * direction > 0 else -1))
    return tuple(channels)


def _parameter(parameters: Mapping[str, float], name: str) -> float:
    if name not in parameters:
        cause = f"lacks the parameter {name}, which tells which way the thrusters push"
        raise InputError(f"{cause}; use a log that begins with the parameters, {_ADVICE}")
    return parameters[name]


def _output(parameters: Mapping[str, float], motor: int) -> int:
    """The output from 1 of a motor from 0. By default they are in the same order."""
    given = (
        n for n in range(1, 17) if parameters.get(f"SERVO{n}_FUNCTION") == _FIRST_MOTOR + motor
    )
    return next(given, int(motor) + 1)
