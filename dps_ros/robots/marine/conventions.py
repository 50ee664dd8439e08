"""Diagnose from a vehicle's motion which frames and signs it really uses."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.course import ProbeRecording
from dps_ros.robots.probing.directions import MISFIT, is_misdirected, misfit, sign_advice
from dps_ros.robots.probing.odometry import integral
from dps_ros.robots.probing.response import Response
from dps_ros.robots.wiring import RobotWiring

_FRAME_NAMES = {
    ("enu", "body"): "forward-left-up",
    ("enu", "world"): "east-north-up",
    ("ned", "body"): "forward-right-down",
    ("ned", "world"): "north-east-down",
}
_CLEAR_CHANGES = (0.03, 0.15)
"""The smallest changes of rate that count as a response, in heave (m/s) and in yaw (rad/s)."""
_OPPOSED_CORRELATION = -0.6
"""The correlation of push and change of rate below which an axis moves against its thrust."""


def level_velocities(course: ProbeRecording, plant: RobotWiring) -> tuple[Array, Array]:
    """The east and north velocity (m/s), as read and with the other `twist_frame`: (rows, 2)."""
    east, north = course.velocities[:, :2].T
    turn = course.states[:, 3] - (math.pi / 2 if plant.axes == "ned" else 0.0)
    sign = 1 if plant.twist_frame == "world" else -1
    rotated = (east + 1j * north) * np.exp(1j * turn * sign)
    return np.column_stack([east, north]), np.column_stack([rotated.real, rotated.imag])


def other_twist_frame(plant: RobotWiring) -> str:
    """The message for a vehicle whose twist is in the other `twist_frame`."""
    other = "body" if plant.twist_frame == "world" else "world"
    return f"its twist fits its path only in the {other} frame; set plant.twist_frame: {other}"


def flipped_thrust(course: ProbeRecording, *, afloat: bool) -> str | None:
    """The message for a vehicle whose thrusters all push the wrong way, or None.

    Our velocity loop then feeds each error, and the vehicle runs away before its gains can be
    measured. So this looks at heave and yaw, which are pulsed first and share no thruster: the
    loop pushes towards the command, and each rate changes against the sum of that push.
    One of the two may say nothing: the surface hides the heave of a vehicle that is `afloat`,
    and the pulses end with the first axis that runs away.
    """
    rates = np.column_stack(
        [course.velocities[:, 2], course.states[:, course.axes.coordinates + 3]]
    )
    changes, pushes = rates - rates[0], integral(course.times, course.commands[:, 2:] - rates)
    sizes = np.linalg.norm(changes, axis=0) * np.linalg.norm(pushes, axis=0)
    clear = np.abs(changes).max(axis=0) > _CLEAR_CHANGES
    opposed = clear & ((changes * pushes).sum(axis=0) < _OPPOSED_CORRELATION * sizes)
    check = "or if those are right, check its frame and plant.axes"
    if opposed.all():
        return (
            "it moves against its thrust, as when all signs are flipped; negate every direction "
            f"under the data sheet's thrusters, {check}"
        )
    if not opposed.any() or (clear & ~opposed & [not afloat, True]).any():
        return None
    return (
        "it moves against its thrust, as when all signs are flipped, or those of the "
        f"{'upright' if opposed[0] else 'level'} thrusters; negate their directions under the "
        f"data sheet's thrusters, {check}"
    )


def command_fault(response: Response, plant: RobotWiring, heading: float) -> str | None:
    """The message for a vehicle that takes commands in another frame or sign, or None.

    Each candidate wiring is ranked by its chi-squared misfit to the probe's `response`, which was
    measured at `heading` (rad).
    """
    as_set = misfit(response, np.eye(4))
    if as_set < MISFIT:
        return None
    if plant.command == "thrusters":
        if not is_misdirected(response):
            return None
        advice = "check the order, the directions and the frame of the data sheet's thrusters"
        return f"it moves in other directions than it is told to; {advice}"
    if misfit(_unskewed(response), np.eye(4)) < MISFIT:
        return None
    least, advice = min(
        (
            (misfit(response, expected) + penalty, advice)
            for expected, penalty, advice in _vehicle_wirings(plant, heading)
        ),
        key=lambda pair: pair[0],
    )
    if least < min(as_set / 3, 2 * MISFIT):
        return advice
    if not is_misdirected(response):
        return None
    return (
        "it moves in other directions than it is told to, and no frame explains them; check its "
        "thrusters, and that the heading in its state is right"
    )


def _unskewed(response: Response) -> Response:
    """The response without the skew from a pair of thrusters that stays in its dead band.

    That turns surge and sway towards the same diagonal, whereas a wrong frame turns both the same
    way round, and a wrong sign reverses one.
    """
    gains = response.gains.copy()
    direct = gains.diagonal()[:2]
    if direct.min() > 0:
        shared = np.clip((gains[0, 1] + gains[1, 0]) / 2, -direct.mean(), direct.mean())
        gains[[0, 1], [1, 0]] -= shared
    return replace(response, gains=gains)


def _vehicle_wirings(plant: RobotWiring, heading: float) -> Iterator[tuple[Array, float, str]]:
    """Each candidate wiring: its (4, 4) gains, a misfit penalty for being unlikely, and advice."""
    ours = plant.command_axes or plant.axes, plant.command_frame
    sent = np.array(
        [frames.command_in_frame(unit, heading, **plant.command_convention) for unit in np.eye(4)]
    )

    def taken(values: Array, axes: str, frame: str) -> Array:
        convention = {"world": frame == "world", "ned": axes == "ned"}
        return np.transpose([frames.command_from_frame(v, heading, **convention) for v in values])

    for theirs, name in _FRAME_NAMES.items():
        changes = zip(("command_axes", "command_frame"), theirs, ours, strict=True)
        keys = " and ".join(f"plant.{key}: {new}" for key, new, old in changes if new != old)
        advice = f"it takes its commands {name}, not {_FRAME_NAMES[ours]}; set {keys}"
        if theirs[0] != plant.axes:
            advice += f" (this trusts plant.axes: {plant.axes}, so see that its state is so)"
        yield taken(sent, *theirs), 0.0, advice
    for signs in itertools.product((1, -1), repeat=4):
        advice = sign_advice(("x", "y", "z", "yaw"), np.array(signs), plant)
        yield taken(sent * signs, *ours), 3.0 + signs.count(-1), advice
