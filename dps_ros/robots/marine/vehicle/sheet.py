"""Read a vehicle's data sheet, and refuse values that are not physical."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dps_ros.config import schema
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.robots.marine.sheets import check_body, flu
from dps_ros.robots.marine.vehicle.settings import Geometry, Properties, Thruster
from dps_ros.robots.marine.vehicle.thrusters import (
    PHYSICS_STEP,
    ThrusterLayout,
    authority,
    layout_of,
)

AXES = ("surge", "sway", "heave", "roll", "pitch", "yaw")
_MOST_THRUSTERS = 32
"""The most thrusters that a data sheet may list."""
_FASTEST_LOOP = 5.0
"""The highest bandwidth of the velocity loop of a sheet without `velocity_gain` (1/s)."""
_FULL_AUTHORITY = 0.99
"""The share of a demand that the thrusters must deliver for an axis to count as controlled."""


class VehicleSheet(NamedTuple):
    """A hovering vehicle's checked data sheet, in the forward-left-up frame."""

    geometry: Geometry
    properties: Properties
    layout: ThrusterLayout


def parse_sheet(given: Mapping[str, Any]) -> VehicleSheet:
    """Parse a data sheet's contents and fill in its defaults, or raise `SettingError`."""
    values = {"velocity_gain": [0] * 6, **given}
    geometry, properties = schema.parse_together([Geometry, Properties], values)
    if "velocity_gain" not in given:
        rate = min(_FASTEST_LOOP, 0.5 / max(properties.thruster_lag, PHYSICS_STEP))
        gains = tuple((rate * total_mass(properties)).round(6).tolist())
        properties = dataclasses.replace(properties, velocity_gain=gains)
    if geometry.frame == "frd":
        geometry, properties = _frd_to_flu(geometry, properties)
    _check_thrusters(geometry)
    sheet = VehicleSheet(geometry, properties, layout_of(geometry, properties))
    for axis in (0, 1, 2, 5):
        if authority(sheet.layout)[axis] < _FULL_AUTHORITY:
            cause = (
                f"cannot act in {AXES[axis]} alone; a vehicle must be able to hover, or have fins"
            )
            raise SettingError("thrusters", cause)
    check_properties(sheet, properties)
    return sheet


def total_mass(properties: Properties) -> Array:
    """The diagonal of the rigid-body and added mass, M_RB + M_A: (6,), in kg and kg m²."""
    return np.add([*[properties.mass] * 3, *properties.inertia], properties.added_mass)


def levels_itself(sheet: VehicleSheet, properties: Properties) -> bool:
    """Whether the vehicle's thrusters hold it level in both roll and pitch."""
    return bool(
        properties.levelling_gain and (authority(sheet.layout)[3:5] > _FULL_AUTHORITY).all()
    )


def check_properties(sheet: VehicleSheet, given: Properties) -> None:
    """Refuse values that no vehicle of this shape can have, or that cannot be simulated."""
    check_body(sheet.geometry, given)
    if given.centre_of_buoyancy[2] <= 0 and not levels_itself(sheet, given):
        cause = "is not above the centre of gravity, and no thrusters level it, so it would capsize"
        raise SettingError("centre_of_buoyancy", f"{cause}; z is up, unless a sheet has frame: frd")
    for axis in range(3):
        if not given.linear_drag[axis] + given.quadratic_drag[axis]:
            raise SettingError("quadratic_drag", f"is 0 in {AXES[axis]}, and so is linear_drag")
    count = len(sheet.geometry.thrusters)
    for key in ("thruster_limit", "thruster_efficiency"):
        if np.shape(getattr(given, key)) not in ((), (count,)):
            raise SettingError(key, f"expected one value, or one for each of {count} thrusters")
    if given.thruster_dead_band >= np.min(given.thruster_limit):
        raise SettingError("thruster_dead_band", "must be below thruster_limit")
    rates = np.array(given.velocity_gain) / total_mass(given)
    if rates.max() * PHYSICS_STEP > 1:
        cause = f"is too high in {AXES[rates.argmax()]} for so light a vehicle to be simulated"
        raise SettingError("velocity_gain", cause)


def _check_thrusters(geometry: Geometry) -> None:
    if not 0 < len(geometry.thrusters) <= _MOST_THRUSTERS:
        raise SettingError("thrusters", f"expected from 1 to {_MOST_THRUSTERS} of them")
    for i, thruster in enumerate(geometry.thrusters):
        if not np.linalg.norm(thruster.direction):
            raise SettingError(f"thrusters[{i}].direction", "is zero")
        if np.abs(thruster.position).max() > max(geometry.size):
            raise SettingError(f"thrusters[{i}].position", "is far outside size; it is in metres")


def _frd_to_flu(geometry: Geometry, properties: Properties) -> tuple[Geometry, Properties]:
    thrusters = tuple(
        Thruster(flu(thruster.position), flu(thruster.direction)) for thruster in geometry.thrusters
    )
    return (
        dataclasses.replace(geometry, frame="flu", thrusters=thrusters),
        dataclasses.replace(properties, centre_of_buoyancy=flu(properties.centre_of_buoyancy)),
    )
