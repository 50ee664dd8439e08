"""The keys that every robot task has. A robot's preset may give them other defaults."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.config.ros_names import ROS_NAME
from dps_ros.config.schema import brief, setting
from dps_ros.control.zones import Zone
from dps_ros.errors import SettingError
from dps_ros.goals.base.places import Origin
from dps_ros.maths.arrays import Array
from dps_ros.robots.robot import DEFAULT_FENCE_MARGIN
from dps_ros.tasks.task import Safety

MAX_STEPS = 200_000
"""The most control periods in a reference."""
Point = tuple[float, ...]
"""A value for each of the robot's axes."""


@dataclass(frozen=True)
class RobotTaskSettings:
    """The keys under `task` that every robot has."""

    goal: str = setting("reach", "What is wanted: a goal's name, or `file.py:Class`.")
    start: Point | tuple[Point, Point] = setting(
        (0.0, 0.0, 0.0),
        "Where an episode begins (m, ENU; or an arm's joints in rad): a point, or the "
        "lowest and highest corner of a region, or `here` for wherever the robot is.",
    )
    here: Point | None = setting(
        None, "What `start: here` stands for. A run writes down where it found an external robot."
    )
    origin: Origin | None = setting(
        None, "The `latitude` and `longitude` of the frame's origin, for places that are given so."
    )
    control_rate: float = setting(10.0, "Commands a second (Hz).", at_least=1, at_most=1000)
    effort: float = setting(
        1.0,
        "The weight on thrust and on its change, in every search and plan. More spares the robot, "
        "and less tightens its control.",
        at_least=0,
        at_most=1000,
    )


@dataclass(frozen=True)
class RobotSafety(Safety):
    """The keys under `safety` for a robot."""

    max_stray: float | None = setting(
        1.0, "How far any parameter of an online trial may be from the current policy's.", above=0
    )
    max_correction: float = setting(
        1.0, "The limit on the correction, per axis (m/s or rad/s).", at_least=0
    )
    max_command: float = setting(
        0.5,
        "The limit on the command, per axis; for a manipulator at its tool and at its joints "
        "(m/s or rad/s).",
        above=0,
    )
    max_acceleration: float | tuple[float, ...] | None = setting(
        None,
        "The limit on how fast a command changes: one value, or one for each of its entries "
        "(m/s² or rad/s²). If null, a real arm has 4.",
        above=0,
    )
    max_jerk: float | tuple[float, ...] | None = setting(
        None,
        "The same for how fast that acceleration changes (m/s³ or rad/s³). If null, a real arm "
        "has 100.",
        above=0,
    )
    joint_limits: dict[str, Any] | None = setting(
        None,
        "MoveIt's `joint_limits.yaml`, whose limits hold too. It must have each steered joint.",
    )
    fence: tuple[Point, Point] | None = setting(
        None,
        "The lowest and highest corner of the box to stay in (m), or an arm's joint limits (rad). "
        f"If null, {DEFAULT_FENCE_MARGIN:g} beyond the start and the reference, more for a "
        "torpedo, or else the URDF's limits. A real vehicle's is then close around its goal.",
    )
    zones: tuple[Zone, ...] = setting(
        (), "Areas, as seen from above, that a vehicle must also keep inside or outside."
    )
    frame: str | None = setting(
        None,
        "For `dps serve`: the frame in TF that a vehicle's fence and zones are in, such as `map`. "
        "By default they are in the mission's.",
    )
    approve: bool = setting(
        False, "Announce each trial or goal, and wait for `dps/approve` or `dps/reject`."
    )
    start_tolerance: float = setting(
        0.3, "How far from the start an episode may begin, per axis (m or rad).", above=0
    )
    rest_tolerance: float = setting(
        0.1, "How fast the robot may move as an episode begins, per axis (m/s or rad/s).", above=0
    )
    heading_tolerance: float = setting(
        0.2,
        "How far from a heading that it was given a vehicle may end and succeed (rad).",
        above=0,
    )
    state_timeout: float = setting(
        0.4,
        "A longer silence, or gap between stamps, is an outage, and stops the robot (s).",
        above=0,
        at_most=60,
    )
    guard_timeout: float = setting(
        0.7,
        "If the controller node is silent for this long, the guard stops an external robot (s).",
        at_least=0.1,
        at_most=60,
    )
    max_jump: float = setting(
        0.5,
        "The scale by which an external robot's position and velocity may disagree. With no "
        "`max_fix`, it is also the largest step that a position may make (m or rad).",
        above=0,
    )
    max_fix: float = setting(
        2.5,
        "The largest step of an external vehicle's position that is taken for a fix, and blended "
        "in. A larger one that lasts stops it (m).",
        at_least=0,
    )
    max_uncertainty: float | None = setting(
        100.0,
        "A state whose covariance gives a larger standard deviation is not believed (m, m/s or "
        "rad). If null, covariances are not read.",
        above=0,
    )
    max_drop: float = setting(
        60.0,
        "A goal, a deployment, a hold or a closed route goes on after an outage of up to this "
        "long (s).",
        at_least=0,
        at_most=600,
    )
    stop_timeout: float = setting(
        10.0,
        "How long the stop is repeated to an external robot that is not seen to take it (s).",
        above=0,
        at_most=600,
    )
    stop_service: str | None = setting(
        None,
        "A service to call when an external robot is left alone: at the end, before a wait for a "
        "person, and by the guard.",
    )
    stop_request: dict[str, Any] | None = setting(
        None, "The fields of its request, such as `{custom_mode: POSHOLD}`."
    )
    probe: bool | None = setting(
        None,
        "Whether small pulses test how an external robot answers. If null, they do in each "
        "learning run, and otherwise until this wiring has passed.",
    )
    probe_speed: float = setting(
        0.2, "The size of those pulses, up to half of `max_command` (m/s or rad/s).", above=0
    )

    def __post_init__(self) -> None:
        if self.stop_service is not None and not ROS_NAME.fullmatch(self.stop_service):
            raise SettingError("stop_service", f"{brief(self.stop_service)} is no valid ROS name")
        if self.stop_request and self.stop_service is None:
            raise SettingError("stop_request", "needs safety.stop_service")
        try:
            json.dumps(self.stop_request, allow_nan=False)
        except (TypeError, ValueError):
            raise SettingError("stop_request", "expected finite numbers, text and truth") from None


def check_points(key: str, given: Any, axes: Sequence[str]) -> None:
    """Refuse a point, or a pair of them, that does not have a value for each axis."""
    for point in given if given and isinstance(given[0], tuple) else [given]:
        if len(point) != len(axes):
            expected = f"a list of {len(axes)} values ({', '.join(axes)})"
            raise SettingError(key, f"expected {expected}, got {brief(list(point))}")


def start_region(start: Any, axes: Sequence[str]) -> Array:
    """The lowest and the highest corner of a start, (2, axes). The start may be one point."""
    check_points("start", start, axes)
    region = np.broadcast_to(start, (2, len(axes)))
    if (region[0] > region[1]).any():
        raise SettingError("start", "expected the lowest corner first")
    return region


class DurationError(SettingError):
    """An episode that would last less than one control period, or more than `MAX_STEPS`."""


def count_steps(duration: float, control_rate: float, key: str) -> int:
    """The control periods in an episode, whose duration follows from the task's `key`."""
    steps = round(min(duration * control_rate, 2 * MAX_STEPS))
    if not 1 <= steps <= MAX_STEPS:
        cause = f"must last from 1 to {MAX_STEPS} periods of control_rate, and is {duration:g} s"
        raise DurationError(key, cause if key == "duration" else f"the episode {cause}")
    return steps
