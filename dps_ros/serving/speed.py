"""Lower a goal's speed to one that the vehicle can keep, by its model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.execution.orders import Order
from dps_ros.tasks import Episode

_SHARES = 0.85 ** np.arange(1, 10)
"""The shares of the given speed that are tried, in order."""
_RESERVE = 0.8
"""The share of the fastest feasible speed that is used, which leaves thrust to steer with."""
_BEHIND = 0.2
"""A vehicle that is this far behind at full command has lost its reference (m)."""
_TOLERATED_SHARE = 0.05
"""The share of a route on which a vehicle may be that far behind, as at corners."""


def kept_speed(
    task: RobotTask, order: Order, try_out: Callable[[Order], tuple[Reference, Episode]]
) -> tuple[Order, str | None]:
    """Return the order at a speed that the vehicle can keep, and a remark if that is lower.

    `try_out` simulates an order. If no speed helps, the given one stays.
    """
    speeds = [leg["speed"] for leg in order.legs if _can_slow(leg)]
    if speeds and task.robot.handling.is_regulated and _falls_behind(task, *try_out(order)):
        for share in _SHARES.tolist():
            if not _falls_behind(task, *try_out(_slowed(order, share))):
                top = _RESERVE * share * max(map(float, speeds))
                words = f"its speed is lowered to {top:.2g} m/s, which the robot can keep"
                return _slowed(order, _RESERVE * share), words
    return order, None


def _can_slow(leg: dict[str, Any]) -> bool:
    """Whether a leg's speed may be lowered. A `duration` would cut a slower route short."""
    kind = str(leg.get("goal")).strip().lower()
    is_timed = kind in ("route", "orbit", "path") and leg.get("duration")
    return "speed" in leg and not is_timed and kind not in ("follow", "dock")


def _slowed(order: Order, share: float) -> Order:
    legs = (
        leg | {"speed": round(share * float(leg["speed"]), 4)} if _can_slow(leg) else leg
        for leg in order.legs
    )
    return replace(order, legs=tuple(legs))


def _falls_behind(task: RobotTask, reference: Reference, episode: Episode) -> bool:
    commands = episode.trace["command"][:, : task.axes.count]
    if not (reference.moves and len(commands)):
        return False
    velocities = reference.tables.velocity[: len(commands)]
    speeds = np.linalg.norm(velocities, axis=1)
    lags = -(reference.motion(episode.trace).offsets[:-1] * velocities).sum(axis=1)
    is_lost = (lags > _BEHIND * speeds) & (np.abs(commands).max(axis=1) > 0.9 * task.top_base_speed)
    return bool(is_lost.sum() > _TOLERATED_SHARE * np.count_nonzero(speeds))
