"""How fast, how tightly and how steeply a torpedo is asked to go."""

import math
from typing import NamedTuple

from dps_ros.errors import SettingError
from dps_ros.maths.compiled import kernel
from dps_ros.robots.marine.torpedo.settings import TorpedoSettings
from dps_ros.robots.marine.torpedo.sheet import TorpedoSheet

_PLANNED_RADIUS_FACTOR = 1.5
"""A planned turn's radius over the tightest. The margin is for a current, and for steering."""
_PLANNED_PITCH_SHARE = 0.7
"""The share of the pitch limit that a plan may use. The rest is for a current, and for steering."""
_STOPPED_SPEED = 0.25
"""The speed below which a coasting torpedo counts as stopped (m/s)."""


class ManoeuvringLimits(NamedTuple):
    """A torpedo's manoeuvring limits, which planning and guidance keep to."""

    least: float
    """The least speed that it is asked for (m/s)."""
    cruise: float
    """The cruise speed (m/s)."""
    top: float
    """The top speed (m/s)."""
    tightest: float
    """The radius of the tightest turn (m)."""
    radius: float
    """The radius of a planned turn (m)."""
    run_in: float
    """The straight distance in which it settles before a line (m)."""
    steepest: float
    """The steepest planned slope, as rise over horizontal distance."""
    heading_gain: float
    """The yaw rate commanded for each radian of heading error (1/s)."""
    glide: float
    """The distance in which the speed falls to 1/e without thrust (m)."""
    lag: float
    """The propeller's time constant (s)."""

    def too_steep(self, slope: float) -> str:
        """The message that refuses a line of this `slope` (rise over horizontal distance)."""
        asked, most = (math.degrees(math.atan(gradient)) for gradient in (slope, self.steepest))
        return f"it would climb or dive at {asked:.0f}°, and this torpedo can fly {most:.0f}°"


def agility_of(sheet: TorpedoSheet, given: TorpedoSettings) -> ManoeuvringLimits:
    """The manoeuvring limits of a data sheet, with the overrides of the section `task`."""
    geometry, hull, tightest = sheet.geometry, sheet.properties, sheet.layout.tightest
    assert geometry.cruise_speed is not None
    assert geometry.least_speed is not None
    cruise = given.cruise_speed or geometry.cruise_speed
    if cruise > sheet.top_speed:
        raise SettingError("cruise_speed", f"is above its top speed of {sheet.top_speed:.3g} m/s")
    least = given.least_speed or geometry.least_speed
    if least >= cruise:
        key = "least_speed" if given.least_speed else "cruise_speed"
        raise SettingError(
            key, f"its least speed of {least:.3g} m/s must be below its cruise speed"
        )
    radius = given.turning_radius or _PLANNED_RADIUS_FACTOR * tightest
    if radius < tightest:
        raise SettingError("turning_radius", f"is below the {tightest:.3g} m of its tightest turn")
    glide = (hull.mass + hull.added_mass[0]) / hull.quadratic_drag[0]
    steepest = math.tan(_PLANNED_PITCH_SHARE * hull.pitch_limit)
    return ManoeuvringLimits(
        least,
        cruise,
        sheet.top_speed,
        tightest,
        radius,
        given.run_in or tightest,
        steepest,
        given.heading_gain,
        glide,
        hull.propeller_lag,
    )


@kernel
def coasting(agility: ManoeuvringLimits, speed: float) -> float:
    """The distance that a torpedo coasts (m) once its propeller is cut at `speed` (m/s)."""
    return agility.lag * speed + agility.glide * math.log(max(speed / _STOPPED_SPEED, 1.0))
