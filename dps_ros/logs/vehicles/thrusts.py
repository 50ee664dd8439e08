"""The force asked of each thruster, from a wrench, from PWM, or from set-points."""

import re

import numpy as np

from dps_ros.errors import InputError
from dps_ros.logs.vehicles.drive import Drive
from dps_ros.maths.arrays import Array
from dps_ros.mission.plant import PlantSettings
from dps_ros.robots.marine.vehicle.settings import Properties
from dps_ros.robots.marine.vehicle.sheet import VehicleSheet
from dps_ros.robots.marine.vehicle.thrusters import ALLOCATION, UPRIGHT

_NEUTRAL_PULSE = 1500.0
"""The pulse that asks for no thrust (µs)."""
_FULL_OFFSET = 400.0
"""How far from neutral the pulse for full thrust is (µs)."""
_VALID_PULSES = (800, 2200)
"""The range of real pulses (µs). Anything else, such as 0, means that the output is off."""


def parse_channels(text: str) -> tuple[int, ...]:
    """Parse `--remap channels:=`: each actuator's channel from 1, negative if it is reversed."""
    text = text.replace(" ", "")
    if not re.fullmatch(r"[-+]?[1-9]\d*(,[-+]?[1-9]\d*)*", text):
        raise InputError(
            f"--remap channels: expected numbers from 1, such as 1,2,-4,3; got '{text}'"
        )
    channels = tuple(map(int, text.split(",")))
    if len(set(map(abs, channels))) < len(channels):
        raise InputError("--remap channels: has a channel twice")
    return channels


def allocated(sheet: VehicleSheet, wrenches: Array) -> Array:
    """Thrust allocation: the forces (n, thrusters) in N for forward-left-up wrenches (n, 6)."""
    return np.asarray(wrenches @ sheet.layout.thrusters[:, ALLOCATION:UPRIGHT].T)


def of_channels(sheet: VehicleSheet, plant: PlantSettings, drive: Drive) -> tuple[Array, str]:
    """Each thruster's force (N), and a sentence on how it was found.

    Full PWM asks for `thruster_limit` either way, since the model itself weakens the reverse.
    """
    count, values = len(sheet.geometry.thrusters), drive.command.values
    pwm = drive.kind == "pwm" or (drive.kind == "thrusters" and _are_pulses(values))
    channels = np.array(drive.channels or range(1, count + 1))
    if len(channels) != count:
        raise InputError(f"--remap channels: expected one for each of the {count} thrusters")
    # An autopilot's outputs after the thrusters' drive such things as lights.
    unclear = values.shape[1] > count and not (pwm or drive.channels)
    if unclear or np.abs(channels).max() > values.shape[1]:
        raise InputError(
            f"has {values.shape[1]} channels, but the data sheet's {count} thrusters are on "
            f"{_listed(channels)}; choose another task.model, or `--remap channels:=1,2,...`"
        )
    values, limit = values[:, np.abs(channels) - 1], np.array(sheet.properties.thruster_limit)
    if pwm:
        forces, unit = limit * _share_of_full_thrust(sheet.properties, values), "PWM"
    else:
        unit = "newtons" if drive.kind == "newtons" else _unit(plant, values)
        shares = values * np.abs(values) if unit == "speed" else values
        forces = values if unit == "newtons" else limit * shares
    note = f"The thrusters are taken to be on the channels {_listed(channels)}, as {unit}."
    return forces * np.sign(channels), note


def _are_pulses(values: Array) -> bool:
    """Whether the values lie around the neutral pulse, where no thruster's set-point would."""
    on = values[values != 0]
    return bool(
        len(on)
        and on.min() > _VALID_PULSES[0]
        and abs(np.median(on) - _NEUTRAL_PULSE) <= _FULL_OFFSET
    )


def _share_of_full_thrust(p: Properties, pulses: Array) -> Array:
    """The signed share, by the data sheet's dead band and curve, which by default are a T200's."""
    on = (pulses > _VALID_PULSES[0]) & (pulses < _VALID_PULSES[1])
    if not on.any(axis=0).all():
        thruster = on.any(axis=0).argmin() + 1
        raise InputError(f"has no pulse of 1100 to 1900 µs for thruster {thruster}")
    offset = np.where(on, pulses - _NEUTRAL_PULSE, 0.0)
    share = ((np.abs(offset) - p.ardusub_dead_band) / (_FULL_OFFSET - p.ardusub_dead_band)).clip(
        0, 1
    )
    return np.asarray(np.sign(offset) * share * (1 + p.ardusub_curve * (share - 1)))


def _unit(plant: PlantSettings, values: Array) -> str:
    largest = np.abs(values).max()
    if plant.command != "thrusters":
        if largest <= 1:
            raise InputError(
                "has set-points within ±1, which may be speeds or thrusts; "
                "set plant.command: thrusters, and plant.thruster_unit"
            )
        return "newtons"
    if plant.thruster_unit != "newtons" and largest > 1.01:
        raise InputError(
            f"has set-points of up to {largest:.3g}, but plant.thruster_unit: "
            f"{plant.thruster_unit} is from -1 to 1"
        )
    return plant.thruster_unit


def _listed(channels: Array) -> str:
    return ",".join(map(str, channels))
