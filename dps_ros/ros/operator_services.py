"""The pause, resume and stop services."""

from collections.abc import Callable
from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from dps_ros.execution.executor import Executor
from dps_ros.execution.states import State
from dps_ros.process.host import parent_is_suspended
from dps_ros.ros.runtime import Runtime

_PARENT_CHECK_INTERVAL = 0.1
"""The time between two checks of whether Ctrl-Z has suspended the parent process (s)."""


class OperatorServices:
    """The services by which a person pauses, resumes and stops a run. Ctrl-Z pauses until `fg`."""

    def __init__(self, runtime: Runtime, executor: Executor) -> None:
        self._executor = executor
        self._paused_by_terminal: int | None = None
        """The executor's count of transitions after Ctrl-Z. Any later one outlasts `fg`."""
        runtime.every(_PARENT_CHECK_INTERVAL, self._check_parent)
        for name, action in (
            ("pause", self._pause),
            ("resume", self._resume),
            ("stop", self._stop),
        ):
            runtime.node.create_service(Trigger, f"dps/{name}", partial(self._serve, action))

    def _check_parent(self) -> None:
        executor = self._executor
        if parent_is_suspended():
            if not executor.state.needs_resume:
                executor.pause()
                self._paused_by_terminal = executor.machine.transitions
        elif self._paused_by_terminal == executor.machine.transitions:
            executor.resume()

    def _serve(self, action: Callable[[], tuple[bool, str]], request: Any, response: Any) -> Any:
        response.success, response.message = action()
        return response

    def _pause(self) -> tuple[bool, str]:
        self._executor.pause()
        return True, "paused; an episode under way is void and will be run again"

    def _resume(self) -> tuple[bool, str]:
        if self._executor.state is State.ENDED:
            return False, "the run was stopped; start the same command again to go on"
        if not self._executor.resume():
            return False, "nothing is waiting to be resumed"
        return True, "going on"

    def _stop(self) -> tuple[bool, str]:
        self._executor.end()
        return True, "stopping; anything learned is saved"
