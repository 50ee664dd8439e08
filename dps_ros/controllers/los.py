"""Line-of-sight guidance with an integral term (Børhaug, Pavlov and Pettersen, 2008).

    χ = π_p + atan(y / Δ + I),    I' = κ y / (Δ² + (y + Δ I)²)

π_p is the direction of the reference's line, y how far that is to the left, and Δ the look-ahead.
"""

import math
from dataclasses import dataclass
from typing import Any

from dps_ros.config.schema import Triple, setting
from dps_ros.controllers.pid import Gain, Pid, PidSettings, pid_step
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel

# The columns of the gains and of the integral.
_ALONG, _ACROSS, _UP = range(3)
_STILL_SPEED = 1e-6
"""Below this speed the reference has no direction, and the line points at it instead (m/s)."""


@dataclass(frozen=True)
class LosSettings(PidSettings):
    """The keys of `los`."""

    kp: Gain = setting(0.15, "The gain on the error along the line and in depth (1/s).", at_least=0)
    kd: Gain = setting(0.2, "The gain on those errors' rates.", at_least=0)
    ki: Gain = setting(0.005, "The gain on their integrals (1/s²).", at_least=0)
    limit: Gain = setting(2.5, "The limit on the speed and the rate of climb (m/s).", above=0)
    lookahead: float = setting(8.0, "How far ahead on the line it aims (m).", above=0)
    kappa: float = setting(0.4, "The gain of the integral across the line (m/s).", at_least=0)
    anticipation: float = setting(
        2.0, "It steers by the distance from the line that it will have after this (s).", at_least=0
    )


@kernel
def line_of_sight(
    gains: Array, integral: Array, error: Triple, excess: Triple, ahead: Triple, dt: float
) -> Triple:
    """Integral line-of-sight guidance, as a `Control` with the axes along, across and up.

    The gains across the line are 1 / Δ (1/m), the anticipation (s) and κ (m/s).
    """
    speed = math.hypot(ahead[0], ahead[1])
    line = (
        math.atan2(ahead[1], ahead[0]) if speed > _STILL_SPEED else math.atan2(error[1], error[0])
    )
    cos, sin = math.cos(line), math.sin(line)
    along_track = cos * error[0] + sin * error[1]
    along_rate = cos * excess[0] + sin * excess[1]
    cross_track = cos * error[1] - sin * error[0]
    cross_rate = cos * excess[1] - sin * excess[0]
    per_lookahead, crab = gains[0, _ACROSS], integral[_ACROSS]  # 1 / Δ and I.
    course = line + math.atan(per_lookahead * (cross_track - gains[1, _ACROSS] * cross_rate) + crab)
    spread = 1 + (per_lookahead * cross_track + crab) ** 2
    integral[_ACROSS] += dt * gains[2, _ACROSS] * per_lookahead**2 * cross_track / spread
    speed = max(pid_step(gains, integral, _ALONG, along_track, along_rate, speed, dt), speed / 4)
    climb = pid_step(gains, integral, _UP, error[2], excess[2], ahead[2], dt)
    return speed * math.cos(course), speed * math.sin(course), climb


class Los(Pid):
    """Line-of-sight guidance to a point ahead on the line, with a PID on speed and on depth."""

    Settings = LosSettings
    label = "guidance"
    kernel = staticmethod(line_of_sight)

    def __init__(self, settings: Any, period: float) -> None:
        super().__init__(settings, period)
        across = 1 / settings.lookahead, settings.anticipation, settings.kappa
        self.kernel_gains[:3, _ACROSS] = across
