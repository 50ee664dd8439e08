"""A complementary filter on an IMU, a DVL, a pressure sensor and acoustic fixes.

The DVL pings at 5 Hz and drops out for 4 s of each minute. A fix comes every 3 s. The pressure
sensor feels the waves.
"""

import math

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel

# The filter's variables: its place, the errors of its u, v and w, and its source of chance.
PLACE, ERROR, SEED, SIZE = 0, 3, 6, 7

_PING, _FIX, _DROPOUT = 0.2, 3.0, 4.0  # s
_DVL_NOISE, _FIX_NOISE, _DEPTH_NOISE = 0.015, 0.3, 0.01  # m/s, m and m
_DVL_GAIN, _FIX_GAIN, _DEPTH_SECONDS = 0.4, 0.15, 1.0
_IMU_BIAS, _IMU_NOISE = 0.008, 0.004  # m/s², and m/s in a second


@kernel
def _normal(memory: Array) -> float:
    """By Box and Muller, from Park and Miller's generator, since a kernel has no `Generator`."""
    first = (memory[SEED] * 48271) % 2147483647
    memory[SEED] = second = (first * 48271) % 2147483647
    return math.sqrt(-2 * math.log(first / 2147483647)) * math.cos(math.tau * second / 2147483647)


@kernel
def _is_due(now: float, dt: float, interval: float) -> bool:
    return math.floor((now + 1.5 * dt) / interval) > math.floor((now + 0.5 * dt) / interval)


@kernel
def navigate(
    memory: Array, place: Array, speeds: Array, heading: float, head: float, now: float, dt: float
) -> tuple[float, float, float]:
    """Move the filter on by `dt` s, and return its velocity in the world's frame (m/s).

    `place` and `speeds`, which are u, v and w, are true. `heading` is the compass's (rad), and
    `head` what the waves add to the pressure (m).
    """
    pings = _is_due(now, dt, _PING) and (now + 30) % 60 > _DROPOUT
    for axis in range(3):
        memory[ERROR + axis] += _IMU_BIAS * dt + _IMU_NOISE * math.sqrt(dt) * _normal(memory)
        if pings:
            measured = _DVL_NOISE * _normal(memory)
            memory[ERROR + axis] += _DVL_GAIN * (measured - memory[ERROR + axis])
    u, v = speeds[0] + memory[ERROR], speeds[1] + memory[ERROR + 1]
    cos, sin = math.cos(heading), math.sin(heading)
    east, north, up = cos * u - sin * v, sin * u + cos * v, speeds[2] + memory[ERROR + 2]
    memory[PLACE] += east * dt
    memory[PLACE + 1] += north * dt
    height = place[2] - head + _DEPTH_NOISE * _normal(memory)
    memory[PLACE + 2] += up * dt + (height - memory[PLACE + 2]) * dt / _DEPTH_SECONDS
    if _is_due(now, dt, _FIX):
        for axis in range(2):
            fix = place[axis] + _FIX_NOISE * _normal(memory)
            memory[PLACE + axis] += _FIX_GAIN * (fix - memory[PLACE + axis])
    return east, north, up
