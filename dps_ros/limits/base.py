"""What every limit offers."""

from abc import ABC, abstractmethod
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array


class Limit(ABC):
    """A set of states that are out of bounds."""

    data: Any = None
    """The numbers and arrays that `violated` reads."""
    looks_ahead = False
    """Whether it leaves room for a stop that ramps."""
    binds_way_home = True
    """Otherwise it only keeps room for that way."""

    @staticmethod
    @abstractmethod
    def violated(data: Any, state: Array, tool: Triple) -> bool:
        """A `@kernel` that says whether a state, with its tool at `tool` (m), is out of bounds."""

    @abstractmethod
    def cause(self, state: Array, tool: Triple) -> str:
        """In words, how a state that is out of bounds is so."""

    def violation(self, state: Array, tool: Triple) -> str:
        """How a state, with its tool at `tool` (m), violates the limit; nothing if it does not."""
        return self.cause(state, tool) if self.violated(self.data, state, tool) else ""

    def admitting(self, state: Array, room: Array) -> "Limit":
        """A limit of the same type, eased so that a robot in `state` can come back within this one.

        `room` has the corners of a box around the robot, in which it can stop and turn.
        """
        return self

    def contact_ahead(self, state: Array) -> str:
        """What a robot in `state` would touch before it could stop, if this `looks_ahead`."""
        return ""

    def spare(self, state: Array) -> float:
        """The share of its clearance that is left in `state`, for a limit that keeps one."""
        return 1.0


class Area(Limit):
    """A limit on where a vehicle is."""

    @abstractmethod
    def admitting(self, state: Array, room: Array) -> "Area":
        """See `Limit.admitting`."""

    @staticmethod
    @abstractmethod
    def gap(data: Any, place: Triple) -> float:
        """A `@kernel`: a place's level distance from the edge (m); 0 if it is out of bounds."""
