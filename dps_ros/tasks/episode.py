"""The outcome of one episode."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from dps_ros.maths.arrays import Array

Status = Literal["ok", "aborted", "failed", "void"]
Trace = dict[str, Array]


@dataclass(frozen=True)
class Episode:
    """The outcome of one episode: its reward, whether it succeeded, and its trace."""

    reward: float
    """The score of the whole episode. Higher is better."""
    success: bool | None = None
    """Whether the task was achieved, where it has such a notion."""
    trace: Trace = field(default_factory=dict)
    """Arrays with a row a step. Methods that need each step read `reward` and `observation`."""
    status: Status = "ok"
    """`aborted` hit a limit, `failed` has no finite reward, `void` says nothing of the policy."""
    cause: str = ""
    """The reason for a status other than `ok`, in words for a person."""

    def checked(self) -> "Episode":
        """The same episode, marked as failed if its reward is not finite."""
        if math.isfinite(self.reward) or self.status == "failed":
            return self
        cause = f"the reward was {self.reward}"
        return replace(self, reward=math.nan, success=False, status="failed", cause=cause)
