"""The planner node: it takes goals, plans them, and learns from what the robot drives."""

import os
import time
from pathlib import Path
from typing import Any

from std_msgs.msg import String

from dps_ros.errors import RunError
from dps_ros.execution.orders import Order, smoothen
from dps_ros.mission.mission import Mission
from dps_ros.process.worker_pool import WorkerPool
from dps_ros.ros.announcer import Announcer, offer_trigger
from dps_ros.ros.goal_topics import GoalTopics
from dps_ros.ros.order_protocol import ORDER, REPORT, REPORTS_KEPT, OrderCodec
from dps_ros.ros.runtime import Runtime
from dps_ros.serving.folder import ServiceFolder
from dps_ros.serving.learner import first_knowledge, give_way
from dps_ros.serving.opening import open_server

_NICENESS = 5  # The controller node comes first wherever the two share a core.
_REPEAT_INTERVAL, _LISTEN_INTERVAL, _IDLE = 0.25, 0.01, 0.02


class PlannerNode:
    """`source` is the run whose episodes give the first model, if `folder` has none yet."""

    def __init__(
        self, runtime: Runtime, mission: Mission, folder: ServiceFolder, source: Path | None
    ) -> None:
        smoothen(mission.robot_task)
        self._runtime, self._mission, self._codec = runtime, mission, OrderCodec(mission)
        radius = mission.reference.goal.length_scale
        self._announcer = Announcer(
            runtime, radius, lambda yes: self._has_goals and self._server.answer(approved=yes)
        )
        self._token, self._has_goals, self._pool = "", False, WorkerPool(1)
        self._sent: tuple[Order | None, Any] = None, None
        with runtime.in_background():
            known = folder.read_knowledge(mission) or first_knowledge(
                mission, source, self._announcer.say
            )
            self._server = open_server(
                mission, folder, known, self._announcer, self._pool, time.monotonic
            )
        self._pool.submit(give_way)
        os.nice(_NICENESS)
        self._heard_at = time.monotonic()
        self._orders = runtime.publisher(String, ORDER, 10)
        runtime.node.create_subscription(String, REPORT, self._on_report, REPORTS_KEPT)
        runtime.every(_REPEAT_INTERVAL, self._send)
        offer_trigger(runtime, "cancel", self._server.cancel, "there is no goal to cancel")

    def serve(self) -> None:
        """Until a signal ends the process."""
        listened_at, timeout = 0.0, self._mission.plant.connect_timeout
        for busy in self._server.work():
            if self._server.dispatcher.order is not self._sent[0]:
                self._send()
            if not busy or time.monotonic() - listened_at > _LISTEN_INTERVAL:
                self._runtime.wait(lambda: False, time.monotonic() + (1e-4 if busy else _IDLE))
                listened_at = time.monotonic()
            if not busy and self._runtime.is_silent(lambda: self._heard_at, timeout):
                raise RunError("no controller answered within plant.connect_timeout")

    def close(self) -> None:
        """Say what has become of any goal, and end the fit."""
        self._pool.close(0)
        self._server.close()
        self._announcer.flush()

    def _send(self) -> None:
        if self._token:
            order, message = self._sent
            if message is None or order is not self._server.dispatcher.order:
                order = self._server.dispatcher.order
                message = String(data=self._codec.encode_order(self._token, order))
            self._sent = order, message
            self._orders.publish(message)

    def _on_report(self, message: Any) -> None:
        if (heard := self._codec.decode_report(message.data)) is None:
            return
        token, frame, report = heard
        self._token = self._token or token
        if token != self._token:
            return
        self._heard_at = time.monotonic()
        self._server.hear(report)
        # Only now, so that a sender who waits for us loses no goal.
        if self._server.is_ready and not self._has_goals:
            self._has_goals = True
            frames = {self._announcer.header.frame_id, frame.lstrip("/")} - {""}
            GoalTopics(self._runtime, frames, self._height, self._server.submit)
            self._announcer.publish({"id": None, "state": "idle", "reason": ""})
            self._announcer.say("On station, and ready for goals.")

    def _height(self) -> float | None:
        return self._server.height if self._mission.robot_task.axes.spatial else None
