"""The pause, resume and stop services."""

from collections.abc import Callable
from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from dps_ros.errors import Interruption
from dps_ros.process.host import parent_is_suspended
from dps_ros.ros.runtime import Runtime

_LOOK_INTERVAL = 0.1


class OperatorServices:
    """The services by which a person pauses, resumes and stops a run."""

    def __init__(self, runtime: Runtime) -> None:
        self.pause: Interruption | None = None
        """Why the robot is to be left alone until `dps/resume`, if it is."""
        self.stopped = False
        self.awaiting_operator = self._suspended = False
        runtime.every(_LOOK_INTERVAL, self._look_at_parent)
        for name, action in (
            ("pause", self._pause),
            ("resume", self._resume),
            ("stop", self._stop),
        ):
            runtime.node.create_service(Trigger, f"dps/{name}", partial(self._serve, action))

    @property
    def interruption(self) -> Interruption | None:
        """What keeps the robot from being driven now, if anything. Ctrl-Z pauses it until `fg`."""
        if self.stopped:
            return Interruption.STOPPED
        return self.pause or (Interruption.PAUSED if self._suspended else None)

    def _look_at_parent(self) -> None:
        self._suspended = parent_is_suspended()

    def _serve(self, action: Callable[[], tuple[bool, str]], request: Any, response: Any) -> Any:
        response.success, response.message = action()
        return response

    def _pause(self) -> tuple[bool, str]:
        self.pause = Interruption.PAUSED
        return True, "paused; an episode under way is void and will be run again"

    def _resume(self) -> tuple[bool, str]:
        if self.stopped:
            return False, "the run was stopped; start the same command again to go on"
        if not (self.pause or self.awaiting_operator):
            return False, "nothing is waiting to be resumed"
        self.pause, self.awaiting_operator = None, False
        return True, "going on"

    def _stop(self) -> tuple[bool, str]:
        self.stopped = True
        return True, "stopping; anything learned is saved"
