"""The controller node under `dps serve`."""

import time
import uuid
from contextlib import closing
from typing import Any

from std_msgs.msg import String

from dps_ros.errors import Interruption, VoidEpisodeError
from dps_ros.execution.orders import Order, smoothen
from dps_ros.execution.steward import Steward
from dps_ros.learning.plant import Outcome
from dps_ros.mission.mission import Mission
from dps_ros.ros.execution_node import ExecutionNode
from dps_ros.ros.order_protocol import ORDER, REPORT, REPORTS_KEPT, OrderCodec
from dps_ros.ros.runtime import Runtime

_REPORT_INTERVAL, _FAREWELL = 0.05, 0.5


def serve_orders(runtime: Runtime, mission: Mission) -> None:
    """Carry out the planner node's orders until `dps/stop`."""
    smoothen(mission.robot_task)
    with closing(ExecutionNode(runtime, mission, deploys=True)) as node:
        steward = Steward(mission, node, node.visuals.show)
        node.states.listen_for_range()
        _OrderPort(runtime, mission, node, steward)
        while True:
            if node.activity == "paused":  # It may have come between two orders.
                steward.conclude(Outcome.never_set_off(VoidEpisodeError(Interruption.PAUSED)))
            steward.conclude(outcome := node.attend(steward.work, resets=False))
            if outcome.interruption is Interruption.STOPPED:
                break
        runtime.wait(lambda: False, time.monotonic() + _FAREWELL)  # For the last goal's result.
    print("Stopped on request.", flush=True)


class _OrderPort:
    def __init__(
        self, runtime: Runtime, mission: Mission, node: ExecutionNode, steward: Steward
    ) -> None:
        self._codec, self._token, self._text = OrderCodec(mission), uuid.uuid4().hex, ""
        self._steward, self._source = steward, node.states.source
        self._is_enu = mission.plant.axes == "enu"
        self._reports = runtime.publisher(String, REPORT, REPORTS_KEPT)
        runtime.node.create_subscription(String, ORDER, self._on_order, 10)
        runtime.every(_REPORT_INTERVAL, self._report)

    def _on_order(self, message: Any) -> None:
        order: Order | None = None
        if message.data != self._text or not self._text:
            server, order = self._codec.decode_order(message.data) or ("", None)
            if server != self._token:
                return
            self._text = message.data
        self._steward.offer(order)

    def _report(self) -> None:
        frame = self._source.frames[0] * self._is_enu
        text = self._codec.encode_report(self._token, frame, self._steward.report())
        self._reports.publish(String(data=text))
