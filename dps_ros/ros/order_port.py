"""The executor's side of the protocol: orders come in, and statuses and results go out."""

import time
import uuid
from typing import Any

from std_msgs.msg import String

from dps_ros.execution.orders import Result
from dps_ros.execution.telemetry import Telemetry
from dps_ros.execution.watchdog import LOCKSTEP_TIMEOUT
from dps_ros.mission.mission import Mission
from dps_ros.ros import protocol
from dps_ros.ros.execution_node import ExecutionNode
from dps_ros.ros.runtime import Runtime

_LEARNER_TIMEOUT = 1.0
"""The silence after which a learner's open order is abandoned (s)."""
_PLANNER_TIMEOUT = 5.0
"""The silence after which a planner's open order is abandoned (s)."""
_REPORT_INTERVAL = 0.05
"""The time between two reports to a planner (s)."""
_RESULTS_KEPT = 8
"""The number of results that are kept, to be sent again to a client that has missed one."""


class OrderPort:
    """The server that passes one client's orders at a time to the executor.

    If that client falls silent, the executor abandons its work.
    """

    def __init__(
        self, runtime: Runtime, mission: Mission, node: ExecutionNode, client: str | None
    ) -> None:
        """Serve a `client`, "learner" or "planner". With None, only publish the status."""
        self._runtime, self._node, self._executor = runtime, node, node.executor
        self._codec, self._token, self._kind = protocol.Codec(mission), uuid.uuid4().hex, client
        self._plant = mission.plant
        self._status = runtime.publisher(String, protocol.STATUS, 1)
        runtime.every(protocol.REPEAT_INTERVAL, self._publish_status)
        self._request: protocol.Request | None = None
        self._text, self._heard_at = "", time.monotonic()
        self._sent: dict[tuple[str, int], Any] = {}
        if client is None:
            return
        self._results = runtime.publisher(String, protocol.RESULT, 2 * _RESULTS_KEPT)
        self._executor.on_result.append(self._publish_result)
        topic = protocol.PLANNERS_REQUEST if client == "planner" else protocol.LEARNERS_REQUEST
        runtime.node.create_subscription(String, topic, self._on_request, 10)
        runtime.every(protocol.REPEAT_INTERVAL, self._watch_client)
        if client == "planner":
            self._telemetry = Telemetry(mission.robot_task, self._executor)
            self._reports = runtime.publisher(String, protocol.REPORT, protocol.REPORTS_KEPT)
            runtime.every(_REPORT_INTERVAL, self._publish_report)

    @property
    def _open_order(self) -> tuple[str, int] | None:
        """The client and the number of the latest order that has no result yet, or None."""
        job = self._executor.ordered_job
        order = self._executor.inbox.order or (job and job.order)
        return (order.client, order.number) if order else None

    def _on_request(self, message: Any) -> None:
        if message.data != self._text:
            request = self._codec.decode_request(message.data)
            if request is None or request.server != self._token:
                return
            if self._open_order and self._open_order[0] != request.order.client:
                return
            self._request, self._text = request, message.data
            self._executor.submit(request.order)
        elif self._request:  # A result that is still awaited was lost, or crossed this repeat.
            for number in self._request.awaited:
                if result := self._sent.get((self._request.order.client, number)):
                    self._results.publish(result)
        self._heard_at = time.monotonic()

    def _watch_client(self) -> None:
        timeout = _PLANNER_TIMEOUT if self._kind == "planner" else _LEARNER_TIMEOUT
        if self._plant.lockstep:
            timeout = LOCKSTEP_TIMEOUT
        if not self._open_order:  # To keep station for a while is safer than to drift.
            timeout = self._plant.home_timeout
        if self._runtime.is_silent(lambda: self._heard_at, timeout):
            self._executor.abandon(f"the {self._kind} went silent")

    def _publish_result(self, result: Result) -> None:
        message = String(data=self._codec.encode_result(result))
        self._sent[result.client, result.number] = message
        if len(self._sent) > _RESULTS_KEPT:
            del self._sent[next(iter(self._sent))]
        self._results.publish(message)

    def _publish_status(self) -> None:
        node, may_move = self._node, self._executor.link.may_move
        status = protocol.ExecutionStatus(
            self._token, node.activity, self._open_order, may_move, node.states.source.frames
        )
        self._status.publish(String(data=self._codec.encode_status(status)))

    def _publish_report(self) -> None:
        text = self._codec.encode_report(self._token, self._telemetry.report())
        self._reports.publish(String(data=text))
