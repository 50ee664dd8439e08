"""What all action servers share: each action's goal is one of the planner's."""

import importlib
import itertools
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from dps_ros.execution.frames import FrameError
from dps_ros.mission.mission import Mission
from dps_ros.ros.goal_messages import GoalMessages
from dps_ros.ros.goal_topics import GoalTopics
from dps_ros.ros.runtime import Runtime
from dps_ros.serving.planner import Present
from dps_ros.serving.requests import Request
from dps_ros.serving.server import Server

_FINAL_STATES = ("succeeded", "failed", "cancelled", "rejected")
_FEEDBACK_INTERVAL = 0.05
"""The time between two feedback messages of a goal (s)."""


@dataclass(frozen=True)
class Service:
    """The parts of the planner node that an action works through."""

    runtime: Runtime
    mission: Mission
    server: Server
    messages: GoalMessages
    topics: GoalTopics
    frame: str
    """The name of the mission's frame."""


@dataclass
class Call:
    """One goal of an action."""

    name: str
    """The goal's id."""
    handle: Any
    came_at: float
    """The time of the goal's arrival, on the monotonic clock (s)."""
    is_submitted: bool = False
    error: str | None = None
    """The name of its result's error code, if the adapter has found that out."""
    reason: str | None = None
    """Why the adapter has ended it, if it has."""
    status: Any = field(default_factory=Future)
    """The future that gets the goal's last status."""

    def end(self, state: str, reason: str) -> None:
        """End a goal that the planner has never heard of, with this last status."""
        self.status.set_result({"state": state, "reason": reason})


class Action(ABC):
    """The base of the action servers, which pass each goal on to the planner.

    Every goal is accepted, so that a refusal can have its reason in the result.
    """

    name: ClassVar[str]
    """The action's name on the ROS graph."""
    interface: ClassVar[tuple[str, str]]
    """The package and the name of the action's type."""

    def __init__(self, service: Service, kind: Any) -> None:
        self._service, self._kind = service, kind
        self._calls: dict[str, Call] = {}
        self._numbers = itertools.count(1)
        self._server = ActionServer(
            service.runtime.node,
            kind,
            self.name,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        service.runtime.every(_FEEDBACK_INTERVAL, self._tick)

    @classmethod
    def open(cls, service: Service) -> "Action | None":
        """Start the action server; None if the package of its type is not installed."""
        package, name = cls.interface
        try:
            return cls(service, getattr(importlib.import_module(f"{package}.action"), name))
        except ImportError:
            return None

    @property
    def is_idle(self) -> bool:
        """Whether each of its goals has had its result."""
        return not self._calls

    def hear(self, status: dict[str, Any]) -> None:
        """Take a goal's status, and end the call if it is this action's and the status is final."""
        call = self._calls.get(status["id"])
        if call and status["state"] in _FINAL_STATES and not call.status.done():
            call.status.set_result(status)

    def cancel_waiting(self, reason: str) -> None:
        """End the goals that have yet to start."""
        for call in self._calls.values():
            if not (call.is_submitted or call.status.done()):
                call.end("cancelled", reason)

    @abstractmethod
    def _read(self, call: Call) -> Request:
        """The planner's goal; `FrameError` if its frame cannot be placed."""

    @abstractmethod
    def _feedback(self, call: Call, present: Present) -> Any:
        """The feedback message of a goal under way. This may give the call a `reason` to end."""

    @abstractmethod
    def _result(self, call: Call, state: str, reason: str) -> tuple[Any, bool]:
        """The result message of a goal that ended in `state`, and whether it has succeeded."""

    def _is_due(self, goal: Any) -> bool:
        """Whether the goal is to start now."""
        return True

    async def _execute(self, handle: Any) -> Any:
        name = f"{self.name.rpartition('/')[2]}-{next(self._numbers)}"
        self.cancel_waiting(f"{name} replaced it")
        self._calls[name] = call = Call(name, handle, time.monotonic())
        self._attend(call)
        status = await call.status
        result, has_succeeded = self._result(call, status["state"], call.reason or status["reason"])
        if has_succeeded:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        del self._calls[name]
        return result

    def _tick(self) -> None:
        for call in self._calls.values():
            if not call.status.done():
                self._attend(call)

    def _attend(self, call: Call) -> None:
        """Cancel the call, submit it or send its feedback, whichever is due."""
        server = self._service.server
        present = server.dispatcher.present
        if not call.is_submitted and call.handle.is_cancel_requested:
            call.end("cancelled", "on request")
        elif not call.is_submitted and self._is_due(call.handle.request):
            call.is_submitted = True
            self._service.topics.put(call.name, partial(self._request, call))
        elif call.handle.is_cancel_requested or call.reason:
            server.withdraw(call.name)
        elif present and server.is_ready and server.dispatcher.name_under_way == call.name:
            call.handle.publish_feedback(self._feedback(call, present))

    def _request(self, call: Call) -> Request:
        call.error = None
        try:
            return self._read(call)
        except FrameError:
            call.error = "TF_ERROR"
            raise
