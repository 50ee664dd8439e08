"""The interface of a limit."""

from abc import ABC, abstractmethod
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array


class Limit(ABC):
    """A set of states that are out of bounds."""

    data: Any = None
    """The numbers and arrays that `violated` reads."""
    looks_ahead = False
    """Whether the limit leaves room for a rate-limited stop."""
    binds_way_home = True
    """Whether the limit holds on the way home too. If not, it only keeps room for that way."""

    @staticmethod
    @abstractmethod
    def violated(data: Any, state: Array, tool: Triple) -> bool:
        """A `@kernel` that says whether a state, with its tool at `tool` (m), is out of bounds."""

    @abstractmethod
    def cause(self, state: Array, tool: Triple) -> str:
        """A description of how a state that is out of bounds violates the limit."""

    def violation(self, state: Array, tool: Triple) -> str | None:
        """How a state, with its tool at `tool` (m), violates the limit, or None."""
        return self.cause(state, tool) if self.violated(self.data, state, tool) else None

    def admitting(self, state: Array, room: Array) -> "Limit":
        """A limit of the same type, eased so that a robot in `state` can come back within this one.

        `room` has the corners of a box around the robot, in which it can stop and turn.
        """
        return self

    def contact_ahead(self, state: Array) -> str | None:
        """The contact that a robot in `state` would make before it could stop, or None.

        Only a limit that `looks_ahead` gives one.
        """
        return None

    def spare(self, state: Array) -> float:
        """The share of the limit's clearance that is left in `state`; 1 if it keeps none."""
        return 1.0


class Area(Limit):
    """A limit on where a vehicle is."""

    @abstractmethod
    def admitting(self, state: Array, room: Array) -> "Area":
        """An area that is widened as `Limit.admitting` describes."""

    @staticmethod
    @abstractmethod
    def gap(data: Any, place: Triple) -> float:
        """A `@kernel`: a place's level distance from the edge (m); 0 if it is out of bounds."""
