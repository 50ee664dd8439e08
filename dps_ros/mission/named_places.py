"""Resolve the places under `task` that are not given in metres, such as `here` or a latitude."""

import dataclasses
from typing import Any

import numpy as np

from dps_ros.config import schema
from dps_ros.control.settings import RobotTaskSettings, check_points, start_region
from dps_ros.control.task import RobotTask
from dps_ros.errors import SettingError
from dps_ros.goals.base.goal import GOALS
from dps_ros.goals.base.places import in_metres, places_in_metres
from dps_ros.robots.robot import Robot

HERE = "here"


def set_aside(given: dict[str, Any]) -> dict[str, Any]:
    """Remove from the section `task` the places that are not in metres, and return them by key."""

    def is_named(place: Any) -> bool:
        return isinstance(place, dict) or str(place).strip().lower() == "start"

    if str(given.get("start")).strip().lower() == HERE:
        given["start"] = HERE
    points = given.get("waypoints")
    taken = schema.keys(GOALS.load(given["goal"]).Settings) if given["goal"] in GOALS.table else []
    named = {
        "start": given.get("start") == HERE or isinstance(given.get("start"), dict),
        "target": "target" in taken and is_named(given.get("target")),
        "centre": "centre" in taken and is_named(given.get("centre")),
        "heading": "heading" in taken
        and isinstance(heading := given.get("heading"), dict)
        and is_named(heading.get("look_at")),
        "waypoints": "waypoints" in taken
        and isinstance(points, list)
        and any(map(is_named, points)),
    }
    return {key: given.pop(key) for key, is_so in named.items() if is_so}


def start_of(given: Any, settings: RobotTaskSettings, robot: Robot) -> Any:
    """The start in the robot's coordinates, from the value `given` that `set_aside` took out.

    If none was, or it is `here` and the robot has not been found yet, the usual start stands in.
    """
    if given is None:
        return settings.start
    if given != HERE:
        if "from_start" in given or not robot.axes.spatial:
            raise SettingError("start", "expected a list of values, or `here`")
        return tuple(in_metres("start", given, np.zeros(3), [0, 0, 0], settings.origin))
    if settings.here is not None:
        check_points("here", settings.here, robot.axes.names)
        return settings.here
    fits = np.shape(settings.start)[-1] == robot.axes.count
    return settings.start if fits else (0.0,) * robot.axes.count


def placed(goal_settings: Any, places: dict[str, Any], task: RobotTask) -> Any:
    """The goal's settings, with the places that were set aside in metres."""
    if not (keys := {key: value for key, value in places.items() if key != "start"}):
        return goal_settings
    middle = start_region(task.settings.start, task.axes.names).mean(axis=0, keepdims=True)
    start, cls = task.robot.space.places_of(middle)[0], type(goal_settings)
    plain = places_in_metres(keys, start, start, task.settings.origin)
    return dataclasses.replace(
        goal_settings,
        **{key: schema.convert_field(cls, key, place) for key, place in plain.items()},
    )
