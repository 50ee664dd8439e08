"""The planner node: it takes goals, plans them, and learns from what the robot drives."""

import os
import time
from pathlib import Path
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Trigger

from dps_ros.errors import RunError
from dps_ros.estimation.identification.model_file import read_model
from dps_ros.execution.orders import apply_slew_limit
from dps_ros.mission.mission import Mission
from dps_ros.process.worker_pool import SpareWorker
from dps_ros.ros import protocol
from dps_ros.ros.actions.base import Action, Service
from dps_ros.ros.actions.joint_trajectory import FollowJointTrajectory
from dps_ros.ros.actions.navigation import FollowPath, NavigateToPose
from dps_ros.ros.announcer import Announcer
from dps_ros.ros.goal_messages import GoalMessages
from dps_ros.ros.goal_topics import GoalTopics
from dps_ros.ros.order_client import OrderClient
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.site_port import follow_site
from dps_ros.ros.tf_tree import frames_of, open_tree
from dps_ros.serving.folder import ServiceFolder
from dps_ros.serving.opening import open_server
from dps_ros.serving.placing import Placer
from dps_ros.serving.requests import Request
from dps_ros.serving.source import first_knowledge

_NICENESS = 5
"""The planner's niceness, so that the controller node comes first where the two share a core."""
_LISTEN_INTERVAL = 0.01
"""The time after which a busy planner handles its messages again (s)."""
_IDLE_WAIT = 0.02
"""The time for which an idle planner handles messages, before it looks for work (s)."""
_LAST_RESULTS_TIMEOUT = 0.5
"""The time in which the actions' last results are sent (s)."""
_CANCEL_QUIET_TIME = 0.15
"""A cancel is answered once no goal has come for this long, so that none overtakes it (s)."""
_LONGEST_CANCEL = 2.0
"""The longest delay of a cancel's answer, if goals keep streaming in (s)."""


class PlannerNode:
    """The ROS adapter of the goal server: its topics, its actions and `dps/cancel`.

    `source` is the run or the file that gives the first model, if `folder` has none yet.
    """

    def __init__(
        self, runtime: Runtime, mission: Mission, folder: ServiceFolder, source: Path | None
    ) -> None:
        apply_slew_limit(mission.robot_task)
        self._runtime, self._mission, self._codec = runtime, mission, protocol.Codec(mission)
        self._announcer = Announcer(runtime, mission.reference.goal.length_scale, self._answer)
        self._topics: GoalTopics | None = None
        self._cancels: list[tuple[Any, float]] = []
        """The calls of `dps/cancel` that await their answer, each with its time."""
        self._has_cancelled, self._pool = False, SpareWorker()
        with runtime.in_background():
            known = read_model(folder.model, mission) or first_knowledge(
                mission, source, self._announcer.say
            )
            self._server = open_server(
                mission,
                folder,
                known,
                self._announcer,
                self._pool,
                lambda order: self._client.send(order),
                time.monotonic,
            )
        os.nice(_NICENESS)
        self._heard_at = time.monotonic()
        conclude = self._server.dispatcher.conclude
        self._client = OrderClient(runtime, mission, protocol.PLANNERS_REQUEST, conclude)
        self._controller: str | None = None
        self._tree, self._frame_names = open_tree(runtime), ("", "")
        self._actions: list[Action] = []
        node = runtime.node
        node.create_subscription(String, protocol.REPORT, self._on_report, protocol.REPORTS_KEPT)
        node.create_service(
            Trigger, "dps/cancel", self._cancel, callback_group=ReentrantCallbackGroup()
        )

    def serve(self) -> None:
        """Plan and handle messages until a signal ends the process."""
        listened_at, timeout = 0.0, self._mission.plant.connect_timeout
        for busy in self._server.work():
            if not busy:
                self._runtime.wait(lambda: False, time.monotonic() + _IDLE_WAIT)
            if not busy or time.monotonic() - listened_at > _LISTEN_INTERVAL:
                self._runtime.catch_up()
                self._answer_cancels()
                listened_at = time.monotonic()
            if self._server.is_ready and not self._topics:
                self._open_for_goals()
            if not busy and self._runtime.is_silent(lambda: self._heard_at, timeout):
                raise RunError("no controller answered within plant.connect_timeout")

    def close(self) -> None:
        """Publish the last status of every open goal, and end any model fit."""
        self._client.close()
        self._pool.close()
        self._server.close()
        reason = "the server has ended"
        self._cancel_waiting(reason)
        for name in self._topics.drain() if self._topics else ():
            self._server.refuse(Request(name), "cancelled", reason)
        self._announcer.flush()
        deadline = time.monotonic() + _LAST_RESULTS_TIMEOUT
        self._runtime.finish(lambda: all(action.is_idle for action in self._actions), deadline)

    def _answer(self, approved: bool) -> bool:
        return self._topics is not None and self._server.answer(approved=approved)

    async def _cancel(self, request: Any, response: Any) -> Any:
        """Serve `dps/cancel`. Earlier goals that are still queued are cancelled as they come."""
        self._has_cancelled |= self._server.cancel()
        self._cancel_waiting("on request")
        answer = Future()
        self._cancels.append((answer, time.monotonic()))
        response.success = await answer
        response.message = "" if response.success else "there is no goal to cancel"
        return response

    def _cancel_waiting(self, reason: str) -> None:
        for action in self._actions:
            action.cancel_waiting(reason)

    def _submit(self, request: Request) -> None:
        self._cancel_waiting(f"{request.id} replaced it")
        if self._cancels:
            self._server.refuse(request, "cancelled", "on request")
            self._has_cancelled = True
        else:
            self._server.submit(request)

    def _answer_cancels(self) -> None:
        if not self._cancels:
            return
        first, last = self._cancels[0][1], self._cancels[-1][1]
        latest, now = max(last, self._topics.heard_at if self._topics else last), time.monotonic()
        if now - latest > _CANCEL_QUIET_TIME or now - first > _LONGEST_CANCEL:
            for answer, _ in self._cancels:
                answer.set_result(self._has_cancelled)
            self._cancels, self._has_cancelled = [], False

    def _on_report(self, message: Any) -> None:
        heard, status = self._codec.decode_report(message.data), self._client.status
        if heard is None or status is None:
            return
        sender, report = heard
        self._controller = self._controller or status.server
        if sender != self._controller:
            return
        self._heard_at = time.monotonic()
        self._server.hear(report)
        self._frame_names = status.frames
        if report.obstacle:
            self._cancel_waiting(report.obstacle)

    def _open_for_goals(self) -> None:
        """Open the goal topics and actions.

        This waits until the robot is ready, so that a sender who waits for us loses no goal.
        """
        runtime, mission, server = self._runtime, self._mission, self._server
        frames = frames_of(runtime, mission, self._frame_names)
        frames.tree = self._tree
        follow_site(runtime, mission, frames)
        messages = GoalMessages(Placer(frames, server.poses), self._height)
        self._topics = GoalTopics(runtime, messages, self._submit)
        service = Service(runtime, mission, server, messages, self._topics, frames.own_name)
        is_vehicle = mission.robot_task.axes.spatial
        kinds = (NavigateToPose, FollowPath) if is_vehicle else (FollowJointTrajectory,)
        self._actions = [action for kind in kinds if (action := kind.open(service))]
        self._announcer.listeners += [action.hear for action in self._actions]
        self._announcer.publish({"id": None, "state": "idle", "reason": ""})
        self._announcer.say("On station, and ready for goals.")

    def _height(self) -> float | None:
        return self._server.height if self._mission.robot_task.axes.spatial else None
