"""What a live episode asks of something that moves its reference as it goes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from dps_ros.control.tables import ReferenceTables
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskState

if TYPE_CHECKING:
    from dps_ros.control.task import RobotTask


class Guidance(ABC):
    """Without one, an episode follows its reference by the clock."""

    tables: ReferenceTables
    """The reference of the present step, and of some steps ahead."""
    progress = 0.0
    """How far it has come along the planned reference, in steps of that."""
    top_pace = 1.0
    """The largest share of its speed at which the reference may move. The episode sets it."""
    has_departed = False
    """Whether it has ever differed from the planned reference."""
    is_over = False

    @abstractmethod
    def advance(self, periods: int, now: TaskState, command: Array, bounds: RobotTask) -> None:
        """Move on by so many control `periods`, for a robot that is to keep within `bounds`.

        `periods` is 0 at the start, and after an outage. `command` is the last, in task space.
        """
