"""An irregular swell and a current that varies, for the foreign vehicles."""

import math

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel

WAVES = 12
"""The swell's components."""
_LOWEST, _HIGHEST, _PEAK_WIDTH = 0.7, 1.6, 0.2  # As shares of the peak's frequency.
_SPREAD = 0.35  # Of the components' directions (rad).
_EDDY = 15.0  # The distance over which the current changes (m).

Three = tuple[float, float, float]


@kernel
def swell_at(swell: Three, phases: Array, place: Array, now: float) -> tuple[Three, Three, float]:
    """The water's velocity (m/s), its acceleration (m/s²) and the pressure's head (m).

    `swell` has the RMS of the level velocity at the surface (m/s), the peak's period (s) and the
    bearing (rad). The waves are linear, in deep water.
    """
    speed, period, bearing = swell
    if not speed:
        return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0
    east = north = up = east_rate = north_rate = up_rate = head = total = 0.0
    for wave in range(WAVES):
        # The golden ratio spaces them unevenly, so that the sea never repeats.
        jitter = (0.618034 * wave) % 1
        share = _LOWEST + (_HIGHEST - _LOWEST) * (wave + jitter) / WAVES
        weight = math.exp(-0.5 * (math.log(share) / _PEAK_WIDTH) ** 2)
        total += weight**2 / 2
        frequency, towards = share * math.tau / period, bearing + _SPREAD * (2 * jitter - 1)
        number, cos, sin = frequency**2 / 9.81, math.cos(towards), math.sin(towards)
        size = speed * weight * math.exp(number * min(place[2], 0.0))
        angle = number * (cos * place[0] + sin * place[1]) - frequency * now + phases[wave]
        level, rising = size * math.cos(angle), size * math.sin(angle)
        east, north, up = east + cos * level, north + sin * level, up + rising
        east_rate += cos * frequency * rising
        north_rate += sin * frequency * rising
        up_rate -= frequency * level
        head += level / frequency
    scale = 1 / math.sqrt(total)
    velocity = scale * east, scale * north, scale * up
    return velocity, (scale * east_rate, scale * north_rate, scale * up_rate), scale * head


@kernel
def eddies_at(size: float, phases: Array, place: Array, now: float) -> tuple[float, float]:
    """What is added to the current, east and north: about `size` (m/s), changing in minutes."""
    return (
        size * math.sin(math.tau * place[1] / _EDDY + 0.045 * now + phases[0]),
        size * math.sin(math.tau * place[0] / _EDDY + 0.031 * now + phases[1]),
    )
