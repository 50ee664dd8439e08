"""The room that a torpedo needs inside its fence, since it coasts on after its stop."""

import functools
import math
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.limits.base import Area, Limit
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.robots.marine.torpedo.agility import ManoeuvringLimits, coasting

_STOP_MARGIN = 0.2
"""The clearance round a stop, for a late state and for drift, in radii of the tightest turn."""
_DIVE_SECONDS = 4.0
"""How long a diving torpedo goes on descending after its stop (s)."""


def rooms_within(area: Area, agility: ManoeuvringLimits) -> list[Limit]:
    """Two limits in `area`: room to coast and then turn, on a goal, and always room to stop."""
    cls = _room_class(type(area))
    to_turn = cls(area, agility, agility.radius)
    to_stop = cls(area, agility, _STOP_MARGIN * agility.tightest)
    to_turn.binds_way_home = False
    return [to_turn, to_stop]


@functools.cache
def _room_class(area_class: type[Area]) -> Any:
    """A `_Room` subclass whose kernel checks the coasting line against this kind of area."""
    gap = area_class.gap

    @kernel
    def violated(data: Any, state: Array, tool: Triple) -> bool:
        area, agility, margin = data
        speed = math.hypot(state[6], state[7]) + 1e-9
        distance, z = coasting(agility, speed), tool[2] + _DIVE_SECONDS * min(state[8], 0.0)
        if not distance < 1e6:
            return True
        count = int(distance / margin) + 1
        for i in range(1, count + 1):
            seconds = distance * i / (speed * count)
            if gap(area, (tool[0] + seconds * state[6], tool[1] + seconds * state[7], z)) < margin:
                return True
        return False

    return type("Room", (_Room,), {"violated": staticmethod(violated)})


class _Room(Limit):
    """A limit that keeps the torpedo's coasting line at least `margin` (m) inside `area`."""

    def __init__(self, area: Area, agility: ManoeuvringLimits, margin: float) -> None:
        self._area, self.data = area, (area.data, agility, margin)

    def admitting(self, state: Array, room: Array) -> Limit:
        """The limit in an area that admits `state`, with only the room to stop, as when homing."""
        agility = self.data[1]
        return type(self)(
            self._area.admitting(state, room), agility, _STOP_MARGIN * agility.tightest
        )

    def cause(self, state: Array, tool: Triple) -> str:
        _, agility, margin = self.data
        distance = coasting(agility, math.hypot(state[6], state[7]))
        what = "stop" if self.binds_way_home else "stop and turn"
        needs = f"it coasts {distance:.0f} m, and needs {margin:.0f} m around and some depth there"
        return f"lacks the room to {what} inside the fence: {needs}"
