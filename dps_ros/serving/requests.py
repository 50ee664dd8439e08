"""Goals as they arrive: text, a pose or a path. None of them can name code."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dps_ros.config import schema
from dps_ros.config.text_files import MAX_BYTES
from dps_ros.config.yaml_text import parse_yaml
from dps_ros.control.reference import Reference
from dps_ros.control.settings import DurationError
from dps_ros.control.task import RobotTask
from dps_ros.errors import InputError, SettingError
from dps_ros.execution.orders import OWN_GOAL, Order
from dps_ros.goals.base.goal import TargetGoal
from dps_ros.goals.legs import Legs
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission

FramePose = Callable[[], Array]
"""A function that gives the present 4 by 4 pose of a frame in the mission's."""

_WITH_SPEED = ("route", "path", "hold", "orbit", "follow")
"""The kinds of leg that take a `speed`."""
_PLACE_KEYS = {"route": "waypoints", "path": "points", "orbit": "centre"}
"""The key to blame for a bad place, by the kind of leg, where that is not `target`."""
_LONGEST_ID = 200
"""The most characters in a goal's id."""
_ID = re.compile(
    r"""(?:^|[\s{,])["']?id["']? *: *("(?:[^"\\]|\\.){0,9999}"|'[^']*'|[^\s,}][^,}#\n]{0,9999})""",
    re.IGNORECASE,
)
"""The key `id` and its value. No leg has such a key."""
MOST_LEGS = 1000
"""The most legs in one goal."""
MOST_POINTS = 20_000
"""The most points in a path or a trajectory that comes as a message."""
_FASTEST = 2.0
"""The top speed with a following current, as a multiple of the command's limit."""


@dataclass(frozen=True)
class Request:
    """A goal that has yet to be checked."""

    id: Any
    legs: tuple[dict[str, Any], ...] = ()
    fault: str = ""
    """Why it is rejected already."""
    until_there: bool = False
    """Whether its duration is to be what the way takes."""
    is_approved: bool = False
    """Whether it needs no further yes, since it repeats a goal that has had one."""
    frame_id: str = ""
    """The name of the frame that its legs are in, until they have been put into the mission's."""
    frame: FramePose | None = None
    """The frame that it is to stay put in, if that may move."""
    stream: Literal["poses", "routes"] | None = None
    """The kind of topic that it came on, if a later message there may move it."""
    is_replanned: bool = False
    """Whether it is a route that may begin behind a robot which is on the last one."""


def from_text(text: str, unnamed: str) -> Request:
    """Parse a goal from YAML or JSON. A malformed one gives a request with a `fault`.

    The text has a leg's keys or `legs`, and may have a `frame` and an `id`, by default `unnamed`.
    """
    name = id_in(text, unnamed)
    try:
        if len(text) > MAX_BYTES:
            raise InputError(f"it is longer than {MAX_BYTES:,} characters")
        keys = parse_yaml(text, "the goal").data
        if not isinstance(keys, dict):
            raise InputError("expected keys and values, such as {goal: hold, duration: 10}")
        given = keys.pop("id", None)
        if not isinstance(given, str | int | None) or len(str(given)) > _LONGEST_ID:
            raise SettingError(
                "id", f"expected a short text or a whole number, got {schema.brief(given)}"
            )
        name = unnamed if given is None else given
        frame = schema.convert("frame", keys.pop("frame", ""), str, {})
        if "legs" not in keys:
            return Request(name, (keys,), frame_id=frame)
        if keys.get("goal") == "legs":
            del keys["goal"]
        schema.refuse_unknown(keys, ["legs", "speed", "radius"])
        legs = schema.convert("legs", keys.pop("legs"), tuple[dict[str, Any], ...], {})
        if len(legs) > MOST_LEGS:
            raise SettingError("legs", f"are {len(legs):,}, and the limit is {MOST_LEGS:,}")
        moving = [_kind(leg) in _WITH_SPEED for leg in legs]
        radius = {key: value for key, value in keys.items() if key == "radius"}
        whole = ((keys if moves else radius) | leg for leg, moves in zip(legs, moving, strict=True))
        return Request(name, tuple(whole), frame_id=frame)
    except InputError as error:
        return Request(name, fault=str(error))


def id_in(text: str, unnamed: str) -> Any:
    """The id of a goal that may be malformed or too large, so that its sender gets the answer."""
    if found := _ID.search(text):
        with suppress(InputError):
            given = parse_yaml(found[1], "id").data
            if isinstance(given, str | int) or (isinstance(given, float) and math.isfinite(given)):
                return given
    return unnamed


def from_pose(name: str, place: list[float], heading: float | None) -> Request:
    """Make the request to go to `place` (m), face `heading` (rad), and stay."""
    leg = {"goal": "carry", "target": place, "heading": "start" if heading is None else heading}
    return Request(name, (leg,), until_there=True)


def from_path(name: str, places: list[list[float]], *, turns: bool) -> Request:
    """Make the request to follow `places` (m) once. A robot that `turns` faces along them."""
    leg = {"goal": "route", "waypoints": places, "heading": "track" if turns else "start"}
    return Request(name, (leg,), is_replanned=True)


def with_defaults(request: Request, mission: Mission) -> tuple[dict[str, Any], ...]:
    """Return a request's legs, with the mission's radius, speed and duration as defaults."""
    if request.legs is OWN_GOAL:
        return OWN_GOAL
    own, task = mission.reference.goal.settings, mission.robot_task
    speed = getattr(own, "speed", None)
    if not task.axes.spatial:
        speed = speed or task.safety.max_command / 10
    elif task.robot.goals.get(Legs, Legs).Settings.speed:  # Otherwise it has a speed of its own.
        speed = min(speed or math.inf, task.safety.max_command / 2)
    legs = []
    for leg in request.legs:
        kind = _kind(leg)
        usual = {} if kind == "dock" else {"radius": own.radius}
        if kind in _WITH_SPEED:
            usual["speed"] = speed
        if kind in ("reach", "carry") and isinstance(mission.reference.goal, TargetGoal):
            usual["duration"] = own.duration
        legs.append(usual | leg)
    return tuple(legs)


def checked(task: RobotTask, bounds: RobotTask, order: Order, conditions: Any) -> Reference:
    """Build an order's reference, or raise `InputError` if it is out of bounds or of reach.

    Args:
        task: The task, within whose limits the goal must end.
        bounds: The same task, with limits that admit the robot where it is.
        order: The goal to check.
        conditions: The model parameters under which it must be possible.
    """
    if order.legs == OWN_GOAL:
        return order.reference(task)
    if not task.can_pursue and (kinds := {"follow", "dock"} & set(map(_kind, order.legs))):
        raise SettingError("goal", f"{min(kinds)} is for a vehicle that hovers, or an arm's tool")
    try:
        reference = bounds.reference(*order.goal(bounds))
        if bounds is not task:
            task.check_return(reference)
        assert isinstance(reference.goal, Legs)
        for leg in reference.goal.legs:
            way = np.abs(np.subtract(leg.goal.reference(np.zeros(1)), leg.goal.start)).max()
            if way - leg.goal.length_scale > _FASTEST * task.safety.max_command * leg.goal.duration:
                raise SettingError("target", f"is out of reach in {leg.goal.duration:g} s")
        task.check_conditions(reference, conditions)
    except SettingError as error:
        key = error.key.removeprefix("legs[0].") if len(order.legs) == 1 else error.key
        if key == "legs" and len(order.legs) == 1:
            key = _PLACE_KEYS.get(_kind(order.legs[0]), "target")
            key = "duration" if isinstance(error, DurationError) else key
        if key == "seabed_depth":
            raise InputError(f"simulation.seabed_depth: {error.cause}") from None
        raise SettingError(key, error.cause) from None
    reference.starts_anywhere = True
    reference.face(order.current, order.crab)
    return reference


def _kind(leg: dict[str, Any]) -> str:
    return str(leg.get("goal")).strip().lower()
