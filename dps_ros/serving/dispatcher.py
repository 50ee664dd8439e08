"""The goals that have been sent to the controller node, and what that is doing."""

import itertools
from dataclasses import dataclass, replace
from typing import Literal

from dps_ros.execution.orders import Correction, Order, Report, Result
from dps_ros.serving.planner import Plan, Present
from dps_ros.serving.repertoire import Repertoire, spliced
from dps_ros.serving.statuses import Statuses
from dps_ros.tasks.robot.task import RobotTask


@dataclass
class _Sent:
    name: object
    legs: object
    """As they were asked for."""
    plan: Plan
    driven: Correction
    ending: Result | None = None
    """What to call it once the controller node has cut it short."""


class Dispatcher:
    """It numbers the orders, and sees that each goal among them gets a last status."""

    def __init__(self, task: RobotTask, repertoire: Repertoire, statuses: Statuses) -> None:
        self.order: Order | None = None
        """The latest one, which is to be sent again and again."""
        self.present: Present | None = None
        self.report: Report | None = None
        self._task, self._repertoire, self._statuses = task, repertoire, statuses
        self._numbers, self._sent = itertools.count(1), dict[int, _Sent]()

    @property
    def has_goal(self) -> bool:
        """Whether a goal is under way, or about to be."""
        return bool(self._sent)

    @property
    def is_unanswered(self) -> bool:
        """Whether the latest order has yet to be begun or dropped."""
        return bool(self.order and self.report and self.order.number > self.report.taken)

    @property
    def remembered(self) -> list[Correction]:
        """The last correction of the present goal, if that has come before."""
        goal = self._sent.get(self.present.order.number) if self.present else None
        return self._repertoire.recall(goal.legs) if goal else []

    def hear(self, report: Report) -> None:
        """Take the controller node's latest report."""
        if self.report is None:
            self._numbers = itertools.count(report.taken + 2)
        self.report = report
        for result in report.results:
            self._conclude(result)
        for number in [one for one in self._sent if one <= report.taken and one != report.number]:
            self._conclude(Result(number, "cancelled"))  # It was overtaken.
        goal, progress = self._sent.get(report.number), (report.step, report.memory)
        if report.obstacle or not (goal or report.station):
            self.present = None
        elif self.present and self.present.order.number == report.number:
            self.present = Present(*self.present[:2], *progress)
        elif goal:
            order = replace(goal.plan.order, number=report.number, stops=report.stops)
            self.present = Present(order, goal.plan.reference, *progress)
            self._statuses.announce(goal.name, "executing", goal.plan)
        elif station := report.station:
            self.present = Present(station, station.reference(self._task), *progress)

    def send(self, name: object, legs: object, plan: Plan) -> None:
        """In place of any present goal."""
        self._end("cancelled", f"{name} replaced it")
        self._sent[self._issue(plan.order)] = _Sent(name, legs, plan, plan.order.correction)

    def amend(self, correction: Correction) -> None:
        """Give the present order another correction."""
        assert self.present is not None
        order, reference, step, _ = self.present
        if goal := self._sent.get(order.number):
            goal.driven = spliced(goal.driven, correction, reference.times[step])
        self.order = replace(order, correction=correction)
        self.present = self.present._replace(order=self.order)

    def halt(self, state: Literal["failed", "cancelled"], reason: str) -> None:
        """End any goal in that state, and keep station."""
        if self._sent:
            self._end(state, reason)
            self._issue(Order(0))

    def close(self, reason: str) -> None:
        """No further report will be heard."""
        for number in [*self._sent]:
            self._conclude(Result(number, "cancelled", reason))

    def _issue(self, order: Order) -> int:
        assert self.report is not None
        self.order = replace(order, number=next(self._numbers), stops=self.report.stops)
        return self.order.number

    def _end(self, state: Literal["failed", "cancelled"], reason: str) -> None:
        for number, goal in self._sent.items():
            goal.ending = goal.ending or Result(number, state, reason)

    def _conclude(self, result: Result) -> None:
        if (goal := self._sent.pop(result.number, None)) is None:
            return
        if result.state == "cancelled" and not result.reason and goal.ending:
            result = goal.ending
        if result.reward is not None:
            self._repertoire.keep(goal.legs, goal.driven)
        self._statuses.conclude(goal.name, goal.plan, result)
