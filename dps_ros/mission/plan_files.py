"""Read a ground station's mission: a `.plan` of QGroundControl, or a `QGC WPL 110` file."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dps_ros.config.text_files import read_text
from dps_ros.errors import InputError
from dps_ros.goals.base.places import Origin

MAX_ITEMS = 5000
"""The most items that a plan may have or fly. An autopilot itself stores about 700."""
_MAX_BYTES = 20_000_000
_SURVEYS = ("survey", "corridorscan")
_WPL_HEADER = re.compile(r"^\W*QGC\W+WPL\W+(\d+).*$", re.IGNORECASE | re.MULTILINE)
_WPL_FIELDS = 12


class Item(NamedTuple):
    """A MAVLink mission item. A parameter that is not set is NaN."""

    number: int
    """The item's sequence number, by which a jump names it."""
    command: int
    """A `MAV_CMD`."""
    frame: int
    """A `MAV_FRAME`."""
    param1: float
    param2: float
    param3: float
    param4: float
    latitude: float
    longitude: float
    altitude: float

    @property
    def is_on_earth(self) -> bool:
        """Whether the latitude and longitude are given, and within their ranges."""
        return abs(self.latitude) <= 90 and -180 <= self.longitude <= 360

    @property
    def place(self) -> Origin | None:
        """The latitude and longitude (°); None if both are 0, which means where the vehicle is."""
        if not (self.latitude or self.longitude):
            return None
        return Origin(self.latitude, self.longitude)


class GroundStationPlan(NamedTuple):
    """The contents of a ground station's mission file: its home, its items and its geofence."""

    path: Path
    home: Origin
    items: list[Item]
    zones: list[dict[str, Any]]
    """The geofence, as the key `safety.zones` takes it."""


def read_plan(path: Path) -> GroundStationPlan:
    """Read a `.plan` or a `QGC WPL 110` file. The contents tell which, whatever the suffix."""
    text = read_text(path, _MAX_BYTES)
    try:
        return _from_wpl(path, text) if _WPL_HEADER.search(text) else _from_json(path, text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _item(number: int, command: Any, frame: Any, parameters: Iterable[Any]) -> Item:
    if number > MAX_ITEMS:
        raise InputError(f"has more than the limit of {MAX_ITEMS:,} items")
    values = [math.nan if value is None else float(value) for value in parameters]
    if any(map(math.isinf, values)):
        raise InputError(f"item {number}: has a parameter that is infinite")
    return Item(number, int(command), int(frame), *values)


def _from_wpl(path: Path, text: str) -> GroundStationPlan:
    """Parse `QGC WPL 110`. Items count in their order, as they are uploaded; item 0 is home."""
    header = _WPL_HEADER.search(text)
    assert header is not None
    if header[1] != "110":
        raise InputError(f"is QGC WPL {header[1]}; save it as QGC WPL 110")
    first_line = text.count("\n", 0, header.end()) + 1
    home, items = None, list[Item]()
    for line, row in enumerate(text[header.end() :].split("\n"), first_line):
        if not (fields := _fields(row)):
            continue
        try:
            index, _, frame, command, *parameters = map(float, fields[: _WPL_FIELDS - 1])
            item = _item(len(items) + 1, command, frame, parameters)
        except InputError:
            raise
        except (ValueError, TypeError, OverflowError):
            cause = f"expected the {_WPL_FIELDS} numbers of an item"
            raise InputError(f"line {line}: {cause}") from None
        if index == 0 and home is None and not items:
            home = Origin(item.latitude, item.longitude)
        else:
            items.append(item)
    return GroundStationPlan(path, home or Origin(0.0, 0.0), items, [])


def _fields(row: str) -> list[str]:
    """The fields of a row. Tabs are the rule, but ground stations also take spaces and commas."""
    row = row.partition("#")[0].replace('"', " ").replace(";", " ")
    if len(row.split()) >= _WPL_FIELDS - 1:
        return [field.strip(",").replace(",", ".") for field in row.split()]
    return row.replace(",", " ").split()


def _from_json(path: Path, text: str) -> GroundStationPlan:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is neither QGC WPL 110 nor a .plan in JSON: {error}") from None
    if not isinstance(data, dict) or data.get("fileType") != "Plan":
        raise InputError("is no plan of QGroundControl: its fileType is not 'Plan'")
    part, items = "mission", list[Item]()
    try:
        latitude, longitude, _ = map(float, data["mission"]["plannedHomePosition"])
        for count, entry in enumerate(_simple_items(data["mission"]["items"]), 1):
            part = f"item {entry.get('doJumpId', count)}"
            if entry.get("type") == "ComplexItem":
                kind = entry.get("complexItemType")
                raise InputError(f"{part}: a {kind} with no stored waypoints cannot be flown")
            parameters = [*entry["params"], *entry.get("coordinate", ())]
            item = _item(count, entry["command"], entry["frame"], parameters)
            items.append(item._replace(number=int(entry.get("doJumpId", count))))
        part = "geoFence"
        zones = list(_zones(data.get("geoFence") or {}))
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{part}: lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise InputError(f"{part}: is damaged") from None
    return GroundStationPlan(path, Origin(latitude, longitude), items, zones)


def _simple_items(entries: list[Any]) -> Iterator[dict[str, Any]]:
    """A `.plan`'s entries, with each survey expanded into its stored items. Other patterns stay."""
    for entry in entries:
        if str(entry.get("complexItemType")).lower() in _SURVEYS:
            yield from entry.get("TransectStyleComplexItem", {}).get("Items") or [entry]
        else:
            yield entry


def _zones(fence: dict[str, Any]) -> Iterator[dict[str, Any]]:
    def keep(shape: dict[str, Any]) -> dict[str, str]:
        return {"keep": "inside" if shape.get("inclusion", True) else "outside"}

    first_version = [fence] if fence.get("polygon") else []
    for shape in [*fence.get("polygons", ()), *first_version]:
        yield keep(shape) | {"polygon": list(map(_point, shape["polygon"]))}
    for shape in fence.get("circles", ()):
        circle = shape["circle"]
        yield keep(shape) | {"centre": _point(circle["center"]), "radius": circle["radius"]}


def _point(pair: list[float]) -> dict[str, float]:
    return {"latitude": float(pair[0]), "longitude": float(pair[1])}
