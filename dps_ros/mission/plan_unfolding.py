"""Put a plan's legs and zones into the mission that names it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from dps_ros.config import schema
from dps_ros.config.schema import Triple
from dps_ros.control.settings import RobotSafety
from dps_ros.control.terrain import LIFT_SPEED
from dps_ros.errors import InputError, SettingError
from dps_ros.goals.base.places import Origin, east_north, in_metres
from dps_ros.goals.legs import LegsSettings
from dps_ros.mission.named_places import HERE
from dps_ros.mission.plan_commands import Command
from dps_ros.mission.plan_files import GroundStationPlan
from dps_ros.mission.plan_legs import PlanContext, legs_of
from dps_ros.mission.plant import is_real


def unfold_plan(plan: GroundStationPlan, data: dict[str, Any]) -> list[str]:
    """Write a plan's legs, origin and zones into a mission's unchecked `data`.

    Returns:
        Notes on where the legs differ from the plan.
    """
    task, safety = data["task"], _section(data, "safety")
    if task.get("legs"):
        raise SettingError("task.plan", "stands in place of task.legs; give only one of them")
    if is_real(_section(data, "plant")):
        task.setdefault("start", HERE)  # As AUTO mode does.
        if not task.get("origin"):
            cause = "needs task.origin, where the robot's odometry has its 0"
            raise SettingError("task.plan", cause)
    elif not task.get("origin"):
        task["origin"] = asdict(_origin_of(plan))
    context = _context(data)
    try:
        task["legs"], notes = legs_of(plan, context)
    except InputError as error:
        raise SettingError("task.plan", str(error)) from None
    task["plan"] = None
    if plan.zones and isinstance(zones := safety.get("zones") or [], list):
        data["safety"] = safety | {"zones": zones + plan.zones}
    return notes


def _section(data: dict[str, Any], name: str) -> dict[str, Any]:
    return data[name] if isinstance(data.get(name), dict) else {}


def _origin_of(plan: GroundStationPlan) -> Origin:
    """The plan's home, or its first waypoint if that is out of range of the home.

    ArduSub replaces the home on arming, so a file's may be anywhere.
    """
    flown = (item for item in plan.items if item.command < Command.NAV_LAST)
    first = next(filter(None, (item.place for item in flown if item.is_on_earth)), plan.home)
    try:
        east_north("home", first, plan.home)
    except SettingError:
        return first
    return plan.home


def _context(data: dict[str, Any]) -> PlanContext:
    task = data["task"]
    with schema.section("task"):
        origin = schema.convert("origin", task["origin"], Origin, {})
        speed = schema.convert_field(LegsSettings, "speed", task.get("speed") or LegsSettings.speed)
        start = in_metres("start", task.get("start", [0, 0, 0]), np.zeros(3), [0, 0, 0], origin)
        is_one_place = isinstance(start, list) and not any(isinstance(row, list) for row in start)
        start = schema.convert("start", start, Triple, {}) if is_one_place else None
    with schema.section("safety"):
        given = _section(data, "safety").get("max_command", RobotSafety.max_command)
        max_command = schema.convert_field(RobotSafety, "max_command", given)
    with schema.section("simulation"):
        given = _section(data, "simulation").get("seabed_depth") or 0
        seabed_depth = schema.convert("seabed_depth", given, float, {})
    return PlanContext(origin, start, speed, LIFT_SPEED * max_command, seabed_depth)
