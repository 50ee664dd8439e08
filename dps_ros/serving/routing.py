"""Give a goal that lies behind a zone a way round it."""

from dataclasses import replace
from typing import Any

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.errors import InputError, SettingError
from dps_ros.execution.orders import OWN_GOAL, Order
from dps_ros.goals.legs import Leg, Legs
from dps_ros.goals.orbit import Orbit
from dps_ros.limits.visibility import FreeSpace
from dps_ros.maths.arrays import Array


def routed(task: RobotTask, order: Order) -> Order:
    """Add a way round the zones to each leg's first place; `InputError` if there is none.

    A route's own lines stay as they are given, and so does a closed one or a leg with a `via`.
    """
    if order.legs == OWN_GOAL or (free := FreeSpace.among(task.limits)) is None:
        return order
    try:
        goal = order.reference(task).goal
    except SettingError:  # Its check will name the key.
        return order
    assert isinstance(goal, Legs)
    legs = [*order.legs]
    for number, leg in {leg.number: leg for leg in reversed(goal.legs)}.items():
        keys = legs[number - 1]
        if "via" not in keys and (end := _first_place(leg)) is not None and free.contains(end):
            legs[number - 1] = _with_way(task, free, keys, leg.goal.start, end)
    return replace(order, legs=tuple(legs))


def _first_place(leg: Leg) -> Array | None:
    if isinstance(leg.goal, Orbit):
        return leg.goal.first_corner
    settings = leg.goal.settings
    if getattr(settings, "closed", False):  # It would end where the way round does.
        return None
    places = getattr(settings, "waypoints", None) or getattr(settings, "points", None)
    place = places[0] if places else getattr(settings, "target", None)
    return np.array(place) if isinstance(place, tuple) else None


def _with_way(
    task: RobotTask, free: FreeSpace, keys: dict[str, Any], start: Array, end: Array
) -> dict[str, Any]:
    handling, is_route = task.robot.handling, "waypoints" in keys or "points" in keys
    if (is_route or handling.starts_under_way) and not free.is_crossed(start, end):
        return keys
    if (way := free.way(start, end, handling.clearances)) is None:
        where, least = end.round(2).tolist(), handling.clearances[-1]
        raise InputError(f"no way to {where} keeps {least:.2g} m from safety.zones and the fence")
    if is_route or handling.starts_under_way:  # The last stretch is the leg's own.
        return keys | {"via": way[:-1].tolist()}
    # Left to itself, a controller that is at its limit on one axis takes a bent way.
    if len(way) == 1 and free.is_open(start, end):
        return keys
    return {"speed": task.top_base_speed / 2} | keys | {"via": way.tolist()}
