"""Keep-in and keep-out zones: the key `safety.zones`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dps_ros.config import schema
from dps_ros.config.schema import REQUIRED, setting
from dps_ros.control.site import outline
from dps_ros.errors import SettingError
from dps_ros.goals.base.places import Origin, east_north
from dps_ros.limits.polygons import Polygons
from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes

_CIRCLE_SIDES = 32
"""The number of sides of the polygon that stands for a circle."""


@dataclass(frozen=True)
class Zone:
    """A polygon or a circle. A point is [x, y] (m), or has a `latitude` and a `longitude`."""

    keep: Literal["inside", "outside"] = setting(REQUIRED, "Which side the vehicle belongs on.")
    polygon: tuple[Any, ...] = setting((), "Its corners, in order.")
    centre: Any = setting(None, "Or the middle of a circle.")
    radius: float | None = setting(None, "The circle's (m).", above=0)

    def __post_init__(self) -> None:
        circle = self.centre is not None and self.radius is not None
        if circle == bool(self.polygon) or 0 < len(self.polygon) < 3:
            raise SettingError("polygon", "expected 3 corners or more, or a centre and a radius")

    def corners(self, origin: Origin | None) -> Array:
        """The zone's corners, (corners, 2), in m.

        A circle's polygon errs on the side that the vehicle belongs on.
        """
        if self.polygon or self.radius is None:
            return np.array([_point("polygon", corner, origin) for corner in self.polygon])
        angles = np.arange(_CIRCLE_SIDES) * math.tau / _CIRCLE_SIDES
        radius = self.radius / (math.cos(math.pi / _CIRCLE_SIDES) if self.keep == "outside" else 1)
        ring = radius * np.transpose([np.cos(angles), np.sin(angles)])
        return np.asarray(ring + _point("centre", self.centre, origin))


def zones_of(
    zones: Sequence[Zone], origin: Origin | None, axes: Axes, fence: Array | None = None
) -> Polygons:
    """The limit that holds a vehicle to `zones`, and to the outline of any `fence`."""
    if not axes.spatial:
        raise SettingError("zones", "are for vehicles")
    polygons, names = [], [f"safety.zones[{index}]" for index in range(len(zones))]
    for index, zone in enumerate(zones):
        with schema.section(f"zones[{index}]"):
            polygons.append((zone.corners(origin), zone.keep == "inside"))
    if fence is not None:
        polygons, names = [*polygons, (outline(fence), True)], [*names, "safety.fence"]
    return Polygons(polygons, names)


def _point(key: str, given: Any, origin: Origin | None) -> Any:
    if isinstance(given, dict):
        return east_north(key, schema.convert(key, given, Origin, {}), origin)
    return schema.convert(key, given, tuple[float, float], {})
