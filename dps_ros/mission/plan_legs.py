"""A plan's items as legs, by the rules of ArduSub's AUTO mode (`commands_logic.cpp`)."""

import cmath
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from dps_ros.errors import InputError
from dps_ros.goals.base.places import KEEP, Origin, east_north
from dps_ros.mission.plan_commands import Command, in_order
from dps_ros.mission.plan_files import GroundStationPlan, Item
from dps_ros.mission.plan_steering import OFF_THE_EARTH, Steering, from_compass

_UNDER_SURFACE = (3, 6)
"""The `MAV_FRAME`s that are relative to home, which ArduSub keeps at the surface."""
_OVER_TERRAIN = (10, 11)
"""The `MAV_FRAME`s whose altitude is above the seabed."""
_TURN_SECONDS = 8.0
"""The time for a hovering vehicle to turn right round (s)."""
_LEAST_CLIMB_TIME = 2.0
"""The shortest time for a change of height whose size only the seabed decides (s)."""


@dataclass(frozen=True)
class PlanContext:
    """What a plan needs from the rest of the mission to be turned into legs."""

    origin: Origin
    start: tuple[float, float, float] | None
    """The start (x, y, z) in m; None if it is only known once the robot has been found."""
    speed: float
    """The speed of the legs before the plan gives one (m/s)."""
    lift_speed: float
    """How fast a reference follows the seabed (m/s)."""
    seabed_depth: float
    """The believed depth of the seabed (m), which times changes between depth and altitude."""


@dataclass(frozen=True)
class _Height:
    """Where a leg is to end vertically."""

    depth: float
    """The depth of the leg's reference, from which the seabed may lift the vehicle (m)."""
    expected: float
    """The depth that the vehicle will have, if the seabed is as believed (m)."""
    altitude: float | str | None = None
    """The leg's key of that name."""
    is_lifted: bool = False
    """Whether the seabed has had a say since the last depth that was given."""
    is_the_starts: bool = False
    """Whether `depth` is that of the start, and so perhaps a guess."""


def legs_of(
    plan: GroundStationPlan, context: PlanContext
) -> tuple[list[dict[str, Any]], list[str]]:
    """The value of `task.legs`, and notes on where it differs from the plan."""
    flight = _Flight(context)
    try:
        for item in in_order(plan.items):
            if not flight.take(item):
                break
    except InputError as error:
        raise InputError(f"{plan.path}: {error}") from None
    if not flight.legs:
        raise InputError(f"{plan.path}: has no waypoint")
    return flight.legs, [
        f"{plan.path.name}: item {', '.join(map(str, sorted(numbers)))}: {remark}"
        for remark, numbers in flight.remarks.items()
    ]


class _Flight:
    """A builder of legs from items. Waypoints in a row make one route, if they are flown alike."""

    def __init__(self, context: PlanContext) -> None:
        self.legs: list[dict[str, Any]] = []
        self.remarks: dict[str, set[int]] = {}
        self._context, self._steering = context, Steering()
        self._point = complex(*context.start[:2]) if context.start else None
        """East and north, where the last leg has ended (m); None if that is not known."""
        self._place: Origin | None = None
        depth = -context.start[2] if context.start else 0.0
        self._height = self._first_height = _Height(depth, depth, is_the_starts=True)
        self._heading: float | None = None

    def take(self, item: Item) -> bool:
        """Add what the item does, and say whether the mission goes on after it."""
        if Steering.takes(item):
            self._steering.queue(item)
        elif item.command == Command.NAV_TAKEOFF:
            self._remark(item.number, "a take-off is passed over, as by ArduSub")
        elif item.command > Command.NAV_LAST:
            self._remark(item.number, "passed over, since only the vehicle's motion is commanded")
        else:
            self._steering.run(self._place, self._heading)
            try:
                self._navigate(item)
            except InputError as error:
                raise InputError(f"item {item.number}: {error}") from None
            for number in self._steering.end_command():
                self._remark(number, "never run, since its leg ends before its condition is met")
        return item.command != Command.NAV_LOITER_UNLIM

    def _remark(self, number: int, remark: str) -> None:
        self.remarks.setdefault(remark, set()).add(number)

    def _navigate(self, item: Item) -> None:
        match item.command:
            case Command.NAV_WAYPOINT | Command.NAV_SPLINE_WAYPOINT | Command.NAV_LOITER_TIME:
                # Ground stations leave the yaw at 0 or empty unless it is set.
                has_yaw = item.command == Command.NAV_WAYPOINT and abs(item.param4) > 0
                yaw = from_compass(item.param4) if has_yaw else None
                self._go_to(item.place, self._height_of(item), yaw, item.param1)
                if item.command == Command.NAV_SPLINE_WAYPOINT:
                    self._remark(item.number, "a spline is flown straight; ArduSub would skip it")
            case Command.NAV_LOITER_UNLIM:
                self._go_to(item.place, self._height_of(item), hold=_TURN_SECONDS)
            case Command.NAV_LOITER_TURNS:
                self._circle(item)
            case Command.NAV_LAND:
                self._land(item)
            case Command.NAV_RETURN_TO_LAUNCH:
                self._return()
            case Command.NAV_DELAY if item.param1 > 0:
                self._hold(item.param1)
            case Command.NAV_DELAY:
                raise InputError("a delay until a time of day cannot be flown; give its seconds")
            case _:
                raise InputError(f"its command, MAV_CMD {item.command}, cannot be flown")

    def _land(self, item: Item) -> None:
        self._height_of(item)  # It is not flown, but ArduSub skips an item where it is wrong.
        if item.place:
            self._go_to(item.place, replace(self._height, altitude=None))
        self._go_to(None, _Height(0.0, 0.0))

    def _return(self) -> None:
        """Return to launch: to the start, or to the plan's own home at the start's depth."""
        if (home := self._steering.home) is None:
            self._go_to("start", self._first_height)
        elif self._context.start:
            self._go_to(home, replace(self._first_height, is_the_starts=False))
        else:
            raise InputError("a return to the plan's home has no depth; make it a waypoint")

    def _height_of(self, item: Item) -> _Height:
        """Where an item ends vertically. An altitude of 0 keeps the present one, in its frame."""
        now, altitude = self._height, item.altitude
        if math.isnan(altitude):
            raise InputError("its altitude is empty")
        if not item.is_on_earth:
            raise InputError(OFF_THE_EARTH)
        if item.frame in _UNDER_SURFACE:
            if altitude > 0:
                raise InputError(f"it is {altitude:g} m above the surface; a depth is negative")
            return _Height(-altitude, -altitude) if altitude else replace(now, altitude=None)
        if item.frame not in _OVER_TERRAIN:
            cause = f"its frame, MAV_FRAME {item.frame}, is one that ArduSub does not fly"
            raise InputError(f"{cause}; make its altitude relative to home or to the terrain")
        if altitude < 0:
            raise InputError(f"its altitude over the terrain is {altitude:g} m")
        if not altitude:
            return replace(now, altitude=now.altitude or KEEP, is_lifted=True)
        expected = max(self._context.seabed_depth - altitude, 0.0)
        return replace(now, expected=expected, altitude=altitude, is_lifted=True)

    def _go_to(
        self, place: Origin | str | None, height: _Height, yaw: float | None = None, hold: float = 0
    ) -> None:
        """Fly straight to a place, to the `start` or to that height here; then `hold` (s)."""
        end = self._point_of(place)
        level = 0.0 if place is None else _distance(self._point, end)
        if self._steering.is_waiting:
            level = self._run_conditions(end, level, height, yaw)
        heading = self._heading_key(yaw)
        seconds = math.hypot(level, height.depth - self._height.depth) / self._speed
        turns = isinstance(heading, float) and heading != self._heading
        turns_there = turns and not seconds >= _TURN_SECONDS
        way = place if isinstance(place, str) else _waypoint(place, height)
        # A leg that is too short for its turn would fail on its heading.
        self._route(way, end, level, height, "start" if turns_there and seconds >= 0 else heading)
        if place:
            self._place = place if isinstance(place, Origin) else None
        self._hold(max(_TURN_SECONDS, hold) if turns_there else hold, yaw)

    def _run_conditions(
        self, end: complex | None, level: float, height: _Height, yaw: float | None
    ) -> float:
        """Fly up to each point where a waiting command runs. Return the level way left (m)."""
        steering = self._steering
        is_guessed = self._height.is_the_starts and not self._context.start
        if self._point is None or end is None or is_guessed:
            raise InputError("a condition needs a waypoint with a place and a depth before it")
        while steering.is_waiting:
            now = self._height
            length = math.hypot(level, height.depth - now.depth)
            speed = self._speed_for(level, height.depth - now.depth)
            way = min(steering.delay * speed, max(length - steering.distance, 0.0))
            if way >= length:
                steering.delay -= length / speed
                break
            if way and "climb_time" in self._vertical_keys(height, 0):
                raise InputError("a condition cannot end amid a change to or from an altitude")
            if way:
                share = way / length
                point = self._point + share * (end - self._point)
                depth = now.depth + share * (height.depth - now.depth)
                part = height if height.is_lifted else _Height(depth, depth)
                waypoint = [point.real, point.imag, -depth]
                self._route(waypoint, point, share * level, part, self._heading_key(yaw))
                level *= 1 - share
            steering.run(self._place, self._heading)
        return level

    def _route(
        self, waypoint: Any, end: complex | None, level: float, height: _Height, heading: Any
    ) -> None:
        """Add a waypoint to the last route, or begin a new one if it is flown differently.

        `level` is the horizontal distance to it (m), or NaN if that is not known.
        """
        descent = height.depth - self._height.depth
        leg = {"goal": "route", "heading": heading} | self._vertical_keys(height, descent)
        if (speed := self._speed_for(level, descent)) != self._speed or self._has_speed:
            leg["speed"] = speed
        last = self.legs[-1] if self.legs else {}
        if last == leg | {"waypoints": last.get("waypoints")} and not _is_climb(leg):
            last["waypoints"].append(waypoint)
        else:
            self.legs.append(leg | {"waypoints": [waypoint]})
        if isinstance(heading, float):
            self._heading = heading
        elif heading == "track" and level > 0 and end is not None and self._point is not None:
            self._heading = cmath.phase(end - self._point)
        elif heading != "start" and level != 0:
            self._heading = None
        self._point, self._height = end, height

    def _hold(self, seconds: float, yaw: float | None = None) -> None:
        """Add holds for `seconds`, split wherever a waiting command runs."""
        steering = self._steering
        while seconds > 0:
            part = 0 if steering.distance > 0 else min(steering.delay, seconds)
            if part:
                leg = {"goal": "hold", "duration": part} | self._vertical_keys(self._height, 0)
                if (heading := self._heading_key(yaw)) != "track":
                    leg["heading"] = heading
                    self._heading = heading if isinstance(heading, float) else None
                self.legs.append(leg)
            seconds -= part
            if seconds:
                steering.run(self._place, self._heading)

    def _circle(self, item: Item) -> None:
        """Add an orbit that faces its centre.

        ArduSub stores whole metres and, from one on, whole turns.
        """
        if not abs(item.param3) >= 1 or not item.param1 > 0:
            raise InputError("a circle needs its turns, and a radius of at least 1 m")
        radius = float(math.floor(abs(item.param3)))
        turns = math.floor(item.param1) or item.param1
        if (radius, turns) != (abs(item.param3), item.param1):
            self._remark(item.number, "its radius and turns are rounded down, as by ArduSub")
        turns = -math.copysign(turns, item.param3)  # A positive radius is clockwise.
        height, centre = self._height_of(item), self._point_of(item.place)
        self._reach_circle(centre, radius, height)
        leg = {"goal": "orbit", "centre": _waypoint(item.place, height), "distance": radius}
        if self._has_speed:
            leg["speed"] = self._speed
        keys = self._vertical_keys(height, 0)
        if _is_climb(keys):
            del keys["climb_time"]  # It would last for all of the circle.
        self.legs.append(leg | {"turns": turns} | keys)
        if self._point is not None and centre is not None:
            bearing = cmath.phase(self._point - centre) + math.tau * turns
            self._point = centre + cmath.rect(radius, bearing)
        self._height, self._heading, self._place = height, None, None

    def _reach_circle(self, centre: complex | None, radius: float, height: _Height) -> None:
        """Fly to a circle's edge, if the orbit's own way there would exceed a vertical speed."""
        edge, level = self._point, 0.0
        if self._point is not None and centre is not None:
            edge = centre + cmath.rect(radius, cmath.phase(self._point - centre))
            level = abs(edge - self._point)
        if self._speed_for(level, height.depth - self._height.depth) < self._speed:
            way = _waypoint(None, height) if edge is None else [edge.real, edge.imag, -height.depth]
            self._route(way, edge, level, height, "start")

    def _vertical_keys(self, height: _Height, descent: float) -> dict[str, Any]:
        """The vertical keys of a leg to `height`, whose reference descends by `descent` (m)."""
        now = self._height
        keys: dict[str, Any] = {} if height.altitude is None else {"altitude": height.altitude}
        if height.is_lifted and height.altitude is None:
            return {"climb_time": "never"}
        is_as_before = (height.altitude, height.is_lifted) == (now.altitude, now.is_lifted)
        if is_as_before or height.altitude == KEEP:
            return keys
        change = height.expected - now.expected
        limit = self._steering.speeds.get("descent" if change > 0 else "climb", math.inf)
        seconds = max(abs(change) / limit, abs(change - descent) / self._context.lift_speed)
        return keys | {"climb_time": round(max(seconds, _LEAST_CLIMB_TIME), 3)}

    def _point_of(self, place: Origin | str | None) -> complex | None:
        start = self._context.start
        if isinstance(place, str):
            return complex(*start[:2]) if start else None
        return complex(*east_north("place", place, self._context.origin)) if place else self._point

    def _heading_key(self, yaw: float | None) -> Any:
        commanded = self._steering.heading
        return next(heading for heading in (commanded, yaw, "track") if heading is not None)

    @property
    def _has_speed(self) -> bool:
        return "level" in self._steering.speeds

    @property
    def _speed(self) -> float:
        return self._steering.speeds.get("level", self._context.speed)

    def _speed_for(self, level: float, descent: float) -> float:
        """The speed (m/s) along a line so far level and down (m), within the vertical speeds."""
        limit = self._steering.speeds.get("descent" if descent > 0 else "climb", math.inf)
        if not descent:
            return self._speed
        length = abs(descent) if math.isnan(level) else math.hypot(level, descent)
        return min(self._speed, limit * length / abs(descent))


def _waypoint(place: Origin | None, height: _Height) -> dict[str, Any]:
    depth = KEEP if height.is_the_starts else height.depth
    return (asdict(place) if place else {}) | {"depth": depth}


def _distance(start: complex | None, end: complex | None) -> float:
    return math.nan if start is None or end is None else abs(end - start)


def _is_climb(keys: dict[str, Any]) -> bool:
    return isinstance(keys.get("climb_time"), float)
