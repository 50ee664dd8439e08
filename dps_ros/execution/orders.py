"""What a learner or a planner asks of the executor, and what it hears back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.control.control_law import Memory
from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.execution.guidance.placement import Placement
from dps_ros.goals import Goal
from dps_ros.goals.legs import Legs
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.policies import Law
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.search import Trial

OWN_GOAL = ({"goal": "the mission's own"},)
"""The `legs` that stand for the goal of the mission, from its own start."""
_RAMP_TIME = 0.5
"""The time in which a command may go from rest to its limit (s)."""
_STATION_STEPS = 600
"""The length of one order to keep station, in control steps."""
_NO_UNITS = np.zeros((0, 2 * DIMENSIONS + 1)), np.zeros((DIMENSIONS, 0))
"""The empty weights of a law that has no hidden units."""


def apply_slew_limit(task: RobotTask) -> None:
    """Put a slew limit on the task's command, so that no new order jolts the robot."""
    change = task.safety.max_command * task.period / _RAMP_TIME
    task.command_limits = task.command_limits._replace(max_change=change)


class Correction(NamedTuple):
    """What is added to the base controller: a piecewise-linear feed-forward, or the regulator."""

    knots: Array = np.zeros(1)
    """The knots' times in the goal (s), shape (k,). The end heights hold beyond them."""
    heights: Array = np.zeros((1, DIMENSIONS))
    """The feed-forward at each knot (m/s or rad/s), shape (k, 3)."""
    response: Array = np.zeros((DIMENSIONS, 0))
    """The model's step response, a row an axis, if the regulator is to steer; else empty."""

    @property
    def is_none(self) -> bool:
        """Whether it leaves the base controller alone."""
        return not (self.heights.any() or self.response.size)

    def is_like(self, other: "Correction") -> bool:
        """Whether the two have the same values."""
        return all(map(np.array_equal, self, other))

    def to_data(self) -> dict[str, Any]:
        """Convert to plain data, for a file or a message."""
        return {name: values.tolist() for name, values in self._asdict().items()}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Correction":
        """Read what `to_data` gave. `ValueError` unless it is finite and of the right shape."""
        knots, heights = (np.array(data[name], dtype=float) for name in ("knots", "heights"))
        response = np.array(data.get("response", ()), dtype=float).reshape(DIMENSIONS, -1)
        if not (knots.size and np.isfinite(knots.sum() + heights.sum() + response.sum())):
            raise ValueError("empty, or not finite")
        heights = heights.reshape(knots.size, DIMENSIONS)
        return cls(knots.ravel(), heights, response)

    def ending(self) -> "Correction":
        """Return a copy whose feed-forward fades within a second of its last knot.

        So a robot whose planner has fallen behind is left to its base controller. A steady
        feed-forward, which has one knot, stays.
        """
        if len(self.knots) == 1 or not self.heights[-1].any():
            return self
        heights = np.vstack([self.heights, np.zeros(DIMENSIONS)])
        return self._replace(knots=np.append(self.knots, self.knots[-1] + 1), heights=heights)

    def at(self, times: Array) -> Array:
        """Interpolate the feed-forward at `times` (s), shape (len(times), 3)."""
        rows = np.empty((len(times), DIMENSIONS))
        for axis in range(DIMENSIONS):
            rows[:, axis] = np.interp(times, self.knots, self.heights[:, axis])
        return rows

    def law(self, reference: Reference) -> Law:
        """Build the control law that applies it along `reference`, a goal's or a part of one."""
        steps = np.searchsorted(reference.times, self.knots[-1] - reference.began) + 1
        feedforward = self.at(reference.began + reference.times[:steps])
        no_gains = np.zeros((1, DIMENSIONS, reference.shape.inputs))
        return Law(feedforward, no_gains, *_NO_UNITS, False, np.zeros(0), self.response)


@dataclass(frozen=True)
class Order:
    """A reference, a correction and an id: a learner's `trial`, or a planner's `legs`.

    An order with neither cancels the client's earlier ones.
    """

    number: int
    """A client counts up from 1. The executor's own stations count down from -1."""
    legs: tuple[dict[str, Any], ...] = ()
    """A planner's goal, with the keys of `task.legs`."""
    start: tuple[float, ...] = ()
    """The position of each axis from which the goal begins (m or rad)."""
    correction: Correction = field(default_factory=Correction)
    stops: int = 0
    """The robot's count of stops as the planner last heard it. A stale order is refused."""
    course: float | None = None
    """The direction in which the goal must begin (rad), as in a `Workspace`."""
    trial: Trial | None = None
    """The parameters of the mission's policy, for the mission's own goal."""
    client: str = ""
    """A random name for each learner or planner, so that their numbers cannot be confused."""
    current: Triple = (0.0, 0.0, 0.0)
    """The planner's estimate of the water current, for a free heading (m/s)."""
    crab: float = 0.0
    """The angle from the oncoming water to a free heading (rad)."""
    placement: Placement = Placement()
    """How far the goal has moved since it was planned."""

    @property
    def is_empty(self) -> bool:
        """Whether it only cancels."""
        return not self.legs and self.trial is None

    def is_amended_by(self, other: "Order") -> bool:
        """Whether `other` is this goal or station again, perhaps with another correction."""
        same_client = self.number < 0 or self.client == other.client
        return bool(self.legs and other.legs and self.number == other.number and same_client)

    def goal(self, task: RobotTask) -> tuple[type[Goal], Any, tuple[float, ...], float | None]:
        """The arguments of `task.reference`. The radius also weighs an error in orientation."""
        given = (leg.get("radius") for leg in self.legs)  # A wrong one is refused with its leg.
        valid = (radius for radius in given if isinstance(radius, int | float) and radius > 0)
        radius = min(valid, default=1)
        cls = task.robot.goals.get(Legs, Legs)
        return cls, cls.Settings(self.legs, radius=radius, features=()), self.start, self.course

    def reference(self, task: RobotTask) -> Reference:
        """Build the order's reference, without the checks that the planner has already made."""
        reference = task.own_reference
        if self.legs != OWN_GOAL:
            reference = task.unchecked_reference(*self.goal(task))
            reference.starts_anywhere = True
        reference.face(self.current, self.crab)
        return reference


def station(
    task: RobotTask, number: int, state: Array, place: Array | None, radius: float
) -> Order:
    """The order for a robot in `state` to wait at `place` in task space, or else where it is."""
    space = task.robot.space
    keys = {"goal": "hold", "radius": radius, "duration": _STATION_STEPS * task.period}
    keys |= task.robot.handling.station(space.task_state(state).position, place, state)
    start = tuple(task.axes.position(state).tolist())
    return Order(number, (keys,), start, course=space.course(state))


@dataclass(frozen=True)
class Result:
    """How an order ended."""

    client: str
    number: int
    outcome: Outcome
    scores: dict[str, str] = field(default_factory=dict)
    """A goal's scores as text in their own units: the whole's under "", then each leg's."""
    remark: str | None = None
    """A remark for the operator on a goal that was met."""


@dataclass(frozen=True)
class Report:
    """What a served robot has done since the last report."""

    rows: Array
    """A row for each step: its stamp (s), the state, and the command that led up to it."""
    stops: int
    """How often the robot has been stopped for a fault or a person."""
    obstacle: str | None
    """Why it takes no goal now, if it takes none."""
    number: int
    """The number of the present order; 0 if there is none."""
    step: int
    """The control step of the last row, counted from the beginning of that order."""
    row: int
    """The step of its planned reference that it has come to."""
    driven: Array | None
    """The last row of its trace's `reference`, if it has departed from the planned one."""
    memory: Memory
    station: Order | None
    """The present order, if the executor has made it."""
    suspension: str | None
    """Why the present order waits to go on, if it does."""
    waits_for: str | None
    """Why its reference stands still, while the robot holds its place."""
    is_halted: bool
    has_range: bool
    """Whether the seabed is in sight."""
    usual_error: float
    """The regulator's recent tracking error, while no limit held the robot back (m RMS)."""
    is_faded: bool
    """Whether the regulator has done worse than the base controller would, and so is out."""
