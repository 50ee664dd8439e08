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
"""The most fins that a data sheet may list."""
_CRUISE_SHARE = 0.6
"""The default cruise speed, as a share of the top speed."""
_FASTEST_CRUISE = 1.5
"""The highest default cruise speed (m/s)."""
_LEAST_SPEED_SHARE = 0.6
"""The default least speed, as a share of the cruise speed."""
_WIDEST_TURN = 100
"""The turning radius from which a sheet is refused, in hull lengths."""
_LONGEST_STEP = 0.05
"""The longest integration step (s)."""
_LONGEST_MOVE = 0.05
"""The furthest that one integration step goes at the cruise speed, in hull lengths."""
_HEAVIEST = 1.001
"""The greatest ratio of weight to buoyancy that counts as floating."""


class TorpedoSheet(NamedTuple):
    """A data sheet in the forward-left-up frame, with its fins listed and its speeds filled in."""

    geometry: TorpedoGeometry
    properties: TorpedoProperties
    layout: FinLayout
    top_speed: float


def parse_sheet(given: Mapping[str, Any]) -> TorpedoSheet:
    """Parse a data sheet's contents and work out its speeds and turn, or raise `SettingError`."""
    return _checked(*schema.parse_together([TorpedoGeometry, TorpedoProperties], given))


def record_of(conditions: TorpedoConditions, fins: int) -> Any:
    """The model parameters as the record that the kernels read, for a torpedo with `fins` fins."""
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
    count = len(geometry.fins)
    for key in ("fin_lift", "fin_efficiency"):
        if np.shape(getattr(given, key)) not in ((), (count,)):
            raise SettingError(key, f"expected one value, or one for each of {count} fins")


def check_floats(conditions: TorpedoConditions) -> None:
    """Raise `SettingError` if the torpedo would sink, since its stop relies on floating up."""
    displaced = conditions.water_density * conditions.volume
    if conditions.mass > _HEAVIEST * displaced:
        cause = f"displaces {displaced:.4g} kg of water, and its mass is {conditions.mass:.4g} kg"
        raise SettingError("volume", f"{cause}, so it would sink when it is stopped")


@functools.cache
def _checked(geometry: TorpedoGeometry, properties: TorpedoProperties) -> TorpedoSheet:
    if bool(geometry.tail) == bool(geometry.fins):
        raise SettingError("tail", "expected either this or a list of fins")
    if geometry.frame == "frd":
        geometry, properties = _frd_to_flu(geometry, properties)
    key = "tail" if geometry.tail else "fins"
    geometry = dataclasses.replace(geometry, tail=None, fins=geometry.fins or _fins_of(geometry))
    fins = _fin_table(geometry, key)
    check_properties(geometry, properties)
    p = record_of(TorpedoConditions(**vars(properties)), len(fins))
    top = trials.top_speed(p)
    cruise = geometry.cruise_speed or min(_CRUISE_SHARE * top, _FASTEST_CRUISE)
    if cruise > top:
        raise SettingError("cruise_speed", f"is above the {top:.3g} m/s that its propeller gives")
    least = geometry.least_speed or _LEAST_SPEED_SHARE * cruise
    if least >= cruise:
        raise SettingError("least_speed", f"must be below the cruise_speed of {cruise:.3g} m/s")
    length, rate = geometry.size[0], trials.rate_for(p, cruise)
    step = min(_LONGEST_STEP, _LONGEST_MOVE * length / cruise)
    layout = FinLayout(fins, length, min(geometry.size[1:]), rate / cruise, 0.0, step)
    widest = _WIDEST_TURN * length
    tightest = trials.tightest_turn(layout, p, cruise, widest)
    if not 0 < tightest < widest:
        cause = "with this hull, full rudder gives no steady turn that it can also leave"
        raise SettingError(key, f"{cause}; its Munk moment may outweigh its fins")
    geometry = dataclasses.replace(geometry, cruise_speed=cruise, least_speed=least)
    return TorpedoSheet(geometry, properties, layout._replace(tightest=round(tightest, 6)), top)


def _fins_of(geometry: TorpedoGeometry) -> tuple[Fin, ...]:
    """The four fins of a `tail`. A positive angle lifts each clockwise, as seen from astern."""
    tail: Tail = geometry.tail  # type: ignore[assignment]
    quarter_turns = np.arange(4) + (0.5 if tail.layout == "x" else 0.0)
    angles = quarter_turns * math.pi / 2
    radius = min(geometry.size[1:]) / 2
    sines, cosines = np.round([np.sin(angles), np.cos(angles)], 12).tolist()
    return tuple(
        Fin((tail.position, -radius * sin, radius * cos), (0.0, -cos, -sin), tail.area)
        for sin, cos in zip(sines, cosines, strict=True)
    )


def _fin_table(geometry: TorpedoGeometry, key: str) -> Array:
    """The fins' rows, with the angles that give a pitch or a turn and nothing else."""
    fins = geometry.fins
    if len(fins) > _MOST_FINS:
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
    controlled = moments if rolls else moments[1:]
    mix = np.linalg.pinv(controlled)[:, -2:] * [-1, 1]
    return np.ascontiguousarray(
        np.hstack([positions, directions, areas, mix / np.abs(mix).max(axis=0)]).round(12)
    )


def _frd_to_flu(
    geometry: TorpedoGeometry, properties: TorpedoProperties
) -> tuple[TorpedoGeometry, TorpedoProperties]:
    fins = tuple(Fin(flu(fin.position), flu(fin.direction), fin.area) for fin in geometry.fins)
    return (
        dataclasses.replace(geometry, frame="flu", fins=fins),
        dataclasses.replace(properties, centre_of_buoyancy=flu(properties.centre_of_buoyancy)),
    )
