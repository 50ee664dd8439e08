"""The room that a torpedo needs inside its fence, since it coasts on after its stop."""

import functools
import math
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.limits.base import Area, Limit
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.robots.marine.torpedo.agility import Agility, coasting

_SPARE = 0.2  # For a late state and for its drift, in tightest turns.
_DIVES_ON = 4.0  # After its stop (s).


def rooms_within(area: Area, agility: Agility) -> list[Limit]:
    """It must always be able to coast to a stop in `area`, and on a goal to turn from there."""
    cls = _room_class(type(area))
    to_turn = cls(area, agility, agility.radius)
    to_stop = cls(area, agility, _SPARE * agility.tightest)
    to_turn.binds_way_home = False
    return [to_turn, to_stop]


@functools.cache
def _room_class(area_class: type[Area]) -> Any:
    gap = area_class.gap

    @kernel
    def violated(data: Any, state: Array, tool: Triple) -> bool:
        area, agility, margin = data
        speed = math.hypot(state[6], state[7]) + 1e-9
        way, z = coasting(agility, speed), tool[2] + _DIVES_ON * min(state[8], 0.0)
        if not way < 1e6:
            return True
        count = int(way / margin) + 1
        for i in range(1, count + 1):
            seconds = way * i / (speed * count)
            if gap(area, (tool[0] + seconds * state[6], tool[1] + seconds * state[7], z)) < margin:
                return True
        return False

    return type("Room", (_Room,), {"violated": staticmethod(violated)})


class _Room(Limit):
    def __init__(self, area: Area, agility: Agility, margin: float) -> None:
        self._area, self.data = area, (area.data, agility, margin)

    def admitting(self, state: Array, room: Array) -> Limit:
        """As on its way home, it needs only the room to stop."""
        agility = self.data[1]
        return type(self)(self._area.admitting(state, room), agility, _SPARE * agility.tightest)

    def cause(self, state: Array, tool: Triple) -> str:
        _, agility, margin = self.data
        way = coasting(agility, math.hypot(state[6], state[7]))
        what = "stop" if self.binds_way_home else "stop and turn"
        needs = f"it coasts {way:.0f} m, and needs {margin:.0f} m around and some depth there"
        return f"lacks the room to {what} inside the fence: {needs}"
