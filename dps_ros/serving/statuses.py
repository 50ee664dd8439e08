"""Tell the operator, and any executive, what becomes of each goal."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from dps_ros.goals.legs import score_lines
from dps_ros.maths.arrays import Array
from dps_ros.serving.goal_record import GoalRecord
from dps_ros.serving.plan import Plan
from dps_ros.tasks.episode import Trace


class Audience(Protocol):
    """The receiver of a server's statuses, predictions and terminal lines."""

    def publish(self, status: dict[str, Any]) -> None:
        """Publish `status` on `dps/goal_status`."""

    def show(self, path: Array, lines: list[str]) -> None:
        """Show the predicted path (m), shape (n, 3), with the score `lines` beside it."""

    def say(self, text: str) -> None:
        """Print a line on the terminal."""


@dataclass(frozen=True)
class Ending:
    """The last status of a goal that was sent to the robot."""

    state: Literal["succeeded", "failed", "cancelled"]
    reason: str
    reward: float = math.nan
    scores: dict[str, str] = field(default_factory=dict)


class Statuses:
    """Publishes each goal's statuses, and logs the goals that are sent to the robot."""

    def __init__(
        self, audience: Audience, record: GoalRecord, model_now: Callable[[], dict[str, Any]]
    ) -> None:
        """`model_now` gives what a goal's line is to say of the model."""
        self._audience, self._record, self._model_now = audience, record, model_now
        self.last_state: tuple[Any, str, str] = None, "", ""
        """The id, the state and the reason of the last goal that has ended."""

    def say(self, text: str) -> None:
        """Print a line, with control characters escaped, since a goal's id may hold them."""
        shown = (char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)
        self._audience.say("".join(shown))

    def tell(self, name: Any, state: str, reason: str = "") -> None:
        """Publish a state that is not a goal's end, or the end of a goal that never set off."""
        ends = state in ("rejected", "cancelled")
        self._audience.publish(
            {"id": name, "state": state, "reason": reason} | ({"reward": None} if ends else {})
        )
        if ends:
            self.last_state = name, state, reason
            self.say(f"{name}: {state}: {reason}")

    def announce(self, name: Any, state: str, plan: Plan) -> None:
        """Publish that a goal sets off or waits for approval, and show its plan."""
        lines = score_lines(plan.scores, {})
        self._audience.show(plan.motion.path, lines)
        self._audience.publish(_status(name, state, plan.remark or "", plan))
        alone = ", with no correction" if plan.order.correction.is_none else ""
        lead = f"{name}: {state.replace('_', ' ')}, {plan.reference.goal.duration:.0f} s{alone}: "
        self.say(lead + "\n  ".join(filter(None, [*lines, plan.remark])))

    def show(self, plan: Plan) -> None:
        """Show the new plan of a goal that goes on."""
        self._audience.show(plan.motion.path, score_lines(plan.scores, {}))

    def forget(self, number: int) -> None:
        """Drop the record of the order `number`, since another order carries its goal on."""
        self._record.forget(number)

    def suspend(self, name: Any, plan: Plan, cause: str | None) -> None:
        """Publish that a goal waits for `cause` to pass or, with None, that it goes on."""
        self._audience.publish(
            _status(name, "suspended" if cause else "executing", cause or "", plan)
        )
        self.say(f"{name}: suspended: {cause}" if cause else f"{name}: goes on")

    def record_start(self, number: int, name: Any, plan: Plan) -> None:
        """Write down that the order `number` is about to be sent."""
        self._record.begin(number, _line(_last_status(name, plan, Ending("failed", "")), plan))

    def conclude(
        self, number: int, name: Any, plan: Plan, ending: Ending, trace: Trace | None
    ) -> None:
        """Log and publish how the order `number` has ended, with its steps in `trace`."""
        self.last_state = name, ending.state, ending.reason
        status = _last_status(name, plan, ending)
        self._record.end(number, _line(status, plan) | self._model_now(), trace)
        lines = score_lines(plan.scores, ending.scores)
        self._audience.show(plan.motion.path, lines)
        self._audience.publish(status)
        words = [ending.state, ending.reason, "\n  ".join(lines) if ending.scores else ""]
        self.say(": ".join([str(name), *filter(None, words)]))


def _status(name: Any, state: str, reason: str, plan: Plan) -> dict[str, Any]:
    expected = {"predicted_reward": _plain(plan.reward), "predicted": plan.scores}
    return {"id": name, "state": state, "reason": reason} | expected


def _last_status(name: Any, plan: Plan, ending: Ending) -> dict[str, Any]:
    measured = {"reward": _plain(ending.reward), "measured": ending.scores}
    return _status(name, ending.state, ending.reason, plan) | measured


def _line(status: dict[str, Any], plan: Plan) -> dict[str, Any]:
    order = plan.order
    return status | {
        "time": time.time(),
        "start": order.start,
        "course": order.course,
        "legs": order.legs,
    }


def _plain(reward: float) -> float | None:
    """The reward for JSON, which has no NaN: None unless it is finite."""
    return reward if math.isfinite(reward) else None
