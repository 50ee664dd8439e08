"""The torpedo as a robot."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from dps_ros.config import schema
from dps_ros.errors import SettingError
from dps_ros.limits.base import Area, Limit
from dps_ros.maths.arrays import Array
from dps_ros.robots.marine.common import SeaAxes, SeaRobot
from dps_ros.robots.marine.sea import SeaPicture, sea_ranges
from dps_ros.robots.marine.sheets import contents_of
from dps_ros.robots.marine.six_degrees import check_seabed
from dps_ros.robots.marine.torpedo.agility import agility_of, coasting
from dps_ros.robots.marine.torpedo.goals import GOALS
from dps_ros.robots.marine.torpedo.handling import TorpedoHandling
from dps_ros.robots.marine.torpedo.model import TorpedoDynamics
from dps_ros.robots.marine.torpedo.room import rooms_within
from dps_ros.robots.marine.torpedo.settings import TorpedoConditions, TorpedoSettings
from dps_ros.robots.marine.torpedo.sheet import check_floats, check_properties, parse_sheet
from dps_ros.robots.marine.torpedo.space import TorpedoSpace

_RELATIVE_RANGES = {
    "thrust_coefficient": 0.1,
    "turn_feedforward": 0.4,
    "turn_gain": 0.6,
    "pitch_gain": 0.4,
}
"""The share by which each of these keys varies either way in the default ranges."""
_EXTRA_DELAY = 1.2
"""The range of extra sensor delay, which stands for all that may slow the steering (s)."""
_FENCE_TOP = 0.5
"""The height that a fence must reach, for waves and noise (m)."""


class Torpedo(SeaRobot):
    """The vehicle that `task.model` describes, if it has fins."""

    Settings = TorpedoSettings
    Conditions = TorpedoConditions
    goals = GOALS
    interfaces: ClassVar[Mapping[str, str]] = {"velocity": "cmd_vel", "fins": "fins"}
    preset: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "task": {"goal": "reach", "start": [0, 0, -5], "target": [60, 20, -5], "radius": 2.0},
        "controller": {"name": "los", "limit": 2.5},
        "safety": {
            "max_command": 2.5,
            "start_tolerance": 3.0,
            "max_jump": 2.0,
            "max_fix": 5.0,
            "probe_speed": 0.5,
        },
        "plant": {"home_timeout": 900.0},
    }

    def __init__(self, settings: TorpedoSettings) -> None:
        super().__init__(settings)
        contents = contents_of(settings.model)
        with schema.section("model"):
            self.sheet = parse_sheet(contents)
        self.agility = agility = agility_of(self.sheet, settings)
        self.axes = axes = SeaAxes(("heading", "roll", "pitch"))
        self.dynamics = TorpedoDynamics(axes, self.sheet, agility.cruise)
        self.space, self.handling = TorpedoSpace(axes, agility), TorpedoHandling(axes, agility)
        self.picture, self.thrusters = SeaPicture(self.space), 1 + len(self.sheet.layout.fins)

    def prepare(
        self, start: Array, period: float, fence: Array | None, rates: Array
    ) -> Array | None:
        if fence is not None and fence[1, 2] < _FENCE_TOP:
            cause = f"a stopped torpedo floats up, so safety.fence must reach z = {_FENCE_TOP:g}"
            raise SettingError("model", cause)
        return fence

    def fence_around(self, places: Array, margin: float) -> Array:
        """A fence with room for a circle and a path home anywhere, reaching above the surface."""
        agility = self.agility
        level = 4 * agility.radius + coasting(agility, 1.5 * agility.cruise)
        corners = super().fence_around(places, margin) + np.outer([-1, 1], [level, level, 0])
        corners[1, 2] = max(corners[1, 2], 4 * _FENCE_TOP)
        return np.asarray(corners.round(3))

    def room_within(self, area: Area) -> list[Limit]:
        return rooms_within(area, self.agility)

    def default_conditions(self) -> dict[str, Any]:
        return schema.dump(self.sheet.properties)

    def default_ranges(self, conditions: TorpedoConditions) -> dict[str, Any]:
        """The default ranges of the sea, the thrust and the steering response.

        Without the steering response, a search would tune the guidance too tightly.
        """
        ranges, delay = sea_ranges(conditions), conditions.sensor_delay
        if not conditions.layer_depth:
            del ranges["layer_depth"]
        for key, share in _RELATIVE_RANGES.items():
            ranges[key] = [
                round(getattr(conditions, key) * (1 + change), 9) for change in (-share, share)
            ]
        return ranges | {"sensor_delay": [delay, min(round(delay + _EXTRA_DELAY, 9), 5)]}

    def check(self, conditions: TorpedoConditions, places: Array) -> None:
        check_properties(self.sheet.geometry, conditions)
        check_floats(conditions)
        check_seabed(conditions, places)
        current = math.hypot(*conditions.current[:2])
        if current >= self.agility.top:
            raise SettingError(
                "current",
                f"is {current:.3g} m/s, and the torpedo's top speed {self.agility.top:.3g} m/s",
            )
