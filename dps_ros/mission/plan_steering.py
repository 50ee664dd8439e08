"""The speeds and the heading that a mission's DO and CONDITION commands ask for."""

import collections
import math
from dataclasses import asdict
from typing import Any

from dps_ros.errors import InputError
from dps_ros.goals.base.places import Origin
from dps_ros.mission.plan_commands import Command
from dps_ros.mission.plan_files import Item

_LOOKING = (Command.DO_SET_ROI, Command.DO_SET_ROI_LOCATION, Command.DO_SET_ROI_NONE)
_CONDITIONS = (Command.CONDITION_DELAY, Command.CONDITION_DISTANCE)
_STEERING = (*_LOOKING, Command.CONDITION_YAW, Command.DO_CHANGE_SPEED, Command.DO_SET_HOME)
_SPEED_TYPES = {0: "level", 1: "level", 2: "climb", 3: "descent"}
_DEFAULT_SPEED = -2
"""The speed that asks for the vehicle's default."""
OFF_THE_EARTH = "its latitude or longitude is empty or out of range"


class Steering:
    """The state of a plan's DO and CONDITION commands, which are run as ArduSub runs them.

    They run in turn, while the next navigation command is flown. A condition holds back the
    commands after it, and never the vehicle.
    """

    def __init__(self) -> None:
        self.speeds: dict[str, float] = {}
        """The speeds that the plan has set, of `level`, `climb` and `descent` (m/s)."""
        self.home: Origin | None = None
        """Where a return leads, if that is not the start."""
        self.delay = math.inf
        """The time until the waiting commands run (s)."""
        self.distance = -math.inf
        """The distance from the end of the leg at which the waiting commands run (m)."""
        self._waiting = collections.deque[Item]()
        self._look_at: Origin | None = None
        self._heading: float | None = None

    @staticmethod
    def takes(item: Item) -> bool:
        """Whether the item is a DO or CONDITION command that this class runs."""
        return item.command in (*_CONDITIONS, *_STEERING)

    def queue(self, item: Item) -> None:
        """Keep a command for the next navigation command."""
        has_place = item.command in (Command.DO_SET_ROI, Command.DO_SET_ROI_LOCATION) or (
            item.command == Command.DO_SET_HOME and item.param1 != 1
        )
        if has_place and not item.is_on_earth:
            raise InputError(f"item {item.number}: {OFF_THE_EARTH}")
        if item.command in (*_CONDITIONS, Command.CONDITION_YAW) and math.isnan(item.param1):
            raise InputError(f"item {item.number}: its first parameter is empty")
        self._waiting.append(item)

    def run(self, place: Origin | None, heading: float | None) -> None:
        """Run the waiting commands up to a condition, at this place and heading (rad) if known."""
        self.delay, self.distance = math.inf, -math.inf
        while any(item.command in _STEERING for item in self._waiting):
            item = self._waiting.popleft()
            if item.command == Command.CONDITION_DELAY:
                self.delay = item.param1 if item.param1 > 0 else 0.0
                return
            if item.command == Command.CONDITION_DISTANCE:
                self.distance = item.param1
                return
            self._obey(item, place, heading)

    @property
    def is_waiting(self) -> bool:
        """Whether a condition holds back a command."""
        return math.isfinite(self.delay) or math.isfinite(self.distance)

    def end_command(self) -> list[int]:
        """Drop what lasts for one navigation command. Return the items that it has outrun."""
        dropped = [item.number for item in self._waiting if item.command in _STEERING]
        self._waiting.clear()
        self._heading = None
        return dropped

    @property
    def heading(self) -> float | dict[str, Any] | None:
        """The key `heading` of a leg; None if no command gives one."""
        if self._heading is None and self._look_at:
            return {"look_at": asdict(self._look_at) | {"depth": 0.0}}
        return self._heading

    def _obey(self, item: Item, place: Origin | None, heading: float | None) -> None:
        if item.command == Command.DO_CHANGE_SPEED:
            self._change_speed(item)
        elif item.command == Command.CONDITION_YAW:
            self._heading, self._look_at = _asked_heading(item, heading), None
        elif item.command == Command.DO_SET_HOME:
            if item.param1 != 1 and item.altitude:
                raise InputError(f"item {item.number}: a home must be at the surface, at 0 m")
            self.home = (item.param1 != 1 and item.place) or place
        else:
            self._heading = None
            self._look_at = None if item.command == Command.DO_SET_ROI_NONE else item.place

    def _change_speed(self, item: Item) -> None:
        if item.param1 not in _SPEED_TYPES:
            raise InputError(f"item {item.number}: its type of speed, {item.param1:g}, is unknown")
        kind = _SPEED_TYPES[int(item.param1)]
        if item.param2 > 0:
            self.speeds[kind] = item.param2
        elif item.param2 == _DEFAULT_SPEED:
            self.speeds.pop(kind, None)


def from_compass(degrees: float) -> float:
    """The ENU yaw (rad, from east towards north) of a compass heading (°, clockwise from north)."""
    return math.radians(90 - degrees)


def _asked_heading(item: Item, heading: float | None) -> float:
    """The yaw (rad) that a CONDITION_YAW asks for, which may be relative to `heading` (rad)."""
    if not item.param4 > 0:
        return from_compass(item.param1)
    if heading is None:
        cause = "its yaw is relative to a heading that the plan does not give"
        raise InputError(f"item {item.number}: {cause}; give an absolute one")
    return heading + math.radians(item.param1 if item.param3 < 0 else -item.param1)
