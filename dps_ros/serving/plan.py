"""A goal's order, what the model expects of it, and whether that is worth setting off for."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.screening import predicted
from dps_ros.control.task import RobotTask
from dps_ros.execution.orders import Order
from dps_ros.goals import Motion
from dps_ros.goals.base.goal import length_text
from dps_ros.goals.legs import scores_of
from dps_ros.tasks import Episode


@dataclass(frozen=True)
class Plan:
    """An order, and what the model predicts of it."""

    order: Order
    reference: Reference
    ahead: Episode
    """The predicted episode over the planning horizon."""
    whole: Episode
    """The predicted episode to the goal's end."""
    unmodelled_error: float = 0.0
    """The robot's recent tracking error from causes that the model lacks (m RMS)."""
    share: float = 1.0
    """The share of the errors in `whole` that later rounds of planning are expected to leave."""
    remark: str | None = None
    """How the goal was changed to suit the robot, if it was."""

    @cached_property
    def motion(self) -> Motion:
        """The predicted motion, with its errors scaled by `share` and the unmodelled one added."""
        motion = self.reference.motion(self.whole.trace)
        return motion.with_distances(np.hypot(self.share * motion.distances, self.unmodelled_error))

    @cached_property
    def reward(self) -> float:
        """The predicted reward."""
        if self.whole.status != "ok":
            return self.whole.reward
        return float(np.sum(self.reference.goal.score(self.motion)))

    @cached_property
    def scores(self) -> dict[str, str]:
        """The predicted scores as text, keyed as in a `Result`."""
        return scores_of(self.reference.goal, self.motion)

    def objection(self, task: RobotTask, guess: Any) -> str | None:
        """Return why the robot must not set off on this plan, or None if it may.

        `guess` has the mission's own conditions if the model was never fitted, and else is None. A
        wrong model makes the estimate of the current run away, so a goal that is merely hopeless
        must then be so in both.
        """
        if self.ahead.status != "ok":
            return f"no safe way was found: in the model {self.ahead.cause}"
        if self.whole.status != "ok":
            return f"it is not safe to its end: in the model {self.whole.cause}"
        reference, law = self.reference, self.order.correction.law(self.reference)
        loss, start = self._loss(self.whole), self.whole.trace["state"][0]
        if loss and (guess is None or self._loss(predicted(task, law, reference, guess, start))):
            return f"it would end further off than it began: in the model {loss}"
        is_arms_path = reference.goal.averages and not task.axes.spatial
        if is_arms_path and not self.whole.success and self._is_at_a_limit(task):
            shortfall = reference.goal.shortfall(reference.motion(self.whole.trace))
            return f"the arm cannot follow it so fast: in the model {shortfall}"
        return None

    def _loss(self, episode: Episode) -> str | None:
        """How much further from its goal the episode ends than it began, if it does."""
        motion, places = self.reference.motion(episode.trace), self.reference.tool_path
        radius, end = self.reference.goal.length_scale, places[-1].copy()
        end[2] += episode.trace.get("lift", [0.0])[-1]
        first, last = math.dist(motion.path[0], end), math.dist(motion.path[-1], end)
        # A closed route begins at its end, so the furthest of its own points counts too.
        furthest = max(first, np.linalg.norm(places - places[-1], axis=1).max())
        # A torpedo that circles its goal has no error.
        if episode.success or last <= furthest + radius or motion.distances[-1] <= radius:
            return None
        return f"it ends {length_text(last)} from its goal, and is {length_text(first)} away now"

    def _is_at_a_limit(self, task: RobotTask) -> bool:
        fastest = np.minimum(task.axes.top_speeds, task.safety.max_command)
        return bool((np.abs(self.whole.trace["command"]) >= 0.999 * fastest).any())
