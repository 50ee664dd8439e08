"""`safety.stop_service`: what makes a robot safe to leave, where a command of zero does not."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from dps_ros.errors import SettingError
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.finding import Finding
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.service_call import ANSWER_TIMEOUT, ServiceCall, failure_of

_LAST_WAIT = 1.0
"""The wait for the answer as the node ends (s). A launch gives its nodes only a few seconds."""


class StopService:
    """The client of `safety.stop_service`.

    The service is called once after the robot has been driven, and never for a simulated plant.
    """

    def __init__(self, runtime: Runtime, mission: Mission) -> None:
        self._runtime, self._node, safety = runtime, runtime.node, mission.robot_task.safety
        self._given = safety.stop_service if mission.plant.is_real else None
        self._fields = safety.stop_request or {}
        self.call: ServiceCall | None = None
        """What the check has found, if the mission names a service."""
        self.owed = False
        """Whether the robot has been driven since the last call, and is still ours."""
        self._client: Any = None
        self._pending: tuple[Any, float] | None = None

    @property
    def open(self) -> bool:
        """Whether the guard must make the call if this node falls silent."""
        return self.call is not None and (self.owed or self._pending is not None)

    def findings(self) -> Iterator[Finding]:
        """Whether the service is there and takes the request. It is not called."""
        if self._given is None:
            return
        name = self._node.resolve_service_name(self._given)
        if not (offered := dict(self._node.get_service_names_and_types()).get(name)):
            yield Finding("missing", name, "no such service for safety.stop_service")
            return
        call = ServiceCall(name, offered[0], self._fields)
        try:
            call.request()
        except SettingError as error:
            yield Finding("mismatch", name, f"safety.{error}")
        else:
            self.call = call
            yield Finding("ok", name, call.type)

    def connect(self) -> None:
        """Create the client of the service that the preflight check has found."""
        if self.call:
            self._client = self._node.create_client(self.call.service_type(), self.call.name)

    def matched(self) -> bool:
        """Whether discovery is over; a request sent before that would be lost."""
        return self._client is None or bool(self._client.service_is_ready())

    def begin(self) -> bool:
        """Send the request if it is owed, and say whether it was. `settle` takes the answer."""
        if not (self.owed and self.call):
            return False
        future = self._client.call_async(self.call.request())
        self.owed, self._pending = False, (future, time.monotonic() + ANSWER_TIMEOUT)
        return True

    def settle(self, alarm: Callable[[str], None]) -> bool:
        """Whether no answer is awaited any more. A refusal, or none in time, raises the `alarm`."""
        if self._pending is None or self.call is None:
            return True
        future, deadline = self._pending
        if not future.done() and time.monotonic() < deadline:
            return False
        self._pending = None
        self._client.remove_pending_request(future)
        if failure := failure_of(self.call, future):
            alarm(failure)
        else:
            self._node.get_logger().info(f"called {self.call.name}; undo that to drive again")
        return True

    def finish(self, alarm: Callable[[str], None]) -> None:
        """Wait for the answer as the node ends. A call that gets none stays `open`."""
        self._runtime.finish(lambda: self.settle(alarm), time.monotonic() + _LAST_WAIT)
