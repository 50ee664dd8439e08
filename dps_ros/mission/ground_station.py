"""Read a `.plan` of QGroundControl as legs and zones."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dps_ros.config.yaml_text import read_text
from dps_ros.errors import InputError

_MAX_BYTES = 20_000_000
# MAVLink's MAV_CMD and MAV_FRAME.
_WAYPOINT, _LOITER_TIME, _RETURN, _SPLINE, _CHANGE_SPEED = 16, 19, 20, 82, 178
_DELAYS = (93, 112)
_OF_CAMERAS = (203, 205, 206, 214, 530, 531, 532, 1000, 1001, 2000, 2001, 2500, 2501)
_ABSOLUTE, _RELATIVE, _OVER_TERRAIN = (0, 5), (3, 6), (10, 11)
_SURVEYS = ("survey", "corridorscan")


def read_plan(path: Path) -> dict[str, Any]:
    """Its `legs` and `zones` as a mission has them, and its `home`."""
    try:
        data = json.loads(read_text(path, _MAX_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not JSON: {error}") from None
    if not isinstance(data, dict) or data.get("fileType") != "Plan":
        raise InputError(f"{path}: is no plan of QGroundControl: its fileType is not 'Plan'")
    part = "mission"
    try:
        *home, height = map(float, data["mission"]["plannedHomePosition"])
        flight, number = _Flight(height), 0
        for item in _simple_items(data["mission"]["items"]):
            number = item.get("doJumpId", number + 1)
            part = f"item {number}"
            flight.take(item)
        part = "geoFence"
        zones = list(_zones(data.get("geoFence") or {}))
    except InputError as error:
        raise InputError(f"{path}: {part}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path}: {part}: lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise InputError(f"{path}: {part}: is damaged") from None
    if not flight.legs:
        raise InputError(f"{path}: has no waypoint")
    return {"legs": flight.legs, "zones": zones, "home": _point(home)}


def _simple_items(items: list[Any]) -> Iterator[dict[str, Any]]:
    """A survey stores the items that it is flown as. Any other pattern stays as it is."""
    for item in items:
        if str(item.get("complexItemType")).lower() in _SURVEYS:
            yield from item.get("TransectStyleComplexItem", {}).get("Items") or [item]
        else:
            yield item


class _Flight:
    """The legs of the items so far. Waypoints in a row make one route, if they are flown alike."""

    def __init__(self, home_height: float) -> None:
        self.legs: list[dict[str, Any]] = []
        self._home_height, self._depth = home_height, 0.0
        self._speed: dict[str, float] = {}
        self._altitude: dict[str, float] = {}

    def take(self, item: dict[str, Any]) -> None:
        if item.get("type") == "ComplexItem":
            kind = item.get("complexItemType")
            raise InputError(f"a {kind} with no stored waypoints cannot be flown")
        command, values = int(item["command"]), [*item["params"], *item.get("coordinate", ())]
        if command in (_WAYPOINT, _SPLINE, _LOITER_TIME):
            yaw = values[3] if command == _WAYPOINT else None
            self._go_to(item["frame"], yaw, *values[4:7])
            self._hold(values[0])
        elif command in _DELAYS:
            if values[0] < 0:
                raise InputError("a delay until a time of day cannot be flown")
            self._hold(values[0])
        elif command == _RETURN:
            self._altitude = {}
            self._extend("start", "track")
        elif command == _CHANGE_SPEED:
            if values[1] > 0 or values[1] == -2:  # The latter asks for the default.
                self._speed = {"speed": values[1]} if values[1] > 0 else {}
        elif command not in _OF_CAMERAS:
            raise InputError(f"its command, MAV_CMD {command}, cannot be flown")

    def _go_to(
        self, frame: int, yaw: Any, latitude: float, longitude: float, height: float
    ) -> None:
        if frame not in (*_ABSOLUTE, *_RELATIVE, *_OVER_TERRAIN):
            raise InputError(f"its frame, MAV_FRAME {frame}, cannot be flown")
        self._altitude = {"altitude": float(height)} if frame in _OVER_TERRAIN else {}
        if not self._altitude:
            self._depth = self._home_height * (frame in _ABSOLUTE) - height
        elif height <= 0:
            raise InputError(f"its altitude over the terrain is {height:g} m")
        if self._depth < 0:
            raise InputError(
                f"it is {-self._depth:g} m above the surface; a depth is negative there"
            )
        if latitude == longitude == 0:
            raise InputError("it has no latitude and longitude")
        # QGroundControl leaves the yaw at 0 or null unless it is set.
        heading = math.radians(90 - yaw) if yaw and math.isfinite(yaw) else "track"
        self._extend(_point([latitude, longitude]) | {"depth": self._depth}, heading)

    def _extend(self, place: Any, heading: float | str) -> None:
        leg = {"goal": "route", "heading": heading, **self._speed, **self._altitude}
        if self.legs and self.legs[-1] == leg | {"waypoints": self.legs[-1].get("waypoints")}:
            self.legs[-1]["waypoints"].append(place)
        else:
            self.legs.append(leg | {"waypoints": [place]})

    def _hold(self, seconds: float | None) -> None:
        if seconds and seconds > 0:
            self.legs.append({"goal": "hold", "duration": seconds, **self._altitude})


def _zones(fence: dict[str, Any]) -> Iterator[dict[str, Any]]:
    def keep(shape: dict[str, Any]) -> dict[str, str]:
        return {"keep": "inside" if shape.get("inclusion", True) else "outside"}

    for shape in [*fence.get("polygons", ()), *[fence] * bool(fence.get("polygon"))]:
        yield keep(shape) | {"polygon": list(map(_point, shape["polygon"]))}
    for shape in fence.get("circles", ()):
        circle = shape["circle"]
        yield keep(shape) | {"centre": _point(circle["center"]), "radius": circle["radius"]}


def _point(pair: list[float]) -> dict[str, float]:
    return {"latitude": float(pair[0]), "longitude": float(pair[1])}
