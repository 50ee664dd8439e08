"""Announce each trial with what is expected of it, and let the operator decline it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from dps_ros.control.screening import predicted, unsent
from dps_ros.errors import VoidEpisodeError
from dps_ros.goals.legs import score_lines, scores_of
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.policies import Law
from dps_ros.store.journal import DECLINED


class Operator(Protocol):
    """The person who watches a run, and may approve each trial."""

    def publish(self, status: dict[str, Any]) -> None:
        """Publish `status` on `dps/goal_status`."""

    def show(self, path: Array, lines: list[str]) -> None:
        """Show the predicted path (m), shape (n, 3), with the score `lines` beside it."""

    def approves(self) -> bool:
        """Wait for a yes or a no. `VoidEpisodeError` if the run is stopped meanwhile."""


class Approval:
    """Shows the operator each trial's prediction and, with `safety.approve`, waits for a yes.

    A rehearsal in lockstep is too fast to follow, so it prints nothing unless it asks.
    """

    def __init__(self, mission: Mission, operator: Operator, say: Callable[[str], None]) -> None:
        self._mission, self._operator = mission, operator
        self._asks = mission.robot_task.safety.approve
        self._say = say if self._asks or not mission.plant.lockstep else lambda _: None
        self._status: dict[str, Any] = {}
        self._measured: dict[str, str] = {}
        self._state = ""

    def run(
        self, name: str, law: Law, conditions: Any, drive: Callable[[], Outcome], *, searches: bool
    ) -> Outcome:
        """Announce a trial, ask for approval if that is required, and drive it.

        Args:
            name: The trial's id on `dps/goal_status`.
            law: The control law whose episode is predicted.
            conditions: The model parameters for that prediction.
            drive: Runs the trial on the plant.
            searches: Whether a search method has asked for the trial. If so, a declined one scores
                worst of all; otherwise it scores as predicted.
        """
        reference, operator = self._mission.reference, self._operator
        expected = predicted(self._mission.robot_task, law, reference, conditions, reference.start)
        motion = reference.motion(expected.trace)
        scores = scores_of(reference.goal, motion)
        self._status = {
            "id": name,
            "predicted_reward": _plain(expected.reward),
            "predicted": scores,
        }
        lines = score_lines(scores, {})
        operator.show(motion.path, lines)
        self._say(f"{name}: " + "\n  ".join(lines))
        if self._asks:
            self._tell("awaiting_approval")
            try:
                approved = operator.approves()
            except VoidEpisodeError as void:
                self._tell("cancelled", str(void))
                return Outcome.never_set_off(void)
            if not approved:
                self._tell("rejected", DECLINED)
                reward = reference.goal.worst_score - 2 if searches else expected.reward
                return Outcome(unsent(replace(expected, reward=reward), DECLINED), 0.0)
        outcome = self.repeat(drive)
        if outcome.episode.status == "ok":
            lines = score_lines(scores, self._measured)
            operator.show(motion.path, lines)
            self._say(f"{name}: " + "\n  ".join(lines))
        return outcome

    def repeat(self, drive: Callable[[], Outcome]) -> Outcome:
        """Drive what was last announced, and tell its status."""
        reference = self._mission.reference
        self._tell("executing")
        outcome = drive()
        episode, self._measured = outcome.episode, {}
        if episode.status == "ok":
            self._measured = scores_of(reference.goal, reference.motion(episode.trace))
        reward = _plain(episode.reward)
        self._tell(outcome.verdict, outcome.reason, reward=reward, measured=self._measured)
        return outcome

    def note_suspension(self, cause: str | None) -> None:
        """Publish that the running trial waits for `cause` or, with None, that it goes on."""
        if self._state == ("executing" if cause else "suspended"):
            self._tell("suspended" if cause else "executing", cause or "")

    def _tell(self, state: str, reason: str = "", **more: Any) -> None:
        self._state = state
        self._operator.publish(self._status | {"state": state, "reason": reason} | more)


def _plain(reward: float) -> float | None:
    return reward if math.isfinite(reward) else None
