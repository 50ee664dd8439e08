"""How fast, how tightly and how steeply a torpedo is asked to go."""

import math
from typing import NamedTuple

from dps_ros.errors import SettingError
from dps_ros.maths.compiled import kernel
from dps_ros.robots.marine.torpedo.settings import TorpedoSettings
from dps_ros.robots.marine.torpedo.sheet import TorpedoSheet

_PLANNED_TURN = 1.5  # Of its tightest. The rest is for a current, and for steering.
_PLANNED_SLOPE = 0.7  # Of its limit in pitch, likewise.
_ADRIFT = 0.25  # Below this speed it has stopped (m/s).


class Agility(NamedTuple):
    """In metres and seconds."""

    least: float
    cruise: float
    top: float
    tightest: float
    radius: float
    """That of a planned turn."""
    run_in: float
    """The straight way in which it settles before a line."""
    steepest: float
    """The rise of a planned line, for each metre that it goes level."""
    heading_gain: float
    glide: float
    """The way in which its speed falls to 1/e without thrust."""
    lag: float
    """Its propeller's."""

    def too_steep(self, slope: float) -> str:
        """What to say of a line with that rise for each metre."""
        asked, most = (math.degrees(math.atan(one)) for one in (slope, self.steepest))
        return f"it would climb or dive at {asked:.0f}°, and this torpedo can fly {most:.0f}°"


def agility_of(sheet: TorpedoSheet, given: TorpedoSettings) -> Agility:
    """From a data sheet, but for what the section `task` says."""
    geometry, hull, tightest = sheet.geometry, sheet.properties, sheet.layout.tightest
    assert geometry.cruise_speed is not None
    assert geometry.least_speed is not None
    if (cruise := given.cruise_speed or geometry.cruise_speed) > sheet.top_speed:
        raise SettingError("cruise_speed", f"is above its top speed of {sheet.top_speed:.3g} m/s")
    if (least := given.least_speed or geometry.least_speed) >= cruise:
        key = "least_speed" if given.least_speed else "cruise_speed"
        raise SettingError(
            key, f"its least speed of {least:.3g} m/s must be below its cruise speed"
        )
    if (radius := given.turning_radius or _PLANNED_TURN * tightest) < tightest:
        raise SettingError("turning_radius", f"is below the {tightest:.3g} m of its tightest turn")
    glide = (hull.mass + hull.added_mass[0]) / hull.quadratic_drag[0]
    steepest = math.tan(_PLANNED_SLOPE * hull.pitch_limit)
    return Agility(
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
def coasting(agility: Agility, speed: float) -> float:
    """How far it goes on after its stop (m), from `speed` (m/s)."""
    return agility.lag * speed + agility.glide * math.log(max(speed / _ADRIFT, 1.0))
