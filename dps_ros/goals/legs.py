"""A mission of several goals, one after the other."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from dps_ros.config import schema
from dps_ros.config.schema import Triple, setting
from dps_ros.errors import SettingError, users_code
from dps_ros.goals.base.goal import (
    GOALS,
    SHARE_OF_ERROR,
    SHARE_OF_TIME,
    Features,
    Goal,
    Tracking,
    Workspace,
    features_setting,
)
from dps_ros.goals.base.motion import Motion
from dps_ros.goals.base.places import KEEP, places_in_metres
from dps_ros.goals.base.pursuing import Pursuing
from dps_ros.goals.dock import Dock
from dps_ros.goals.hold import Hold
from dps_ros.goals.route import Route, RouteSettings
from dps_ros.maths.arrays import Array, Mask

_APPROACH = "approach"
_COURSE_SECONDS = 1e-3
"""The time over which a leg's last course is taken (s)."""
_TIME_TOLERANCE = 1e-6
"""A time this near to a leg's beginning belongs to that leg (s)."""


@dataclass(frozen=True)
class LegsSettings:
    """The keys of `legs`."""

    legs: tuple[dict[str, Any], ...] = setting(
        (),
        "Each has a shipped `goal` and its keys, and may have a `via`, an `altitude` (m) and a "
        "`climb_time` (s).",
    )
    plan: str | None = setting(
        None, "A ground station's `.plan` or `QGC WPL 110` file, in place of `legs`."
    )
    speed: float = setting(0.25, "For the legs that give none (m/s).", at_least=1e-6)
    radius: float = setting(1.0, "For the legs that give none (m).", above=0)
    duration: float | None = setting(
        None, "The length of an episode (s). By default the legs'.", above=0, at_most=86400
    )
    features: Features = features_setting("constant", "reference_velocity", "preview")


class Vertical(NamedTuple):
    """A leg's terrain following: its altitude, and how it gets there."""

    altitude: float = math.nan
    """The altitude over the seabed (m); NaN for the reference's height, infinite to keep it."""
    climb_time: float = 0.0
    """The least time for an even change of height (s); 0 for at once, infinite for never."""

    @classmethod
    def taken_from(cls, keys: dict[str, Any]) -> "Vertical":
        """Remove `altitude` and `climb_time` from a leg's `keys`, and parse them."""
        altitude, climb_time = (
            schema.convert(key, keys.pop(key, None), hint, {"above": 0, "at_most": 86400})
            for key, hint in (
                ("altitude", float | Literal["keep"] | None),
                ("climb_time", float | Literal["never"] | None),
            )
        )
        return cls(
            math.inf if altitude == KEEP else altitude or math.nan,
            math.inf if climb_time == "never" else climb_time or 0.0,
        )

    @property
    def is_even(self) -> bool:
        """Whether the height changes evenly over the leg."""
        return 0 < self.climb_time < math.inf


class Leg(NamedTuple):
    """A goal within a mission."""

    number: int
    """The number, from 1, of the mission's leg that this is or leads up to."""
    kind: str
    goal: Goal
    begins: float
    """The leg's start in the mission's time (s)."""
    vertical: Vertical = Vertical()

    @property
    def name(self) -> str:
        """The leg's number and kind, such as "2 hold"."""
        return f"{self.number} {self.kind}"

    @property
    def is_judged(self) -> bool:
        """Whether the leg can fail the mission. An approach to a leg cannot."""
        return self.kind != _APPROACH

    def is_missed(self, motion: Motion) -> bool:
        """Whether the leg has failed, given its own part of a motion."""
        return self.is_judged and self.goal.succeeded(motion) is False


class Legs(Goal):
    """A sequence of goals: minus the RMS distance if each is scored so, or else a weighted sum."""

    Settings = LegsSettings
    reference_key = duration_key = "legs"

    def __init__(self, settings: LegsSettings, workspace: Workspace) -> None:
        super().__init__(settings, workspace)
        self.legs: list[Leg] = []
        self._place, self._course, self._time = self.start, workspace.course, 0.0
        for index, keys in enumerate(settings.legs):
            with schema.section(f"legs[{index}]"):
                self._add_given_leg(index + 1, dict(keys))
        if not self.legs:
            raise SettingError("legs", "expected a list of goals, such as [{goal: hold}]")
        self._begins = np.array([leg.begins for leg in self.legs])
        self.duration = settings.duration or self._time
        self.length_scale = min(leg.goal.length_scale for leg in self.legs)
        self._earning_seconds = sum(
            leg.goal.duration for leg in self.legs if not isinstance(leg.goal, Tracking)
        )
        self.averages = not self._earning_seconds

    def reference(self, times: Array) -> Array:
        places = np.empty((len(times), len(self.start)))
        for leg, rows in self._split(times):
            places[rows] = leg.goal.reference((times[rows] - leg.begins).clip(0, leg.goal.duration))
        return places

    def heading(self, times: Array) -> Array:
        """The heading at each time (rad). A leg that gives none keeps the last leg's."""
        headings, last = np.empty(len(times)), np.nan
        for leg, rows in self._split(times):
            given = leg.goal.heading(
                np.append(times[rows] - leg.begins, leg.goal.duration - _TIME_TOLERANCE)
            )
            values = np.broadcast_to(last if given is None else given, len(rows) + 1)
            headings[rows], last = values[:-1], values[-1]
        return headings

    def rotations(self, times: Array) -> Array | None:
        return self._joined(times, [leg.goal.rotations for leg in self.legs])

    def postures(self, times: Array) -> Array | None:
        return self._joined(times, [leg.goal.postures for leg in self.legs])

    def altitude_over_seabed(self, times: Array) -> Array:
        return np.asarray(np.take([leg.vertical.altitude for leg in self.legs], self._index(times)))

    def time_to_climb(self, times: Array) -> Array:
        ends = [
            leg.begins + leg.goal.duration if leg.vertical.is_even else leg.vertical.climb_time
            for leg in self.legs
        ]
        return np.asarray((np.take(ends, self._index(times)) - times).clip(0))

    def scored_lines(self, times: Array) -> Array | None:
        whole = np.zeros((len(times), 4))
        for leg, rows in self._split(times):
            if (given := leg.goal.scored_lines(times[rows] - leg.begins)) is not None:
                whole[rows] = given
        return whole if whole.any() else None

    def leaps_within(self, times: Array, period: float) -> Mask:
        gaps = self.reference(self._begins) - self.reference(self._begins - 2 * _TIME_TOLERANCE)
        leaps = np.cumsum(np.abs(gaps).max(axis=1) > 100 * _TIME_TOLERANCE)
        return np.asarray(leaps[self._index(times)] < leaps[self._index(times + period)])

    def score(self, motion: Motion) -> Array:
        if self.averages:
            return -motion.rms_shares()
        rewards = np.zeros(len(motion.times) - 1)
        for leg, first, part in self.parts(motion):
            own, last = np.atleast_1d(leg.goal.score(part)), first + len(part.times) - 1
            rewards[last - len(own) : last] += own * self._weight(leg)
        return rewards

    def score_text(self, motion: Motion) -> str:
        if len(self.legs) == 1:
            return self.legs[0].goal.score_text(motion)
        return Tracking.rms_text(motion) if self.averages else super().score_text(motion)

    def price_of(self, reward: float) -> float:
        return (
            SHARE_OF_ERROR * abs(reward) if self.averages else SHARE_OF_TIME * self._earning_seconds
        )

    def succeeded(self, motion: Motion) -> bool:
        return not any(leg.is_missed(part) for leg, _, part in self.parts(motion))

    def shortfall(self, motion: Motion) -> str:
        leg, part = next((leg, part) for leg, _, part in self.parts(motion) if leg.is_missed(part))
        text = leg.goal.shortfall(part)
        return text if len(self.legs) == 1 else f"in leg {leg.name} {text}"

    @property
    def worst_score(self) -> float:
        furthest = -self.workspace.diameter()
        if self.averages:
            return furthest
        return sum(min(leg.goal.worst_score, furthest) * self._weight(leg) for leg in self.legs)

    def parts(self, motion: Motion) -> Iterator[tuple[Leg, int, Motion]]:
        """Each leg that `motion` has a step of, with its first row and its part of the motion."""
        if len(self.legs) == 1:
            yield self.legs[0], 0, motion
            return
        owners = self._index(motion.progress)
        for index in np.unique(owners).tolist():
            first, end = np.searchsorted(owners, [index, index + 1]).tolist()
            if end - first > 1:
                yield self.legs[index], first, motion.part(first, end - 1)

    def _weight(self, leg: Leg) -> float:
        """The weight of a leg's score.

        An error of one radius costs all that the other legs can earn, so no leg is given up.
        """
        if not isinstance(leg.goal, Tracking):
            return 1.0
        return self._earning_seconds / leg.goal.length_scale

    def _index(self, times: Array) -> Any:
        """The index of the leg that each of `times` belongs to."""
        return (np.searchsorted(self._begins, times + _TIME_TOLERANCE, side="right") - 1).clip(0)

    def _split(self, times: Array) -> Iterator[tuple[Leg, Any]]:
        """Each leg, with the indices of its own `times`."""
        owners = self._index(times)
        rows = np.argsort(owners, kind="stable")
        edges = np.searchsorted(owners[rows], np.arange(1, len(self.legs)))
        return zip(self.legs, np.split(rows, edges), strict=True)

    def _joined(
        self, times: Array, samplers: list[Callable[[Array], Array | None]]
    ) -> Array | None:
        """The legs' samples as one table; None if no leg gives any.

        A leg that gives none keeps the last one's, and before the first they are NaN.
        """
        whole = last = None
        for (leg, rows), sample in zip(self._split(times), samplers, strict=True):
            given = sample(np.append(times[rows] - leg.begins, leg.goal.duration))
            if given is not None:
                whole = np.full((len(times), *given.shape[1:]), np.nan) if whole is None else whole
                whole[rows], last = given[:-1], given[-1]
            elif whole is not None:
                whole[rows] = last
        return whole

    def _add_given_leg(self, number: int, keys: dict[str, Any]) -> None:
        """Parse one of the mission's legs, and add it with any approach that it needs."""
        kinds = [name for name in GOALS.table if name != "legs"]  # And so never a user's code.
        kind = schema.choose("goal", keys.pop("goal", None), kinds)
        workspace, shipped = self.workspace, GOALS.load(kind)
        cls = workspace.own_goals.get(shipped, shipped)
        given = {key: keys[key] for key in ("altitude", "climb_time") if key in keys}
        vertical, taken = Vertical.taken_from(keys), schema.keys(cls.Settings)
        if "features" in keys:
            raise SettingError("features", "are the same for all legs; give them under `task`")
        shared = {key: getattr(self.settings, key) for key in ("speed", "radius")}
        shared["target"] = self._place.tolist()
        if self.legs and isinstance(self.legs[-1].goal, Pursuing):
            raise SettingError("goal", "cannot come after a follow or a dock, which ends anywhere")
        keys = places_in_metres(keys, self.start, self._place, workspace.origin)
        via = schema.convert("via", keys.pop("via", ()), tuple[Triple, ...], {})
        speed = keys.get("speed", shared["speed"])
        if "speed" not in taken and (cls is Hold or via):
            keys.pop("speed", None)
        defaults = {key: value for key, value in shared.items() if key in taken}
        if cls is Dock:  # It has a speed and a radius of its own kind.
            defaults = {}
        settings = schema.parse(cls.Settings, defaults | keys)
        if shipped is Route and not settings.lawnmower and self._is_here(settings.waypoints):
            if vertical.is_even:  # All of its way is the seabed's.
                hold = {"goal": "hold", "duration": vertical.climb_time, "radius": settings.radius}
                self._add_given_leg(number, given | hold)
            return
        if cls is Hold and math.dist([self._place, *via][-1], settings.target) > settings.radius:
            via = (*via, settings.target)
        elif cls is Hold:
            schema.convert_field(RouteSettings, "speed", speed)
        if via:
            self._approach(number, via, speed, settings, vertical)
        self._add(number, kind, cls, settings, vertical)

    def _approach(self, number: int, via: Any, speed: Any, goal: Any, vertical: Vertical) -> None:
        """Add a route through the points `via`, up to a leg with the settings `goal`."""
        cls, heading = self.workspace.own_goals.get(Route, Route), getattr(goal, "heading", "start")
        if heading in ("centre", "target"):
            heading = "start"
        way = {"waypoints": via, "speed": speed, "radius": goal.radius}
        route = schema.parse(cls.Settings, way | {"heading": schema.plain(heading)})
        self._add(number, _APPROACH, cls, route, vertical)

    def _is_here(self, waypoints: Any) -> bool:
        """Whether all `waypoints` are where the robot already is, as a plan may begin or return."""
        return bool(len(self.settings.legs) > 1 and waypoints) and np.allclose(
            waypoints, self._place, 0
        )

    def _add(
        self, number: int, kind: str, cls: type[Goal], settings: Any, vertical: Vertical
    ) -> None:
        workspace = replace(self.workspace, start=self._place, course=self._course)
        if self.legs and workspace.joints:
            end = np.array([self.legs[-1].goal.duration])
            turns, postures = self.legs[-1].goal.rotations(end), self.legs[-1].goal.postures(end)
            joints = replace(workspace.joints, start=None if postures is None else postures[0])
            rotation = self.legs[-1].goal.workspace.rotation if turns is None else turns[0]
            workspace = replace(workspace, joints=joints, rotation=rotation)
        goal = cls(settings, workspace)
        if isinstance(goal, Route) and vertical.is_even and not settings.duration:
            slowed = settings.speed * min(goal.duration / vertical.climb_time, 1.0)
            goal = cls(replace(settings, speed=slowed), workspace)
        self.legs.append(Leg(number, kind, goal, self._time, vertical))
        self._place = np.reshape(goal.reference(np.array([goal.duration])), -1)
        before = np.reshape(goal.reference(np.array([goal.duration - _COURSE_SECONDS])), -1)
        east, north, _ = self._place - before
        self._course = math.atan2(north, east) if east or north else self._course
        self._time += goal.duration


def pursuing_leg(goal: Goal) -> Leg | None:
    """The last leg of `goal` if that follows or docks at a target; else None."""
    last = goal.legs[-1] if isinstance(goal, Legs) else Leg(1, "", goal, 0.0)
    return last if isinstance(last.goal, Pursuing) else None


def scores_of(goal: Goal, motion: Motion) -> dict[str, str]:
    """The scores in their own units: under "" the whole's, and for several legs each one's."""
    with users_code("task.goal"):
        scores = {"": goal.score_text(motion)}
    if isinstance(goal, Legs) and len(goal.legs) > 1:
        for leg, _, part in goal.parts(motion):
            missed = ", missed" if leg.is_missed(part) else ""
            scores[leg.name] = leg.goal.score_text(part) + missed
    return scores


def score_lines(predicted: dict[str, str], measured: dict[str, str]) -> list[str]:
    """A line for the whole and for each leg, from two results of `scores_of`, if any."""
    lines = []
    for name in predicted | measured:
        both = (("predicted", predicted.get(name)), ("measured", measured.get(name)))
        text = "; ".join(f"{kind} {score}" for kind, score in both if score)
        lines.append(f"leg {name}: {text}" if name else text)
    return lines
