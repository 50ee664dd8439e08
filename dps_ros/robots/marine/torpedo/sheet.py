"""Read a torpedo's data sheet, and refuse values that are not physical."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dps_ros.config import schema
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.robots.marine.sheets import check_body, flu
from dps_ros.robots.marine.torpedo import trials
from dps_ros.robots.marine.torpedo.layout import FinLayout
from dps_ros.robots.marine.torpedo.settings import (
    Fin,
    Tail,
    TorpedoConditions,
    TorpedoGeometry,
    TorpedoProperties,
    TorpedoRecord,
)

_MOST_FINS = 16
_CRUISE, _FASTEST_CRUISE, _LEAST = 0.6, 1.5, 0.6
_WIDEST_TURN = 100  # Hull lengths.
_LONGEST_STEP, _LONGEST_MOVE = 0.05, 0.05  # In seconds, and in hull lengths.
_HEAVIEST = 1.001  # Its weight over its buoyancy.


class TorpedoSheet(NamedTuple):
    """A data sheet in the forward-left-up frame, with its fins listed and its speeds filled in."""

    geometry: TorpedoGeometry
    properties: TorpedoProperties
    layout: FinLayout
    top_speed: float


def parse_sheet(given: Mapping[str, Any]) -> TorpedoSheet:
    """Check the contents of a sheet."""
    return _checked(*schema.parse_together([TorpedoGeometry, TorpedoProperties], given))


def record_of(conditions: TorpedoConditions, fins: int) -> Any:
    """The conditions as the kernels read them."""
    each = {key: np.full(fins, getattr(conditions, key)) for key in ("fin_lift", "fin_efficiency")}
    return TorpedoRecord(
        **vars(conditions) | each | {"seabed_depth": conditions.seabed_depth or math.inf}
    )


def check_properties(geometry: TorpedoGeometry, given: TorpedoProperties) -> None:
    """Refuse values that no torpedo of this shape can have."""
    check_body(geometry, given)
    if given.centre_of_buoyancy[2] <= 0:
        cause = "is not above the centre of gravity, so it would capsize"
        raise SettingError("centre_of_buoyancy", f"{cause}; z is up, unless a sheet has frame: frd")
    if not given.quadratic_drag[0]:
        raise SettingError("quadratic_drag", "is 0 in surge")
    if abs(given.centre_of_lift) > geometry.size[0]:
        raise SettingError("centre_of_lift", "is outside the vehicle; it is in metres")
    if given.propeller_diameter > geometry.size[0]:
        raise SettingError("propeller_diameter", "is more than the hull's length; it is in metres")
    for key in ("fin_lift", "fin_efficiency"):
        if np.shape(getattr(given, key)) not in ((), (count := len(geometry.fins),)):
            raise SettingError(key, f"expected one value, or one for each of {count} fins")


def check_floats(conditions: TorpedoConditions) -> None:
    """Its stop relies on that."""
    if conditions.mass > _HEAVIEST * (displaced := conditions.water_density * conditions.volume):
        cause = f"displaces {displaced:.4g} kg of water, and its mass is {conditions.mass:.4g} kg"
        raise SettingError("volume", f"{cause}, so it would sink when it is stopped")


@functools.cache
def _checked(geometry: TorpedoGeometry, properties: TorpedoProperties) -> TorpedoSheet:
    if bool(geometry.tail) == bool(geometry.fins):
        raise SettingError("tail", "expected either this or a list of fins")
    if geometry.frame == "frd":
        geometry, properties = _turned_over(geometry, properties)
    key = "tail" if geometry.tail else "fins"
    geometry = dataclasses.replace(geometry, tail=None, fins=geometry.fins or _fins_of(geometry))
    fins = _table(geometry, key)
    check_properties(geometry, properties)
    p = record_of(TorpedoConditions(**vars(properties)), len(fins))
    top = trials.top_speed(p)
    cruise = geometry.cruise_speed or min(_CRUISE * top, _FASTEST_CRUISE)
    if cruise > top:
        raise SettingError("cruise_speed", f"is above the {top:.3g} m/s that its propeller gives")
    if (least := geometry.least_speed or _LEAST * cruise) >= cruise:
        raise SettingError("least_speed", f"must be below the cruise_speed of {cruise:.3g} m/s")
    length, rate = geometry.size[0], trials.rate_for(p, cruise)
    step = min(_LONGEST_STEP, _LONGEST_MOVE * length / cruise)
    layout = FinLayout(fins, length, min(geometry.size[1:]), rate / cruise, 0.0, step)
    tightest = trials.tightest_turn(layout, p, cruise, widest := _WIDEST_TURN * length)
    if not 0 < tightest < widest:
        cause = "with this hull, full rudder gives no steady turn that it can also leave"
        raise SettingError(key, f"{cause}; its Munk moment may outweigh its fins")
    geometry = dataclasses.replace(geometry, cruise_speed=cruise, least_speed=least)
    return TorpedoSheet(geometry, properties, layout._replace(tightest=round(tightest, 6)), top)


def _fins_of(geometry: TorpedoGeometry) -> tuple[Fin, ...]:
    """A positive angle lifts each one clockwise, as seen from astern."""
    tail: Tail = geometry.tail  # type: ignore[assignment]
    angles = (np.arange(4) + (tail.layout == "x") / 2) * math.pi / 2
    radius = min(geometry.size[1:]) / 2
    sines, cosines = np.round([np.sin(angles), np.cos(angles)], 12).tolist()
    return tuple(
        Fin((tail.position, -radius * sin, radius * cos), (0.0, -cos, -sin), tail.area)
        for sin, cos in zip(sines, cosines, strict=True)
    )


def _table(geometry: TorpedoGeometry, key: str) -> Array:
    """The fins' rows, with the angles that give a pitch or a turn and nothing else."""
    if len(fins := geometry.fins) > _MOST_FINS:
        raise SettingError(key, f"expected at most {_MOST_FINS} of them")
    for i, fin in enumerate(fins):
        name = key if key == "tail" else f"fins[{i}]"
        if not any(fin.direction[1:]):
            raise SettingError(f"{name}.direction", "must be across the hull")
        if np.abs(fin.position).max() > geometry.size[0]:
            raise SettingError(f"{name}.position", "is far outside size; it is in metres")
        if fin.area > geometry.size[0] * max(geometry.size[1:]):
            raise SettingError(f"{name}.area", "is more than the hull's; it is in m²")
    positions, directions = np.array(
        [(fin.position, (0, *fin.direction[1:])) for fin in fins]
    ).transpose(1, 0, 2)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    areas = np.array([[fin.area] for fin in fins])
    moments = (areas * np.cross(positions, directions)).T
    if np.linalg.matrix_rank(moments[1:], 1e-3 * areas.max() * geometry.size[0]) < 2:
        raise SettingError(key, "cannot steer in both pitch and yaw")
    rolls = np.linalg.matrix_rank(moments, 1e-3 * areas.max() * geometry.size[0]) == 3
    mix = np.linalg.pinv(moments[not rolls :])[:, -2:] * [-1, 1]
    return np.ascontiguousarray(
        np.hstack([positions, directions, areas, mix / np.abs(mix).max(axis=0)]).round(12)
    )


def _turned_over(
    geometry: TorpedoGeometry, properties: TorpedoProperties
) -> tuple[TorpedoGeometry, TorpedoProperties]:
    fins = tuple(Fin(flu(one.position), flu(one.direction), one.area) for one in geometry.fins)
    return (
        dataclasses.replace(geometry, frame="flu", fins=fins),
        dataclasses.replace(properties, centre_of_buoyancy=flu(properties.centre_of_buoyancy)),
    )
