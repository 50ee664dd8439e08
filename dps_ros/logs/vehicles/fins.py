"""Convert a torpedo's logged commands to its propeller's rate and its fins' angles."""

import numpy as np

from dps_ros.errors import InputError
from dps_ros.logs.vehicles.drive import Drive
from dps_ros.maths.arrays import Array
from dps_ros.mission.plant import PlantSettings
from dps_ros.robots.marine.torpedo.layout import NOSE_UP, TO_PORT
from dps_ros.robots.marine.torpedo.sheet import TorpedoSheet

_SLACK = 1.5
"""A set-point beyond this many times its limit is in some other unit."""


def actuators(sheet: TorpedoSheet, plant: PlantSettings, drive: Drive, speeds: Array) -> Array:
    """The propeller's rate (1/s) and each fin's angle (rad): (commands, 1 + fins).

    `speeds` are the torpedo's forward speeds at the commands' times (m/s).
    """
    if drive.kind in ("pwm", "wrench"):
        raise InputError("a torpedo's log needs cmd_vel, or its propeller and its fins' angles")
    values, fins, limit = drive.command.values, sheet.layout.fins, sheet.properties.fin_limit
    count = 3 if drive.kind == "helm" else 1 + len(fins)
    channels = np.array(drive.channels or range(1, values.shape[1] + 1))
    if len(channels) != count or np.abs(channels).max() > values.shape[1]:
        raise InputError(
            f"has {values.shape[1]} channels; expected {count}, the propeller and then each fin of "
            "the data sheet, or name them with `--remap channels:=1,2,-3,...`"
        )
    values = values[:, np.abs(channels) - 1] * np.sign(channels)
    propeller, angles = values[:, 0], values[:, 1:]
    if (largest := np.abs(angles).max()) > _SLACK * limit:
        raise InputError(
            f"has fin angles of up to {largest:.3g}, and the data sheet's fin_limit is {limit:g} "
            "rad; if they are degrees, add [deg] to their headings"
        )
    if drive.kind == "helm":
        angles = angles @ fins[:, [TO_PORT, NOSE_UP]].T
    rates = propeller if drive.has_rate else _rates(sheet, plant, propeller.clip(min=0), speeds)
    return np.column_stack([rates.clip(min=0), angles.clip(-limit, limit)])


def _rates(sheet: TorpedoSheet, plant: PlantSettings, set_points: Array, speeds: Array) -> Array:
    """The propeller's rates (1/s), for set-points in `plant.thruster_unit`."""
    p = sheet.properties
    if plant.thruster_unit == "newtons":
        half = p.thrust_slope * speeds / (2 * p.propeller_diameter * p.thrust_coefficient)
        per_square = p.thrust_coefficient * p.water_density * p.propeller_diameter**4
        return np.where(set_points, half + np.sqrt(half**2 + set_points / per_square), 0.0)
    if (largest := set_points.max()) > _SLACK:
        raise InputError(
            f"has the propeller at up to {largest:.3g}, but plant.thruster_unit: "
            f"{plant.thruster_unit} is from 0 to 1; add [rpm] to its heading, or set that key"
        )
    shares = np.sqrt(set_points) if plant.thruster_unit == "thrust" else set_points
    return np.asarray(shares * p.propeller_rpm / 60)
