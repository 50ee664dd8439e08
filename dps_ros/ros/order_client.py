"""A learner's or a planner's side of the protocol."""

import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from std_msgs.msg import String

from dps_ros.execution.orders import Order, Result
from dps_ros.mission.mission import Mission
from dps_ros.ros import protocol
from dps_ros.ros.runtime import Runtime

_SERVER_TIMEOUT = 2.0
"""The silence after which the client accepts another controller node (s)."""


class OrderClient:
    """The client that sends orders to the controller node, and receives their results.

    A thread repeats the latest order, so that a long computation is not taken for death.
    """

    def __init__(
        self, runtime: Runtime, mission: Mission, topic: str, on_result: Callable[[Result], None]
    ) -> None:
        """Send orders on `topic`. `on_result` is called once with the result of each."""
        self.name = uuid.uuid4().hex
        self.status: protocol.ExecutionStatus | None = None
        """The latest status of the controller node that this client works with."""
        self.status_at = 0.0
        self.has_heard_others = False
        """Whether a controller node of another mission is on the topics."""
        self._codec, self._on_result = protocol.Codec(mission), on_result
        self._order, self._awaited = Order(0, client=self.name), set[int]()
        self._message: Any = None
        self._closed = threading.Event()
        self._requests = runtime.publisher(String, topic, 10)
        runtime.node.create_subscription(String, protocol.RESULT, self._hear_result, 16)
        runtime.node.create_subscription(String, protocol.STATUS, self._hear_status, 1)
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self._thread.start()

    def send(self, order: Order) -> None:
        """Replace the latest order. The result of a new goal or trial is awaited from now on."""
        is_new = order.number > max(self._awaited, default=0) and order.number != self._order.number
        if is_new and not order.is_empty:
            self._awaited.add(order.number)
        self._order = replace(order, client=self.name)
        self._encode()
        if self._message:
            self._requests.publish(self._message)

    def close(self) -> None:
        """Stop repeating the order, which the controller node takes for the client's end."""
        self._closed.set()
        self._thread.join(1)

    def _encode(self) -> None:
        if self.status:
            request = protocol.Request(self.status.server, self._order, tuple(self._awaited))
            self._message = String(data=self._codec.encode_request(request))

    def _repeat(self) -> None:
        while not self._closed.wait(protocol.REPEAT_INTERVAL):
            if message := self._message:
                self._requests.publish(message)

    def _hear_status(self, message: Any) -> None:
        if (status := self._codec.decode_status(message.data)) is None:
            self.has_heard_others = True
            return
        now, known = time.monotonic(), self.status
        is_new = known is None or known.server != status.server
        # Stay with one controller node while it lives, whatever else is replayed on the topic.
        if known and is_new and now - self.status_at < _SERVER_TIMEOUT:
            return
        self.status, self.status_at = status, now
        if is_new:  # A restarted one is asked afresh for a trial, but sets off on no old goal.
            if self._order.trial is None or self._order.number not in self._awaited:
                self._order = Order(0, client=self.name)
            self._encode()

    def _hear_result(self, message: Any) -> None:
        result = self._codec.decode_result(message.data)
        if result and result.client == self.name and result.number in self._awaited:
            self._awaited.remove(result.number)
            self._encode()
            self._on_result(result)
