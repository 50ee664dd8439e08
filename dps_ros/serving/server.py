"""Decide what to plan next: a goal that has arrived, or the rest of the present one."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any

from dps_ros.control.task import RobotTask
from dps_ros.errors import InputError
from dps_ros.estimation.pose_history import PoseHistory
from dps_ros.execution.orders import OWN_GOAL, Correction, Order, Report
from dps_ros.mission.mission import Mission
from dps_ros.serving.anchor import Anchor
from dps_ros.serving.dispatcher import Dispatcher
from dps_ros.serving.laps import Laps
from dps_ros.serving.learner import Learner
from dps_ros.serving.plan import Plan
from dps_ros.serving.planner import Planner, Present
from dps_ros.serving.requests import Request, with_defaults
from dps_ros.serving.statuses import Ending, Statuses
from dps_ros.serving.updates import Updates
from dps_ros.serving.warm_starts import WarmStartCache
from dps_ros.store.journal import DECLINED

_FIRST_ROUND = 1.5
"""The time from a goal's arrival to its order, if it needs a full search (s)."""
_SHORTEST_ROUND = 0.3
"""The least time for such a search (s)."""
_ROUND = 0.3
"""The length of each round of replanning under way (s)."""
_MOST_ROUNDS = 8
"""The most rounds that are spent on a goal before it sets off or is rejected."""
_CHECK_INTERVAL = 1.0
"""How often a correction that needs no search is checked against the model again (s)."""


@dataclass
class _Goal:
    """A valid request, with the state of its planning."""

    request: Request
    legs: tuple[dict[str, Any], ...]
    due: float
    """When its first round ends or, once it has a plan, its wait for approval does (s)."""
    known: list[Correction]
    """The corrections that warm-start its search."""
    anchor: Anchor
    plan: Plan | None = None
    approved: bool = False
    continues: int | None = None
    """The order whose goal it is to carry on, if that is still under way."""
    number: int = 0
    """The number of its own order, once that is sent."""


class Server:
    """The goal server: it accepts goals, plans them, and replans the one under way.

    The generator `work` does the planning. The other methods return at once, and may be called
    between its yields.
    """

    def __init__(
        self,
        mission: Mission,
        task: RobotTask,
        learner: Learner,
        dispatcher: Dispatcher,
        warm_starts: WarmStartCache,
        statuses: Statuses,
        now: Callable[[], float],
    ) -> None:
        self.dispatcher, self.poses = dispatcher, PoseHistory(task.robot.space)
        self.state = task.robot.handling.ready_at(mission.reference.start)
        """The robot's last state. Before any has come, the state at the mission's start."""
        self._mission, self._task, self._now = mission, task, now
        self._learner, self._warm_starts, self._statuses = learner, warm_starts, statuses
        self._planner = Planner(mission, task, learner.estimator, now)
        self._updates = Updates(task, dispatcher, now)
        self._pending: _Goal | None = None
        self._queued: _Goal | None = None
        """A goal that came too late to replace the pending one, and follows that."""
        self.planned_for = -math.inf
        """The stamp of the last change in the surroundings that a plan has known of (s)."""
        self._checked: tuple[int, float] = 0, -math.inf
        """The last order whose round needed no search, and when that was."""
        self._latest: _Goal | None = None
        """The last goal that was valid."""
        self._was_lost = False
        self._laps = Laps(mission.reference) if mission.online_phase.settings.adapt else None

    def hear(self, report: Report) -> None:
        """Take the controller node's latest report."""
        if (last := self.dispatcher.report) and report.stops != last.stops:
            self._learner.note_stop()
            self._drop_all(report.obstacle or "the robot was stopped")
        elif report.obstacle:
            self._drop_all(report.obstacle)
        if report.is_faded and not (last and last.is_faded):
            label = self._task.controller.label
            self._statuses.say(f"The regulator does not help, so {label} steers alone for a while.")
        rows = report.rows[:0] if report.obstacle else report.rows
        self._learner.add(rows, on_a_goal=report.number > 0)
        for row in rows:
            self.state = row[1 : 1 + 2 * self._task.axes.coordinates]
            self.poses.add(row[0], self.state)
        self.dispatcher.hear(report)

    def submit(self, request: Request) -> None:
        """Take a request. A valid goal replaces one being planned, and then the present one."""
        last = self._latest if self._latest and self._is_alive(self._latest) else None
        if last and self._updates.absorbs(request, last.request, last.anchor):
            return
        on_route = self._updates.rest_of(request, last.request, self.state) if last else None
        legs, pending = with_defaults(on_route or request, self._mission), self._pending
        if fault := request.fault or self._fault(request, legs):
            self.refuse(request, "rejected", fault)
            return
        known, anchor = self._warm_starts.recall(legs), self._updates.anchor_of(request)
        goal = _Goal(request, legs, self._now() + _FIRST_ROUND, known, anchor)
        goal.approved, self._latest = request.is_approved, goal
        if on_route and last and self._updates.may_update(request, last.request):
            goal.continues = last.number or last.continues
        replaced = f"{request.id} replaced it"
        self._drop_queued(replaced)
        # A stream of goals must not hold the robot up.
        if pending and not pending.plan and self._now() > pending.due - _SHORTEST_ROUND:
            self._queued = goal
        else:
            goal.due = pending.due if pending and not pending.plan else goal.due
            self._drop_pending(replaced)
            self._pending = goal
        if goal.continues is None:
            self._statuses.tell(request.id, "planning")

    def refuse(self, request: Request, state: str, reason: str) -> None:
        """Give a goal its last status without looking at it."""
        self._statuses.tell(request.id, state, reason)

    @property
    def is_ready(self) -> bool:
        """Whether the robot takes orders, and a state of it has come. A report may have none."""
        return self.dispatcher.present is not None and self._learner.estimator.is_ready

    @property
    def height(self) -> float:
        """The z that a vehicle is to keep for a goal that gives none (m); NaN if it is unknown."""
        present, estimator = self.dispatcher.present, self._learner.estimator
        height = float(estimator.state[2]) if estimator.is_ready else math.nan
        if present:  # Goal after goal, the measured depth would wander off.
            wanted = float(present.reference.at(present.step).position[2])
            is_there = abs(wanted - height) < present.reference.goal.length_scale
            height = wanted if is_there or present.order.number < 0 else height
        return min(height, 0.0)

    def cancel(self) -> bool:
        """End any goal, and keep station. False if there is none."""
        present = self.dispatcher.present
        had_one = bool(self._pending or self._queued or self.dispatcher.has_goal)
        had_one |= bool(present and present.is_led)
        self._laps = None
        self._drop_all("on request")
        self.dispatcher.halt(Ending("cancelled", "on request"))
        return had_one

    def withdraw(self, name: object) -> None:
        """End the goal with that id, and leave any other alone."""
        if self._queued and self._queued.request.id == name:
            self._drop_queued("on request")
        elif self._pending and self._pending.request.id == name:
            self._drop_pending("on request")
        elif self.dispatcher.name == name:
            self.dispatcher.halt(Ending("cancelled", "on request"))

    def answer(self, *, approved: bool) -> bool:
        """Take the operator's yes or no. Return False if no goal waits for one."""
        goal = self._pending
        if not goal or not goal.plan:
            return False
        if approved:  # It is planned once more, since the robot may have drifted meanwhile.
            goal.known = [goal.plan.order.correction]
            goal.plan, goal.approved, goal.due = None, True, self._now() + _SHORTEST_ROUND
        else:
            self._drop_pending(DECLINED, "rejected")
        return True

    def close(self) -> None:
        """Cancel every goal and save the model, as the service ends and the robot is stopped."""
        reason = "the server has ended"
        self._drop_all(reason)
        self.dispatcher.close(reason)
        self._learner.save()

    def work(self) -> Iterator[bool]:
        """Plan for ever. After each small piece, yield whether there is more to do at once."""
        while True:
            self._learner.poll()
            self._repeat()
            if self._queued and (not self._pending or self._pending.plan):
                self._drop_pending(f"{self._queued.request.id} replaced it")
                self._pending, self._queued = self._queued, None
            self._updates.keep_up(self._planner.current)
            goal, present = self._pending, self.dispatcher.present
            if goal and goal.plan and self._now() > goal.due:
                self._drop_pending("nobody answered within plant.operator_timeout")
            elif present is None or not self.is_ready or self.dispatcher.is_unanswered:
                pass
            elif goal and not goal.plan:
                yield from self._while(self._plan(goal), goal)
            elif self._is_due(present):
                yield from self._while(self._replan(present), goal)
            yield False

    def _repeat(self) -> None:
        """With `online.adapt`, give an idle robot the mission's own goal."""
        if not self._laps or self._pending or self.dispatcher.has_goal or not self.is_ready:
            return
        place = self._task.robot.space.task_state(self._learner.estimator.state).position
        if request := self._laps.next(place, self._statuses.last_state, self._now()):
            self.submit(request)

    # Planning

    def _while(self, steps: Iterator[None], pending: _Goal | None) -> Iterator[bool]:
        """Run `steps` until a goal comes or goes, the robot stops or the disturbance changes."""
        waiting = pending and pending.plan
        sent, estimator = self.dispatcher.order, self._learner.estimator
        changed_at = estimator.changed_at
        for _ in steps:
            yield True
            if self._pending is not pending or (pending and pending.plan is not waiting):
                return
            if (
                self.dispatcher.present is None
                or self.dispatcher.order is not sent
                or not estimator.is_ready
            ):
                return
            if estimator.changed_at != changed_at and (waiting or not pending):
                return

    def _plan(self, goal: _Goal) -> Iterator[None]:
        name, order = goal.request.id, Order(0, goal.legs)
        assert self.dispatcher.present is not None
        try:
            plan = yield from self._planner.at_once(
                self.dispatcher.present, order, until_there=goal.request.until_there
            )
            plan = plan or (yield from self._quickly(goal, order))
            plan = plan or (yield from self._search(goal, order))
        except InputError as error:
            self._drop_pending(str(error), "rejected")
            return
        if self._queued and plan.ahead.status != "ok":
            self._drop_pending(f"{self._queued.request.id} replaced it")
            return
        if objection := self._objection(plan):
            self._drop_pending(objection, "rejected")
            return
        goal.plan = plan
        if self._task.safety.approve and not goal.approved:
            goal.due = self._now() + self._mission.plant.operator_timeout
            self.dispatcher.halt(Ending("cancelled", f"{name} replaced it"))
            self._statuses.announce(name, "awaiting_approval", plan)
            return
        self._pending = None
        continues = goal.continues if self.dispatcher.is_under_way(goal.continues or 0) else None
        goal.number = self.dispatcher.send(name, goal.legs, plan, goal.anchor, continues)

    def _quickly(self, goal: _Goal, order: Order) -> Generator[None, None, Plan | None]:
        """A plan that is good enough to set off on. One that a person is to judge can wait."""
        if self._task.robot.handling.screens_trials or self._task.safety.approve:
            return None
        assert self.dispatcher.present is not None
        present, until_there = self.dispatcher.present, goal.request.until_there
        plan = yield from self._planner.quickly(present, order, goal.known, until_there=until_there)
        return None if plan is None or self._objection(plan) else plan

    def _objection(self, plan: Plan) -> str | None:
        model = self._learner.estimator.model
        return plan.objection(self._task, None if model.is_fitted else model.conditions)

    def _search(self, goal: _Goal, order: Order) -> Generator[None, None, Plan]:
        """Search round after round until a way is found. The robot stays put meanwhile."""
        careful, until_there = self._task.robot.handling.screens_trials, goal.request.until_there
        seconds, known = max(goal.due - self._now(), _SHORTEST_ROUND), goal.known
        for _ in range(_MOST_ROUNDS):
            assert self.dispatcher.present is not None
            plan = yield from self._planner.first(
                self.dispatcher.present, order, known, seconds, until_there=until_there
            )
            is_safe = plan.ahead.status == "ok"
            if (is_safe and (plan.whole.success or not careful)) or (self._queued and not is_safe):
                break
            seconds, known = _FIRST_ROUND, [plan.order.correction, *goal.known]
        return plan

    def _replan(self, present: Present) -> Iterator[None]:
        estimator, number = self._learner.estimator, present.order.number
        afresh, self.planned_for = estimator.changed_at != self.planned_for, estimator.changed_at
        found = yield from self._planner.again(
            present, self.dispatcher.remembered, _ROUND, afresh=afresh
        )
        if found is None or not found.is_searched:
            self._checked = number, self._now()
        now = self.dispatcher.present
        if found is None or self.dispatcher.is_unanswered or not now or now.order.number != number:
            return
        if found.is_searched and estimator.is_lost and not self._was_lost:
            self._statuses.say(
                "The robot's motion no longer matches its model, "
                "so its planned correction is dropped."
            )
        self._was_lost = found.is_searched and estimator.is_lost
        if found.episode.status != "ok" and self._task.robot.handling.screens_trials:
            cause = f"no safe way to continue was found: in the model {found.episode.cause}"
            self.dispatcher.halt(Ending("failed", cause))
        elif found.is_searched or not found.correction.is_like(now.order.correction):
            self.dispatcher.amend(found.correction)

    def _is_due(self, present: Present) -> bool:
        """Whether the present order is to be planned again. An arm on station is halted."""
        number, (checked, checked_at) = present.order.number, self._checked
        if number < 0 and self._task.robot.handling.holds_itself:
            return False
        is_new = number != checked or self._learner.estimator.changed_at != self.planned_for
        return is_new or self._now() - checked_at > _CHECK_INTERVAL

    # Goals that wait

    def _fault(self, request: Request, legs: tuple[dict[str, Any], ...]) -> str | None:
        if (report := self.dispatcher.report) is None:
            return "the robot is not ready"
        if report.obstacle:
            return report.obstacle
        is_own = legs is OWN_GOAL and self._mission.reference.follows_seabed
        if not report.has_range and (is_own or any(leg.get("altitude") for leg in legs)):
            return "altitude: no valid range to the seabed arrives"
        return self._planner.fault(Order(0, legs), until_there=request.until_there)

    def _is_alive(self, goal: _Goal) -> bool:
        is_waiting = goal is self._pending or goal is self._queued
        return is_waiting or self.dispatcher.is_under_way(goal.number)

    def _drop_all(self, reason: str) -> None:
        self._drop_pending(reason)
        self._drop_queued(reason)

    def _drop_pending(self, reason: str, state: str = "cancelled") -> None:
        if goal := self._pending:
            self._pending = None
            if goal.continues is None or state == "rejected":
                self._statuses.tell(goal.request.id, state, reason)

    def _drop_queued(self, reason: str) -> None:
        if goal := self._queued:
            self._queued = None
            if goal.continues is None:
                self._statuses.tell(goal.request.id, "cancelled", reason)
