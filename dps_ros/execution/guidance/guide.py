"""The reference of each control step, for a goal that waits for the robot or moves."""

import math

import numpy as np

from dps_ros.control.guidance import Guidance
from dps_ros.control.reference import Reference
from dps_ros.control.regulation.tuning import TUNING
from dps_ros.control.tables import ReferenceTables
from dps_ros.control.task import RobotTask
from dps_ros.estimation.target import Target
from dps_ros.execution.guidance.docking import Docking
from dps_ros.execution.guidance.lookout import barrier, crossing
from dps_ros.execution.guidance.offset import Offset
from dps_ros.execution.guidance.pace import Pace
from dps_ros.execution.guidance.placement import Placement
from dps_ros.execution.guidance.pursuit import Following, Pursuit
from dps_ros.goals.dock import Dock
from dps_ros.goals.legs import pursuing_leg
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskState

_LOOKAHEAD = 2.0
"""How far ahead a moved reference must keep the limits, unless the robot has a stop time (s)."""
_LONGEST_WAIT = 10.0
"""How long a reference that would lead past a limit waits before its goal fails (s)."""
_LONGEST_STALL = 30.0
"""How long the robot may make no headway before its goal fails (s)."""
_LONGEST_EXTRAPOLATION = 2.0
"""How long a placement moves on at its velocity without an update (s)."""
_REPORTED_DELAY = 0.1
"""The share of its time that a route must have waited for the robot, to get a remark."""
_SATURATION = 0.95
"""The share of the base controller's top speed above which a command counts as saturated."""


class Guide(Guidance):
    """Online guidance: it paces a reference to the robot, and moves it with a frame or target."""

    def __init__(
        self, task: RobotTask, reference: Reference, placement: Placement, target: Target
    ) -> None:
        self._task, self._reference, self._target = task, reference, target
        self._ahead: Array = np.arange(0, TUNING.horizon + task.period, task.period)
        self._pace = Pace(task.robot.handling.leash(reference.goal.length_scale))
        self._lookout = task.robot.handling.stop_time or _LOOKAHEAD
        self._placement, self._age = placement, 0.0
        self._pursuit: Pursuit | None = None
        self._pursuing = pursuing_leg(reference.goal)
        self._offset, self._is_moved = Offset(self._ahead), False
        self._offset.stand_at(placement.offsets(reference.tables.position[:1], np.zeros(1)))
        self._rate, self._waited, self._steps = 0.0, 0.0, 0
        self.tables = self._planned(1.0)
        self.waits_for: str | None = None
        """Why the reference stands still until something passes, if it does."""
        self.failure: str | None = None
        """Why the goal has ended unmet, if it has."""

    @property
    def remark(self) -> str | None:
        """A remark for the operator on a goal that was met, if there is one."""
        if self._pursuit:
            return self._pursuit.remark
        waited = self._steps - self.progress
        if self._reference.moves and waited > _REPORTED_DELAY * self._steps:
            return f"it took {waited * self._task.period:.0f} s longer, to wait for the robot"
        return None

    def place(self, placement: Placement) -> None:
        """Take the planner's latest placement of the goal."""
        if placement != self._placement:
            self._placement, self._age = placement, 0.0

    def advance(self, periods: int, now: TaskState, command: Array, bounds: RobotTask) -> None:
        elapsed = periods * self._task.period
        self.progress = min(self.progress + self._rate * periods, self._reference.steps)
        self._steps, self._age = self._steps + periods, self._age + elapsed
        self._begin_pursuit()
        self._is_moved |= self._pursuit is not None or self._placement != Placement()
        self._rate = min(self._pace.share, self.top_pace)
        self.tables = self._planned(self._rate)
        travel = self._reference.at(int(self.progress)).velocity
        if self._is_moved:
            self._move(periods, now, bounds)
        if self._pursuit:
            travel = self._offset.travel(self._closing_speed)
        is_saturated = bool(np.abs(command).max() > _SATURATION * self._task.top_base_speed)
        error = self.tables.position[0] - now.position
        self._pace.update(error, travel, elapsed, is_saturated=is_saturated)
        self._waited = self._waited + elapsed if self.waits_for else 0.0
        is_on_time = self.progress == min(self._steps, self._reference.steps)
        self.has_departed |= self._is_moved or not is_on_time
        self._judge()

    def _planned(self, pace: float) -> ReferenceTables:
        """The planned rows from now on. Only a regulator or the lookout needs more than a step."""
        looks_ahead = self._is_moved or self._task.robot.handling.is_regulated
        rows = len(self._ahead) if looks_ahead else 2
        return self._reference.tables.ahead(self.progress, pace, rows, self._task.period)

    def _begin_pursuit(self) -> None:
        leg, target = self._pursuing, self._target
        if not leg or self._pursuit or self.progress < round(leg.begins / self._task.period):
            return
        if isinstance(leg.goal, Dock):
            tolerance = self._task.safety.heading_tolerance
            self._pursuit = Docking(leg.goal.settings, target, tolerance)
        else:
            self._pursuit = Following(leg.goal.settings, target)

    @property
    def _closing_speed(self) -> float:
        top = self._task.top_base_speed
        return min(self._pursuit.speed, top) if self._pursuit else top / 2

    def _move(self, periods: int, now: TaskState, bounds: RobotTask) -> None:
        """Add the offset to `tables`."""
        planned, pursuit, offset = self.tables, self._pursuit, self._offset
        offset.pass_time(periods)
        if pursuit and not periods:
            pursuit.begin_again()
            offset.stand_at(now.position - planned.position[0])
        present, radius = offset.values[0], self._reference.goal.length_scale
        wanted = self._wanted_offsets(planned, now, periods)
        if wanted is None:
            cause: str | None = f"the target is lost: {self._target.trouble}"
        else:
            offset.close_on(wanted, self._pace.share * self._closing_speed)
            places = (planned.position + offset.values)[self._ahead <= self._lookout]
            cause = barrier(bounds, places, radius)
            # A vehicle that has fallen behind would cut a corner that its reference went round.
            way = np.array([now.position, places[0]])
            if self._task.axes.spatial and (cut := crossing(bounds, way, radius)):
                cause, present = cut, now.position - planned.position[0]
            cause = cause and f"its goal leads out of bounds, where it {cause}"
        self.waits_for = cause and (self.waits_for or cause)
        if self.waits_for:
            planned, self._rate = self._planned(0.0), 0.0
            offset.stand_at(present)
        if any(self._placement.velocity) and not planned.velocity[0].any():
            self._rate = 0.0  # A goal that is being led does not run out.
        heading = planned.heading + self._placement.facing
        if pursuit and not math.isnan(pursuit.heading):
            heading[:] = pursuit.heading
        self.tables = planned._replace(
            position=planned.position + offset.values,
            velocity=planned.velocity + offset.rates,
            heading=heading,
        )

    def _wanted_offsets(
        self, planned: ReferenceTables, now: TaskState, periods: int
    ) -> Array | None:
        period = self._task.period
        if self._pursuit:
            places = self._pursuit.places(self._ahead, now, periods * period)
            return None if places is None else places - planned.position
        # Without the reference's own leaps, which are no motion of the offset.
        swept = planned.position[0] + np.cumsum(planned.velocity, axis=0) * period
        ages = np.full(len(swept), _LONGEST_EXTRAPOLATION)
        if self._age < _LONGEST_EXTRAPOLATION:
            ages = self._age + self._ahead
        return self._placement.offsets(swept, ages)

    def _judge(self) -> None:
        pursuit, gap = self._pursuit, float(np.linalg.norm(self._offset.gap))
        is_at_end = self.progress >= self._reference.steps
        if pursuit:
            self.is_over = pursuit.has_arrived or (is_at_end and pursuit.run_out(gap))
            self.failure = pursuit.failure
        else:
            self.is_over = is_at_end and gap < self._reference.goal.length_scale / 20
        if self._waited > (pursuit.settings.timeout if pursuit else _LONGEST_WAIT):
            self.failure = self.waits_for
        elif self._pace.stalled > _LONGEST_STALL:
            self.failure = f"the robot has made no headway for {_LONGEST_STALL:g} s"
        self.is_over |= self.failure is not None
