"""Tell the operator, and any executive, what becomes of each goal."""

import json
import math
import time
from typing import Any, Protocol

from dps_ros.execution.orders import Result
from dps_ros.goals.legs import score_lines
from dps_ros.maths.arrays import Array
from dps_ros.serving.folder import ServiceFolder, append
from dps_ros.serving.planner import Plan


class Audience(Protocol):
    """Where the news goes."""

    def publish(self, status: dict[str, Any]) -> None:
        """The data of a message on `dps/goal_status`."""

    def show(self, path: Array, lines: list[str]) -> None:
        """The predicted path (m), and the scores to show beside it."""

    def say(self, text: str) -> None:
        """A line for the terminal."""


class Statuses:
    """Each goal that was sent to the robot is also written to the folder."""

    def __init__(self, audience: Audience, folder: ServiceFolder) -> None:
        self._audience, self._folder = audience, folder
        self.say = audience.say
        if folder.goals.exists():
            append(folder.goals, b"\n")  # A kill may have cut the last line.

    def tell(self, name: Any, state: str, reason: str = "") -> None:
        """A state that is not the end of a goal, or that of a goal that never set off."""
        ends = state in ("rejected", "cancelled")
        self._audience.publish(
            {"id": name, "state": state, "reason": reason} | ({"reward": None} if ends else {})
        )
        if ends:
            self.say(f"{name}: {state}: {reason}")

    def announce(self, name: Any, state: str, plan: Plan) -> None:
        """That it sets off, or waits for approval."""
        scores = plan.scores
        self._audience.show(plan.path, score_lines(scores, {}))
        doubt = (
            plan.whole.cause
            and f"unless a later plan mends it, it ends so in the model: {plan.whole.cause}"
        )
        expected = {"predicted_reward": plan.whole.reward, "predicted": scores}
        self._audience.publish({"id": name, "state": state, "reason": doubt, **_finite(expected)})
        alone = ", with no correction" * plan.order.correction.is_none
        lead = f"{name}: {state.replace('_', ' ')}, {plan.reference.goal.duration:.0f} s{alone}: "
        self.say(
            lead + "\n  ".join([*score_lines(scores, {}), *[f"warning: {doubt}"] * bool(doubt)])
        )

    def conclude(self, name: Any, plan: Plan, result: Result) -> None:
        """How a goal that was sent to the robot has ended."""
        status = {
            "id": name,
            "state": result.state,
            "reason": result.reason,
            "reward": result.reward,
        }
        status |= _finite({"predicted_reward": plan.whole.reward})
        status |= {"predicted": (scores := plan.scores), "measured": result.scores}
        record = status | {"time": time.time(), "start": plan.order.start, "legs": plan.order.legs}
        append(self._folder.goals, json.dumps(record).encode() + b"\n")
        lines = score_lines(scores, result.scores)
        self._audience.show(plan.path, lines)
        self._audience.publish(status)
        words = [result.state, result.reason, "\n  ".join(lines) * bool(result.scores)]
        self.say(": ".join([str(name), *filter(None, words)]))


def _finite(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN."""
    return {
        key: None if isinstance(one, float) and not math.isfinite(one) else one
        for key, one in values.items()
    }
