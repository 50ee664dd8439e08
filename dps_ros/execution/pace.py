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

_RAMP_TIME = 0.25
"""The time in which the trajectory speeds up, and slows down again (s)."""
_STEADY_TIME = 0.75
"""The time for which it keeps its speed (s)."""
_MARKS = (0.3, 0.8, 0.99)
"""Shares of the way: where the timing begins, where it ends, and where the way does."""
_UNSCALED = 0.8
"""A pace of this or more counts as 1, since a servo's lag alone may make it seem so slow."""
_PATIENCE = 5.0
"""The time allowed for the joint's first motion (s)."""
_LONGEST_SWEEP = 70.0
"""The time allowed for one way (s)."""


def measured_pace(
    rig: Rig, limits: Array, watchdog: Watchdog, first: Reading, sweep: Sweep
) -> float:
    """Move one joint out and back by a few degrees, and return the arm's speed scaling.

    Args:
        rig: The arm as the probe sees it.
        limits: The joints' limits of speed, acceleration and jerk, a column a joint.
        watchdog: The link that gives the states.
        first: The state to begin from.
        sweep: Sends one whole trajectory.

    Returns:
        The share of the commanded speed at which the arm moves; 1 for no scaling.
    """
    speeds = safe_speeds(rig, first.state, (_RAMP_TIME + _STEADY_TIME) / 4)
    joint, paces = len(speeds) - 1 - int(np.argmax(speeds[::-1])), []
    most = (limits[:, joint] * [1, _RAMP_TIME, _RAMP_TIME * rig.period]).min()
    command = np.eye(len(speeds))[joint] * min(speeds[joint] / 2, most)
    signs = (1, -1) if command.any() else ()
    for sign in signs:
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
        paces.append(
            (_MARKS[1] - _MARKS[0]) * (_RAMP_TIME + _STEADY_TIME) / max(passed[1] - passed[0], 1e-3)
        )
    pace = max(paces, default=1.0) * first.pace
    return pace if pace < _UNSCALED else 1.0


def _timed(watchdog: Watchdog, first: Reading, command: Array, sweep: Sweep) -> list[float]:
    """Sweep once, and return the time at which the joint passed each of the marks (s)."""
    joint, passed = np.abs(command).argmax(), list[float]()
    way, last = abs(command[joint]) * (_RAMP_TIME + _STEADY_TIME), (0.0, 0.0)
    for step, seconds, state in watchdog.control_steps(first):
        if not step:
            watchdog.relay(0 * command, state)
            sweep(command, _RAMP_TIME, _STEADY_TIME)
        share = abs(state[joint] - first.state[joint]) / way
        while len(passed) < len(_MARKS) and share >= _MARKS[len(passed)]:
            mark = _MARKS[len(passed)]
            passed.append(float(np.interp(mark, [last[0], share], [last[1], seconds])))
        overdue = len(passed) > 1 and seconds > passed[1] + 2 * (passed[1] - passed[0])
        stuck = seconds > _LONGEST_SWEEP or (seconds > _PATIENCE and share < 0.005)
        if len(passed) == len(_MARKS) or overdue or stuck or share > 2:
            break
        last = share, seconds
    return passed
