"""Circle a place, as around a pile or a riser."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.errors import SettingError
from dps_ros.goals.base.goal import Features, features_setting
from dps_ros.goals.base.heading import LookAt, heading_setting
from dps_ros.goals.base.polyline import arc_around
from dps_ros.goals.route import Route, RouteHeading
from dps_ros.maths.arrays import Array

_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class OrbitSettings:
    """The keys of `orbit`."""

    centre: Triple = setting(REQUIRED, "The middle of the circle, which is level (m, ENU).")
    distance: float = setting(REQUIRED, "From there to the circle (m).", at_least=0.01)
    speed: float = setting(0.25, "The speed along the circle (m/s).", at_least=1e-6)
    turns: float = setting(
        1.0,
        "How many, anticlockwise from above; clockwise if negative.",
        at_least=-100,
        at_most=100,
    )
    heading: float | Literal["centre", "start", "track", "free"] | LookAt = heading_setting(
        "centre", "towards the `centre`, along the `track`, "
    )
    radius: float = setting(1.0, "It succeeds if the error always stays below this (m).", above=0)
    duration: float | None = setting(
        None, "The length of an episode (s). By default the orbit's.", above=0, at_most=86400
    )
    features: Features = features_setting("constant", "reference_velocity", "preview")

    def __post_init__(self) -> None:
        if not self.turns:
            raise SettingError("turns", "must not be 0")


class Orbit(Route):
    """An orbit: a route to the nearest point of a circle, and then along the circle."""

    Settings = OrbitSettings
    reference_key = "centre"

    def _corners(self) -> Array:
        settings, centre = self.settings, np.array(self.settings.centre)
        east, north, _ = self.start - centre
        bearing = math.atan2(north, east)
        entry = centre + settings.distance * np.array([math.cos(bearing), math.sin(bearing), 0])
        circle = arc_around(entry, centre, _UP, math.tau * settings.turns)
        return np.vstack([self.start, entry, circle])

    @property
    def _heading(self) -> RouteHeading:
        given: RouteHeading | Literal["centre"] = self.settings.heading
        if given == "centre":  # An arm's tool has no heading.
            return "start" if self.workspace.joints else LookAt(self.settings.centre)
        return given
