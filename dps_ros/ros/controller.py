"""The controller node: the pilot's link to ROS, serving a learner or running a saved policy."""

import math
import time
from collections.abc import Callable

from std_msgs.msg import String

from dps_ros.arrays import Array
from dps_ros.control.feed import LOCKSTEP_TIMEOUT
from dps_ros.control.link import Reading, Void
from dps_ros.control.pilot import Pilot
from dps_ros.errors import RunError
from dps_ros.learning.mission import Mission
from dps_ros.learning.plant import PAUSED, STOPPED, Outcome
from dps_ros.ros import protocol
from dps_ros.ros.diagnostics import Diagnostics
from dps_ros.ros.preflight import Preflight
from dps_ros.ros.request_desk import RequestDesk
from dps_ros.ros.robot_port import RobotPort
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.switches import Switches
from dps_ros.ros.visuals import Visuals
from dps_ros.search import Trial
from dps_ros.tasks import Episode

_LEARNER_TIMEOUT = 1.0
_STATUS_INTERVAL = 0.1


class Controller:
    def __init__(self, runtime: Runtime, mission: Mission) -> None:
        self._runtime, self._mission, self._plant = runtime, mission, mission.plant
        self._pilot = Pilot(mission, self)
        self._codec = protocol.Codec(mission)
        self._port = RobotPort(runtime, mission)
        self._switches = Switches(runtime)
        self._desk = RequestDesk(runtime, self._codec)
        self._diagnostics = Diagnostics(runtime, self._port, lambda: self.activity)
        self._visuals = Visuals(runtime, mission.robot)
        self._activity = "idle"
        self._connected = False
        self._learner_timeout = LOCKSTEP_TIMEOUT if self._plant.lockstep else _LEARNER_TIMEOUT
        self._status = runtime.node.create_publisher(String, protocol.STATUS, 1)
        runtime.every(_STATUS_INTERVAL, self._publish_status)

    def serve(self) -> None:
        """Run the trials that a learner asks for, until a signal ends the process."""
        while self._runtime.wait(lambda: self._desk.open_request, math.inf):
            assert self._desk.open_request is not None
            trial_id, trial = self._desk.open_request
            self._desk.answer(trial_id, self.run(trial))

    def run(self, trial: Trial, *, reset: bool = True) -> Outcome:
        try:
            self._wait_for_person(lambda: self._switches.paused)
            if not self._connected:
                self._connect(resets=reset)
            outcome = self._pilot.run(trial, reset=reset)
        except Void as void:
            outcome = Outcome(Episode(math.nan, status="void", cause=str(void)), 0.0)
        self._activity = "idle"
        self._diagnostics.note(outcome.episode)
        self._visuals.end_episode(outcome.episode)
        return outcome

    def close(self) -> None:
        self._port.close()

    @property
    def activity(self) -> str:
        if self._switches.stopped:
            return "stopped"
        return "paused" if self._switches.paused else self._activity

    # The pilot's link

    def next_reading(self, deadline: float) -> Reading | None:
        self._wait(lambda: self._port.unread, deadline)
        reading, self._port.unread = self._port.unread, None
        return reading

    def send(self, command: Array, state: Array) -> None:
        self._port.send(command, state)
        self._visuals.add_state(state, in_episode=self._activity == "running")

    def halt(self) -> None:
        self._port.halt()

    def call_reset(self, deadline: float) -> None:
        client = self._port.reset_client
        future = client.call_async(client.srv_type.Request())
        try:
            if not self._wait(future.done, deadline):
                raise Void("the reset service did not answer within plant.reset_timeout")
        finally:
            client.remove_pending_request(future)
        if not getattr(response := future.result(), "success", True):
            raise Void(f"the reset service failed: {response.message}")

    def wait_for_operator(self) -> None:
        self.report("waiting for the operator")
        service = self._runtime.node.resolve_service_name("dps/resume")
        print(
            f"Bring the robot to the start, then: ros2 service call {service} std_srvs/srv/Trigger",
            flush=True,
        )
        self._switches.awaiting_operator = True
        try:
            self._wait_for_person(lambda: self._switches.awaiting_operator)
        finally:
            self._switches.awaiting_operator = False

    def report(self, activity: str) -> None:
        self._activity = activity

    # Waiting

    def _reason_to_give_up(self, *, heed_pause: bool = True) -> str:
        if self._switches.stopped:
            return STOPPED
        if self._switches.paused and heed_pause:
            return PAUSED
        silence = time.monotonic() - self._desk.heard_at
        if self._desk.open_request and silence > self._learner_timeout:
            return "the learner went silent"
        return ""

    def _wait(
        self, done: Callable[[], object], deadline: float, *, heed_pause: bool = True
    ) -> bool:
        finished = self._runtime.wait(
            lambda: done() or self._reason_to_give_up(heed_pause=heed_pause), deadline
        )
        if reason := self._reason_to_give_up(heed_pause=heed_pause):
            raise Void(reason)
        return finished

    def _wait_for_person(self, waiting: Callable[[], bool]) -> None:
        timeout = self._plant.operator_timeout
        if not self._wait(lambda: not waiting(), time.monotonic() + timeout, heed_pause=False):
            raise RunError(
                f"nobody called dps/resume within plant.operator_timeout ({timeout:g} s)"
            )

    def _connect(self, *, resets: bool) -> None:
        self.report("checking the robot")
        timeout = self._plant.connect_timeout
        check = Preflight(self._runtime, self._mission, self._port, resets=resets)
        findings = check.run(timeout, abandon=lambda: self._switches.stopped)
        if self._switches.stopped:
            raise Void(STOPPED)
        if faults := [f"\n  {finding}" for finding in findings if finding.blocks]:
            raise RunError(f"the robot failed the check, so nothing was moved:{''.join(faults)}")
        for finding in findings:
            if finding.verdict == "note":
                self._runtime.node.get_logger().warning(f"{finding.subject}: {finding.text}")
        self._port.connect(check.command_type, check.reset_type)
        self._connected = True
        if not self._runtime.wait(self._port.matched, time.monotonic() + timeout):
            raise RunError("the robot's subscription to commands never matched; check its QoS")

    def _publish_status(self) -> None:
        request = self._desk.open_request
        status = protocol.ControllerStatus(
            self._desk.token, self.activity, request[0] if request else None
        )
        self._status.publish(String(data=self._codec.encode_status(status)))
