"""The interface of guidance, which moves a live episode's reference while the episode runs."""

from abc import ABC, abstractmethod

from dps_ros.control.tables import ReferenceTables
from dps_ros.control.task_view import Bounds
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskState


class Guidance(ABC):
    """An online reference generator. An episode with none follows its reference by the clock."""

    tables: ReferenceTables
    """The reference of the present step, and of some steps ahead."""
    progress = 0.0
    """The progress along the planned reference, in steps of that reference."""
    top_pace = 1.0
    """The largest share of its speed at which the reference may move. The episode sets it."""
    has_departed = False
    """Whether the guided reference has ever differed from the planned one."""
    is_over = False
    """Whether the guided reference has come to its end."""

    @abstractmethod
    def advance(self, periods: int, now: TaskState, command: Array, bounds: Bounds) -> None:
        """Move the reference on, and update `tables`.

        Args:
            periods: The control periods since the last call; 0 at the start, and after an outage.
            now: The measured state in task space.
            command: The last command in task space (m/s or rad/s).
            bounds: The task whose limits the robot must keep within.
        """
