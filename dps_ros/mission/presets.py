"""Put a robot, its controller, its limits and its goal together, with its own defaults."""

import dataclasses
from contextlib import suppress
from typing import Any

from dps_ros.config import schema
from dps_ros.control.goal_task import GoalTask
from dps_ros.control.safety_limits import given_fence, rate_limits
from dps_ros.control.settings import RobotSafety, RobotTaskSettings, check_points
from dps_ros.control.site import Site
from dps_ros.control.task import RobotTask
from dps_ros.control.zones import zones_of
from dps_ros.controllers import Controller
from dps_ros.controllers.base import CONTROLLERS
from dps_ros.controllers.pid import PdGains
from dps_ros.errors import SettingError, users_code
from dps_ros.goals.base.goal import GOALS
from dps_ros.mission import plant
from dps_ros.mission.document import Reader
from dps_ros.mission.named_places import HERE, placed, set_aside, start_of
from dps_ros.robots.robot import Robot


def read_robot_task(reader: Reader, robot_class: type[Robot]) -> GoalTask:
    """Build a robot's task and goal from the sections `task`, `controller` and `safety`.

    The robot's `preset` supplies the defaults.
    """
    given = reader.given["task"]
    robot_class = robot_class.variant(given)
    preset = robot_class.preset
    defaults = {"goal": RobotTaskSettings.goal, **preset.get("task", {})}
    if given.get("legs") or given.get("plan"):
        defaults["goal"] = "legs"
    is_real = plant.is_real(reader.given["plant"])
    with schema.section("task"):
        _settle_goal(given, defaults["goal"], reader.given["plant"], is_real=is_real)
        goal_class = GOALS.load(given["goal"])
        goal_class = robot_class.goals.get(goal_class, goal_class)
        _require_goal_keys(goal_class.Settings)
    if goal_class.Settings.duration is None:  # It works its own out.
        defaults.pop("duration", None)
    places = set_aside(given)
    classes = [RobotTaskSettings, robot_class.Settings, goal_class.Settings]
    settings, robot_settings, goal_settings = reader.read("task", classes, defaults)
    controller = _read_controller(reader, robot_class, 1 / settings.control_rate)
    (safety,) = reader.read("safety", [RobotSafety], preset.get("safety"))
    with schema.section("task"):
        robot = robot_class(robot_settings)
    with schema.section("safety"):
        if safety.fence:
            check_points("fence", safety.fence, robot.axes.names)
        rate_limits(safety, robot.axes)
        given_fence(safety, robot.axes)
    with schema.section("task"):
        start = start_of(places.get("start"), settings, robot)
        placed_settings = dataclasses.replace(settings, start=start)
        task = RobotTask(placed_settings, safety, robot, controller, is_real=is_real)
    with schema.section("safety"):
        _confine(task, safety, settings, robot)
    for key, value in places.items():
        reader.settle(f"task.{key}", value=value)
    if "task.target" in reader.keys and (is_real or given["goal"] == "hold"):
        reader.settle("task.target", default=None)  # So that a file that we write states it.
    with schema.section("task"):
        goal_settings = placed(goal_settings, places, task)
        if is_real and places.get("start") == HERE and settings.here is None:
            with suppress(SettingError):  # The goal is checked once the robot has been found.
                task.reference(goal_class, goal_settings)
            return GoalTask(task, task.unchecked_reference(goal_class, goal_settings, None))
        return GoalTask(task, task.reference(goal_class, goal_settings))


def _confine(
    task: RobotTask, safety: RobotSafety, settings: RobotTaskSettings, robot: Robot
) -> None:
    """Give `task` its zones, and its site if the fence is in a frame of its own."""
    if safety.frame and not (robot.axes.spatial and safety.fence):
        raise SettingError("frame", "is for a vehicle's safety.fence, and its zones")
    if safety.zones or safety.frame:
        fence = task.fence.corners if safety.frame else None
        zones = zones_of(safety.zones, settings.origin, robot.axes, fence)
        task.confine(zones)
        task.site = Site(task.fence, zones) if safety.frame else None


def _settle_goal(
    task: dict[str, Any], usual: str, wiring: dict[str, Any], *, is_real: bool
) -> None:
    """Fill in the section `task`'s goal, and the target and start that go with it.

    A hold with no target stays where it is, and a real robot inherits no example's target.
    """
    is_aimless = is_real and usual != "legs" and "target" not in task
    task["goal"] = GOALS.canonical(task.get("goal", "hold" if is_aimless else usual))
    if "target" in task or task["goal"] not in ("hold", "reach", "carry"):
        return
    if task["goal"] == "hold":
        task["target"] = "start"
        if is_real and ("start" not in task or str(wiring.get("reset")).lower() == "none"):
            task["start"] = HERE
    elif is_real:
        raise SettingError("target", "is missing; a real robot has no default for it")


def _require_goal_keys(cls: Any) -> None:
    needed = {"radius", "duration", "features"}
    if not (dataclasses.is_dataclass(cls) and needed <= set(schema.keys(cls))):
        raise SettingError("goal", "its Settings must be a dataclass derived from GoalSettings")


def _read_controller(reader: Reader, robot_class: type[Robot], period: float) -> Controller:
    """Build the base controller. The robot's gains are the defaults of any that has `PdGains`."""
    gains = dict(robot_class.preset.get("controller", {}))
    if robot_class.is_from_paper:  # The PD's gains hold whichever controller is chosen.
        gains = schema.dump(PdGains()) | gains
    usual = "autopilot" if plant.takes_setpoints(reader.given["plant"]) else gains.get("name", "pd")
    name = reader.choose("controller", CONTROLLERS.canonical, usual)
    if name == "autopilot" and not plant.takes_setpoints(reader.given["plant"]):
        cause = "autopilot needs plant.command: setpoint; choose another, such as pd"
        raise SettingError("controller.name", cause)
    with schema.section("controller"):
        cls = CONTROLLERS.load(name)
    built_in = issubclass(cls.Settings, PdGains)
    (settings,) = reader.read("controller", [cls.Settings], gains if built_in else None)
    with users_code("controller.name"):
        controller: Controller = cls(settings, period)
    return controller
