"""The operator of a learning run or a deployment, as reached over ROS."""

import time
from collections.abc import Callable
from typing import Any

from dps_ros.errors import Interruption, RunError, VoidEpisodeError
from dps_ros.learning.approval import Operator
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.ros.announcer import Announcer
from dps_ros.ros.runtime import Runtime


class RosOperator(Operator):
    """The operator, who sees trials on topics and answers by `dps/approve` or `dps/reject`.

    `stopped` says whether `dps/stop` has been called.
    """

    def __init__(self, runtime: Runtime, mission: Mission, stopped: Callable[[], bool]) -> None:
        self._runtime, self._stopped = runtime, stopped
        self._timeout = mission.plant.operator_timeout
        self._announcer = Announcer(runtime, mission.reference.goal.length_scale, self._take)
        self._waiting, self._answer = False, False

    def publish(self, status: dict[str, Any]) -> None:
        self._waiting = status["state"] == "awaiting_approval"
        self._announcer.publish(status)

    def show(self, path: Array, lines: list[str]) -> None:
        self._announcer.show(path, lines)

    def approves(self) -> bool:
        name = self._runtime.node.resolve_service_name("dps/approve")
        print(
            f"To run it: ros2 service call {name} std_srvs/srv/Trigger; dps/reject skips it.",
            flush=True,
        )
        deadline = time.monotonic() + self._timeout
        with self._runtime.foreground:
            answered = self._runtime.wait(lambda: not self._waiting or self._stopped(), deadline)
        if not answered:
            raise RunError(
                f"nobody called dps/approve within plant.operator_timeout ({self._timeout:g} s)"
            )
        if self._waiting:
            raise VoidEpisodeError(Interruption.STOPPED)
        return self._answer

    def flush(self) -> None:
        """Wait until every status has been sent."""
        self._announcer.flush()

    def _take(self, approved: bool) -> bool:
        was_waiting, self._waiting = self._waiting, False
        if was_waiting:
            self._answer = approved
        return was_waiting
