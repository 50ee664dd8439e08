"""Measure a speed scaling that is not published, by how long one whole trajectory takes.

A stream of trajectories cannot show it, since each begins where the last should have got to.
"""

import numpy as np

from dps_ros.errors import RunError
from dps_ros.execution.connection import Sweep
from dps_ros.execution.watchdog import Watchdog
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.pulses import safe_speeds
from dps_ros.robots.probing.rig import Reading, Rig

_RAMP, _STEADY = 0.25, 0.75  # s
_MARKS = (0.3, 0.8, 0.99)  # Shares of the way: where the timing begins and ends, and its end.
_UNSCALED = 0.8  # A servo's lag alone may make it seem this slow.
_PATIENCE, _LONGEST = 5.0, 70.0  # For its first motion, and for one way (s).


def measured_pace(
    rig: Rig, limits: Array, watchdog: Watchdog, first: Reading, sweep: Sweep
) -> float:
    """One joint goes out and back by a few degrees, within its rate `limits`; 1 for no scaling."""
    speeds = safe_speeds(rig, first.state, (_RAMP + _STEADY) / 4)
    joint, paces = len(speeds) - 1 - int(np.argmax(speeds[::-1])), []
    most = (limits[:, joint] * [1, _RAMP, _RAMP * rig.period]).min()
    command = np.eye(len(speeds))[joint] * min(speeds[joint] / 2, most)
    for sign in (1, -1) * bool(command.any()):
        try:
            passed = _timed(watchdog, first, sign * command, sweep)
        finally:
            watchdog.halt()
        if len(passed) < 2:  # A stream of trajectories might move it at full speed.
            raise RunError(
                f"the robot failed the motion probe: {rig.axes.names[joint]} hardly moved for a "
                "whole trajectory; is its controller active, and its speed scaling 2 % or more?"
            )
        first = watchdog.latest
        paces.append((_MARKS[1] - _MARKS[0]) * (_RAMP + _STEADY) / max(passed[1] - passed[0], 1e-3))
    pace = max(paces, default=1.0) * first.pace
    return pace if pace < _UNSCALED else 1.0


def _timed(watchdog: Watchdog, first: Reading, command: Array, sweep: Sweep) -> list[float]:
    """When it passed each of the marks (s)."""
    joint, passed = np.abs(command).argmax(), list[float]()
    way, last = abs(command[joint]) * (_RAMP + _STEADY), (0.0, 0.0)
    for step, seconds, state in watchdog.control_steps(first):
        if not step:
            watchdog.relay(0 * command, state)
            sweep(command, _RAMP, _STEADY)
        share = abs(state[joint] - first.state[joint]) / way
        while len(passed) < len(_MARKS) and share >= (mark := _MARKS[len(passed)]):
            passed.append(float(np.interp(mark, [last[0], share], [last[1], seconds])))
        overdue = len(passed) > 1 and seconds > passed[1] + 2 * (passed[1] - passed[0])
        stuck = seconds > _LONGEST or (seconds > _PATIENCE and share < 0.005)
        if len(passed) == len(_MARKS) or overdue or stuck or share > 2:
            break
        last = share, seconds
    return passed
