"""Send planned goals to the controller node as orders, and follow what becomes of them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from dps_ros.control.task import RobotTask
from dps_ros.errors import Interruption
from dps_ros.estimation.identification.segment import FEWEST_STEPS
from dps_ros.execution.orders import Correction, Order, Report, Result
from dps_ros.serving.anchor import Anchor
from dps_ros.serving.goal_trace import GoalTrace
from dps_ros.serving.plan import Plan
from dps_ros.serving.planner import Present
from dps_ros.serving.statuses import Ending, Statuses
from dps_ros.serving.warm_starts import WarmStartCache, spliced


@dataclass
class _Sent:
    """A goal that has been sent to the executor, and has no result yet."""

    name: object
    legs: object
    """The legs as they were asked for, which are its key in the warm-start cache."""
    plan: Plan
    driven: Correction
    """The corrections that have been in force, spliced together."""
    steps: GoalTrace
    first: int
    """The number of the goal's first order. A route that is sent again gets further ones."""
    anchor: Anchor
    endings: dict[int, Ending] = field(default_factory=dict)
    """The last status to give it, by the number of each order that is to cancel it."""
    has_begun: bool = False
    suspension: str | None = None


class Dispatcher:
    """Numbers and sends the orders, and sees that each goal among them gets a last status."""

    def __init__(
        self,
        task: RobotTask,
        warm_starts: WarmStartCache,
        statuses: Statuses,
        send: Callable[[Order], None],
    ) -> None:
        """`send` passes an order on to the executor."""
        self.order: Order | None = None
        """The latest order that was sent."""
        self.present: Present | None = None
        self.report: Report | None = None
        self._task, self._warm_starts, self._statuses, self._send = (
            task,
            warm_starts,
            statuses,
            send,
        )
        self._numbers, self._sent = itertools.count(1), dict[int, _Sent]()
        self._station: tuple[int | None, Anchor] | None = None
        """The station after a goal that was met in a frame, once it is known, and its anchor."""

    @property
    def has_goal(self) -> bool:
        """Whether a goal is under way, or about to be."""
        return bool(self._sent)

    @property
    def name(self) -> object:
        """The id of the goal that is under way or about to be, if one is."""
        return next((goal.name for goal in self._sent.values() if not goal.endings), None)

    @property
    def name_under_way(self) -> object:
        """The id of the present order's goal; None on station."""
        goal = self._sent.get(self.present.order.number) if self.present else None
        return goal.name if goal else None

    @property
    def anchor(self) -> Anchor | None:
        """The anchor that moves the present order, if one does."""
        if self.present is None:
            return None
        number = self.present.order.number
        if goal := self._sent.get(number):
            return goal.anchor
        return self._station[1] if self._station and self._station[0] == number else None

    def is_under_way(self, number: int) -> bool:
        """Whether the goal of that order goes on, and has not been told to end."""
        return number in self._sent and not self._sent[number].endings

    @property
    def is_unanswered(self) -> bool:
        """Whether a goal has yet to be begun, or to be ended as it was told."""
        return any(goal.endings or not goal.has_begun for goal in self._sent.values())

    @property
    def remembered(self) -> list[Correction]:
        """The cached correction of the present goal, in a list of one or none."""
        goal = self._sent.get(self.present.order.number) if self.present else None
        return self._warm_starts.recall(goal.legs) if goal else []

    def hear(self, report: Report) -> None:
        """Take the controller node's latest report."""
        self.report = report
        goal = self._sent.get(report.number)
        progress = report.row, report.memory, report.is_halted, report.usual_error, report.is_faded
        if goal:
            self._follow(goal, report)
        if report.obstacle or not (goal or report.station):
            self.present = None
        elif self.present and self.present.order.number == report.number:
            self.present = Present(self.present.order, self.present.reference, *progress)
        elif goal:
            order = replace(goal.plan.order, number=report.number, stops=report.stops)
            self.present = Present(order, goal.plan.reference, *progress)
        elif station := report.station:
            self.present = Present(station, station.reference(self._task), *progress)
        if self._station and self._station[0] is None and (report.station or report.obstacle):
            self._station = report.number, self._station[1]
        if self.present and report.driven is not None:
            self.present = self.present.moved_to(report.driven[1:4])

    def _follow(self, goal: _Sent, report: Report) -> None:
        """Keep the goal's steps, and tell of its beginning and of any wait."""
        if not report.suspension:
            goal.steps.add(report)
        if not goal.has_begun and goal.first == report.number:
            self._statuses.announce(goal.name, "executing", goal.plan)
        elif not goal.has_begun:
            self._statuses.show(goal.plan)
        goal.has_begun = True
        cause = report.suspension or report.waits_for
        if goal.suspension != cause:
            goal.suspension = cause
            self._statuses.suspend(goal.name, goal.plan, cause)

    def conclude(self, result: Result) -> None:
        """Take the result of an order."""
        if (goal := self._sent.get(result.number)) is None:
            return
        outcome = result.outcome
        reason = outcome.reason or "; ".join(filter(None, [goal.plan.remark, result.remark]))
        ending = Ending(outcome.verdict, reason, outcome.episode.reward, result.scores)
        if outcome.interruption is Interruption.CANCELLED and goal.endings:
            ending = goal.endings[min(goal.endings)]
        if not (goal.has_begun or outcome.seconds or goal.endings):
            for earlier in self._sent.values():  # It was refused, so it has replaced nothing.
                earlier.endings.pop(result.number, None)
        if outcome.episode.status != "void" and goal.driven.heights.any():
            self._warm_starts.keep(goal.legs, goal.driven)
        self._conclude(result.number, ending)

    def send(
        self, name: object, legs: object, plan: Plan, anchor: Anchor, continues: int | None
    ) -> int:
        """Send a goal in place of any present one, and return its order's number.

        The goal is on record before the robot hears of it.

        Args:
            name: The goal's id.
            legs: The legs as they were asked for.
            plan: The order, and what is predicted of it.
            anchor: What moves the goal while it is driven.
            continues: The number of an order whose goal this one carries on, under that goal's id.
        """
        number = first = self._end(Ending("cancelled", f"{name} replaced it"))
        if continues is not None:
            name, first = self._sent[continues].name, self._sent[continues].first
        steps = GoalTrace(plan.reference, 2 * self._task.axes.coordinates)
        self._sent[number] = _Sent(name, legs, plan, plan.order.correction, steps, first, anchor)
        self._statuses.record_start(number, name, plan)
        self._issue(replace(plan.order, number=number))
        return number

    def amend(self, correction: Correction) -> None:
        """Give the present order another correction."""
        assert self.present is not None
        order, reference, step = self.present[:3]
        if goal := self._sent.get(order.number):
            goal.driven = spliced(goal.driven, correction, reference.times[step])
        self.revise(correction=correction)

    def revise(self, **fields: Any) -> None:
        """Send the present order again, with these `fields` changed."""
        assert self.present is not None
        self.order = replace(self.present.order, **fields)
        self.present = self.present._replace(order=self.order)
        self._send(self.order)

    def halt(self, ending: Ending) -> None:
        """End any goal with `ending`, and keep a station that follows no frame and no dock."""
        self._station = None
        if self._sent or (self.present and self.present.is_led):
            self._issue(Order(self._end(ending)))

    def close(self, reason: str) -> None:
        """Cancel every open goal for `reason`, since no further result will be heard."""
        for number in [*self._sent]:
            self._conclude(number, Ending("cancelled", reason))

    def _issue(self, order: Order) -> None:
        assert self.report is not None
        self.order = replace(order, stops=self.report.stops)
        self._send(self.order)

    def _end(self, ending: Ending) -> int:
        """Return the number of a new order, which is to end all goals with `ending`."""
        number = next(self._numbers)
        for goal in self._sent.values():
            goal.endings[number] = ending
        return number

    def _conclude(self, number: int, ending: Ending) -> None:
        goal = self._sent.pop(number)
        if self.present and self.present.order.number == number:
            self.present = None
        if any(sent.first == goal.first for sent in self._sent.values()):
            self._statuses.forget(number)
            return
        stays = ending.state == "succeeded" and goal.anchor.frame
        self._station = (None, Anchor(goal.anchor.frame)) if stays else None
        trace = goal.steps.trace() if len(goal.steps) >= FEWEST_STEPS else None
        self._statuses.conclude(number, goal.name, goal.plan, ending, trace)
