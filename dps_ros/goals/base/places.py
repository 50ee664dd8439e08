"""Places as people give them: in metres, in latitude and longitude, or from the start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from dps_ros.config import schema
from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array

KEEP = "keep"
"""The word, in place of a depth or an altitude, that keeps the present one."""
FURTHEST = 100_000.0
"""The greatest distance from the origin (m).

Beyond it the frame's plane is no map, and a sign is probably wrong.
"""


@dataclass(frozen=True)
class Origin:
    """A point on the Earth, in WGS 84."""

    latitude: float = setting(REQUIRED, "North of the equator (°).", at_least=-90, at_most=90)
    longitude: float = setting(REQUIRED, "East of Greenwich (°).", at_least=-180, at_most=360)


@dataclass(frozen=True)
class _Depth:
    depth: float | Literal["keep"] = setting(
        REQUIRED, "Below the surface (m), or `keep` for that of the place before.", at_least=0
    )


@dataclass(frozen=True)
class _Geodetic(_Depth, Origin):
    pass


@dataclass(frozen=True)
class _Relative:
    from_start: Triple = setting(REQUIRED, "East, north and up from the start (m).")


def east_north(key: str, point: Origin, origin: Origin | None) -> tuple[float, float]:
    """The east and north of `point` from `origin` (m), in the azimuthal equidistant projection."""
    if origin is None:
        raise SettingError(key, "is in latitude and longitude, and so needs task.origin")
    try:
        from geographiclib.geodesic import Geodesic
    except ImportError:
        raise SettingError(key, "latitudes need `pip install geographiclib`") from None
    geodesic = Geodesic.WGS84.Inverse(
        origin.latitude, origin.longitude, point.latitude, point.longitude
    )
    if geodesic["s12"] > FURTHEST:
        raise SettingError(key, f"is {geodesic['s12'] / 1e3:,.0f} km from task.origin")
    azimuth = math.radians(geodesic["azi1"])
    return geodesic["s12"] * math.sin(azimuth), geodesic["s12"] * math.cos(azimuth)


def in_metres(key: str, place: Any, start: Array, last: Any, origin: Origin | None) -> Any:
    """The place as a list in the mission's frame (m). Any other value comes back as it is.

    What it leaves out is that of `last`, the place before it.
    """
    if isinstance(place, str) and place.strip().lower() == "start":
        return start.tolist()
    if not isinstance(place, dict):
        return place
    if "from_start" in place:
        return (start + schema.convert(key, place, _Relative, {}).from_start).tolist()
    point = schema.convert(key, place, _Depth if place.keys() == {"depth"} else _Geodetic, {})
    east, north, up = schema.convert(key, last, Triple, {})
    if isinstance(point, Origin):
        east, north = east_north(key, point, origin)
    return [east, north, up if point.depth == KEEP else -point.depth]


def places_in_metres(
    keys: Mapping[str, Any], start: Array, last: Array, origin: Origin | None
) -> dict[str, Any]:
    """A goal's keys, with its places as `in_metres` gives them. The goal begins at `last` (m)."""
    plain, before = dict(keys), last.tolist()
    for key in ("via", "waypoints"):
        if isinstance(keys.get(key), list):
            plain[key] = []
            for place in keys[key]:
                before = in_metres(key, place, start, before, origin)
                plain[key].append(before)
    for key in keys.keys() & {"target", "centre", "look_at"}:
        plain[key] = in_metres(key, keys[key], start, before, origin)
    if isinstance(keys.get("heading"), dict):
        with schema.section("heading"):
            plain["heading"] = places_in_metres(keys["heading"], start, last, origin)
    return plain


def check_orientation(values: tuple[float, ...]) -> None:
    """Refuse the key `orientation` unless it is three angles or a quaternion."""
    if len(values) != 3 and not (len(values) == 4 and abs(math.hypot(*values) - 1) < 0.01):
        cause = "expected roll, pitch and yaw (rad), or a unit quaternion's x, y, z and w"
        raise SettingError("orientation", f"{cause}; got {list(values)}")
