"""The guard's side of `safety.stop_service`: it makes the call that a silent controller owes."""

import time
from typing import Any

from dps_ros.errors import SettingError
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.service_call import ANSWER_TIMEOUT, ServiceCall, failure_of


class GuardCalls:
    """The calls that controller nodes have left with the guard, each with its deadline."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._log = runtime, runtime.node.get_logger()
        self._clients: dict[tuple[str, str], Any] = {}
        self._owed: dict[str, tuple[ServiceCall, float]] = {}

    def note(self, sender: str, call: ServiceCall | None, patience: float) -> None:
        """Record the `call` that `sender` owes, if any. It is due after `patience` s of silence."""
        self._owed.pop(sender, None)
        if call:
            self._owed[sender] = call, time.monotonic() + patience

    def reaches(self, call: ServiceCall | None) -> bool:
        """Whether the service has been discovered. True also if no call can be made from here."""
        client = call and self._client(call)
        return not client or bool(client.service_is_ready())

    def due(self, now: float) -> list[str]:
        """The senders that have been silent for too long, on the monotonic clock."""
        return [sender for sender, (_, deadline) in self._owed.items() if now > deadline]

    def make(self, sender: str) -> None:
        """Make the call that `sender` owes, and wait for its answer."""
        if sender not in self._owed:
            return
        call, _ = self._owed.pop(sender)
        client = self._client(call)
        if not client:
            return
        try:
            future = client.call_async(call.request())
        except SettingError as error:
            self._log.error(f"THE ROBOT MAY DRIFT. safety.{error}")
            return
        self._runtime.finish(future.done, time.monotonic() + ANSWER_TIMEOUT)
        client.remove_pending_request(future)
        self._log.error(failure_of(call, future) or f"called {call.name} for the controller")

    def _client(self, call: ServiceCall) -> Any:
        """The service's client; None, after one warning, if its type is not installed."""
        key = call.name, call.type
        if key not in self._clients:
            self._clients[key] = None
            try:
                kind = call.service_type()
                self._clients[key] = self._runtime.node.create_client(kind, call.name)
            except SettingError as error:
                self._log.warning(f"this guard can only send the stop: safety.{error}")
        return self._clients[key]
