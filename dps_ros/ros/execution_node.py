"""The controller node: episodes over ROS topics, for a learner or for a saved policy."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from std_msgs.msg import String

from dps_ros.errors import Interruption, RunError, VoidEpisodeError
from dps_ros.execution.connection import Connection, Sweep
from dps_ros.execution.runner import EpisodeRunner
from dps_ros.execution.stopping import UNSTOPPED
from dps_ros.execution.watchdog import LOCKSTEP_TIMEOUT, DropError
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import report_first_calls
from dps_ros.mission.mission import Mission
from dps_ros.policies import Law
from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.probe import SUBJECT
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.task_space import TaskState
from dps_ros.ros import protocol
from dps_ros.ros.base_command import BASE_TOPIC, BaseCommandPort
from dps_ros.ros.command_port import CommandPort
from dps_ros.ros.diagnostics import Diagnostics
from dps_ros.ros.guard_link import GuardLink
from dps_ros.ros.interfaces.base import interface_for
from dps_ros.ros.operator_services import OperatorServices
from dps_ros.ros.preflight import Preflight, intrusion
from dps_ros.ros.request_server import RequestServer
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.state_port import StatePort
from dps_ros.ros.visuals import Visuals
from dps_ros.tasks.robot.reference import Reference

_LEARNER_TIMEOUT = 1.0
_STATUS_INTERVAL = 0.1
_INTRUSION_INTERVAL = 0.5
_GRAPH_DELAY = 1.0


class ExecutionNode(Connection):
    """The controller node. It is also the `Connection` of its `EpisodeRunner`."""

    def __init__(self, runtime: Runtime, mission: Mission, *, deploys: bool = False) -> None:
        self._runtime, self._mission, self._plant = runtime, mission, mission.plant
        self._task = task = mission.robot_task
        at_work = deploys or mission.online_phase.settings.adapt
        probes = not at_work if task.safety.probe is None else task.safety.probe
        with runtime.in_background():  # It compiles, which the first time takes a while.
            self._runner = EpisodeRunner(mission, self, probes=probes)
        self._codec = protocol.Codec(mission)
        self.states = StatePort(runtime, mission)
        self._port = CommandPort(runtime, mission, self.states)
        self._guard: GuardLink | None = None
        self._warned: set[str] = set()
        if task.controller.remote:
            own = self._plant.interface == "velocity"
            interface = self._port.interface if own else interface_for(mission, "velocity")
            self._base = BaseCommandPort(runtime, task.axes, interface)
            self._base.publish_reference(mission.reference.at(0))
            self._base_used_at = -math.inf
        self._operator = OperatorServices(runtime)
        self._requests = RequestServer(runtime, self._codec)
        self._diagnostics = Diagnostics(runtime, self.states, lambda: self.activity)
        self.visuals = Visuals(runtime, task, mission.reference)
        self._activity = "idle"
        self._connected = False
        self._learner_timeout = LOCKSTEP_TIMEOUT if self._plant.lockstep else _LEARNER_TIMEOUT
        self._status = runtime.publisher(String, protocol.STATUS, 1)
        runtime.every(_STATUS_INTERVAL, self._publish_status)
        if self._plant.kind == "external":
            self._guard = GuardLink(runtime, self._port, task.safety.guard_timeout)
            if task.safety.stop_service:
                runtime.every(_STATUS_INTERVAL, self._call_stop_service)
            runtime.shorten_pauses()
            report_first_calls(
                lambda name: self.warn(f"the kernel {name} was not ready, so commands may be late")
            )

    def serve(self) -> None:
        """Run the trials that a learner asks for, until a signal ends the process."""
        while self._runtime.wait(lambda: self._requests.open_request, math.inf):
            assert self._requests.open_request is not None
            trial_id, trial = self._requests.open_request
            law, go_on = self._mission.policy.law(trial), self._mission.is_continuous
            self._requests.answer(trial_id, self.run(law, self._mission.reference, go_on=go_on))
            self._runner.keep_station(lambda: self._requests.open_request, self._plant.home_timeout)

    def run(
        self, law: Law, reference: Reference, *, reset: bool = True, go_on: bool = False
    ) -> Outcome:
        """One episode; see `EpisodeRunner.run`."""
        self.visuals.show(reference)
        return self.attend(
            lambda runner: runner.run(law, reference, reset=reset, go_on=go_on), resets=reset
        )

    def attend(self, work: Callable[[EpisodeRunner], Outcome], *, resets: bool) -> Outcome:
        """Let `work` drive, once the robot has passed its check and nobody holds it back."""
        try:
            if self._interruption():
                self._runner.halt()
            self._wait_for_person(self._interruption)
            if not self._connected:
                self._connect(resets=resets)
            outcome = work(self._runner)
        except VoidEpisodeError as void:
            outcome = Outcome.never_set_off(void)
        simulated = self._plant.kind != "external"
        if simulated and outcome.episode.status == "void" and not outcome.interruption:
            self._blame_intruder()
        self._activity = "idle"
        self._diagnostics.note(outcome.episode)
        self.visuals.end_episode(outcome.episode)
        return outcome

    def probe(self, timeout: float) -> Iterator[Finding]:
        """The check's findings, and then, if it has passed, the motion probe's."""
        check = Preflight(self._runtime, self._mission, self.states, self._port, resets=True)
        yield from (findings := check.run(timeout))
        if not any(finding.blocks for finding in findings):
            self._adopt(check)
            try:
                yield from self._runner.probe()
            except VoidEpisodeError as void:
                yield Finding("missing", SUBJECT, f"the probe was cut short: {void}")

    def close(self) -> None:
        """Stop the robot, and let the guard go."""
        self._operator.stopped = True
        # Before the port's wait, in which no state is read.
        silent = time.monotonic() - self.states.heard_at > 2 * self._task.period
        self._port.close()
        if self._guard:  # With the link down and no time left, the guard goes on with the stop.
            if seconds := self._task.safety.stop_timeout * (self._runner.may_move and silent):
                self.alarm(f"{UNSTOPPED} Its link is down; the guard goes on for {seconds:g} s.")
            self._call_stop_service()
            if self._port.stop_service.open and not seconds:
                with suppress(RunError):  # Without a guard, the call matters all the more.
                    self._guard.beat()
                self._port.stop_service.finish(self.alarm)
            self._guard.close(seconds)

    @property
    def activity(self) -> str:
        """What it is doing, for its status and the diagnostics."""
        if self._operator.stopped:
            return "stopped"
        return "paused" if self._operator.interruption else self._activity

    # The connection

    @property
    def command_joints(self) -> Sequence[str]:
        return self._port.interface.joints

    def next_reading(self, deadline: float) -> Reading | None:
        def silent_while_moving() -> str:
            return self.silent_part() if self._port.moving else ""

        self._wait(lambda: self.states.unread or silent_while_moving(), deadline)
        if (reading := self.states.take()) is None and (cause := silent_while_moving()):
            raise DropError(cause)
        return reading

    def next_reading_while_stopping(self, deadline: float) -> Reading | None:
        self._runtime.wait(lambda: self.states.unread, deadline)
        if self._interruption() and self._port.yielded:
            raise VoidEpisodeError(Interruption.PILOT)
        return self.states.take()

    def silent_part(self) -> str:
        return self.states.scaling.standstill or self.states.source.silent_part()

    def follow(self, state: Array) -> None:
        self._port.follow(state)

    def send(self, command: Array, state: Array) -> None:
        if self._guard and not self._port.moving:
            self._port.note(state)
            self._guard.beat(sets_off=True)
            self._diagnostics.alarm = ""
        self._port.send(command, state)
        self.visuals.add_state(state, in_episode=self._activity == "running")

    def halt(self, state: Array | None) -> None:
        self._port.halt(state)
        if self._guard:  # What follows may keep the next heartbeat waiting.
            self._guard.beat()

    def find_pace(self, measure: Callable[[Sweep], float]) -> bool:
        if sweep := self._port.sweep:
            self.states.scaling.factor = measure(sweep)
            if self.states.scaling.factor < 1:
                self.warn(
                    f"{self.states.scaling.remark}. It is not published, so leave it as it is"
                )
        return bool(sweep)

    def call_reset(self, deadline: float) -> None:
        client = self._port.reset_client
        future = client.call_async(client.srv_type.Request())
        # A simulator that fails is about to exit, which must not cost the run an episode.
        fault = VoidEpisodeError if self._plant.kind == "external" else RunError
        try:
            if not self._wait(future.done, deadline):
                raise fault("the reset service did not answer within plant.reset_timeout")
        finally:
            client.remove_pending_request(future)
        if not getattr(response := future.result(), "success", True):
            raise fault(f"the reset service failed: {response.message}")

    def await_base_command(self, wanted: TaskState) -> None:
        self._base.publish_reference(wanted)
        self._await_base(time.monotonic(), self._plant.reset_timeout)

    def base_command(self, state: Array, wanted: TaskState) -> Array:
        timeout = self._task.controller.settings.timeout
        if self._plant.lockstep:  # That world would outrun the node, so each step waits for it.
            self._await_base(self._base_used_at, max(timeout, LOCKSTEP_TIMEOUT))
        elif self._runtime.is_silent(lambda: self._base.heard_at, timeout):
            raise VoidEpisodeError(f"no valid command on {BASE_TOPIC} for {timeout:g} s")
        self._base.publish_reference(wanted)
        return self._base.command(state)

    def _await_base(self, since: float, seconds: float) -> None:
        if not self._wait(lambda: self._base.heard_at > since, time.monotonic() + seconds):
            raise VoidEpisodeError(f"no valid command on {BASE_TOPIC} for {seconds:g} s")
        self._base_used_at = time.monotonic()

    def wait_for_operator(self, request: str) -> None:
        self.report("waiting for the operator")
        self._ask(request)
        self._operator.awaiting_operator = True
        try:
            self._wait_for_person(lambda: self._operator.awaiting_operator)
        finally:
            self._operator.awaiting_operator = False

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._runtime.node.get_logger().warning(text)

    def alarm(self, text: str) -> None:
        self._runtime.node.get_logger().error(text)
        self._diagnostics.alarm = text
        self._call_stop_service()

    def report(self, activity: str) -> None:
        self._activity = activity

    # Waiting

    def _ask(self, request: str) -> None:
        service = self._runtime.node.resolve_service_name("dps/resume")
        print(f"{request}, then: ros2 service call {service} std_srvs/srv/Trigger", flush=True)

    def _interruption(self) -> Interruption | None:
        if self._port.pilot.has_taken_over(time.monotonic()):
            self._port.yielded = True
            if not (self._operator.pause or self._operator.awaiting_operator):
                self._operator.pause = Interruption.PILOT
                self._ask("Someone else commands the robot, so it is left to them. Hand it back")
        return self._operator.interruption

    def _call_stop_service(self) -> None:
        """Whenever the robot is left for an open time. Only a person knows how to undo the call."""
        service, operator, guard = self._port.stop_service, self._operator, self._guard
        attended = operator.stopped or operator.pause or operator.awaiting_operator
        left = attended or operator.interruption or self._diagnostics.alarm
        service.owed &= self._port.is_ours
        called = bool(left) and not self._port.moving and service.begin()
        if guard and guard.has_called:
            called, guard.has_called = True, False
        if called and not attended:
            operator.pause = Interruption.PAUSED
            self._ask("safety.stop_service has stopped the robot. Make it take commands again")
        service.settle(self.alarm)

    def _reason_to_give_up(self, *, heed_pause: bool = True) -> str | Interruption:
        if (why := self._interruption()) and (heed_pause or why is Interruption.STOPPED):
            return why
        if self._requests.open_request and self._runtime.is_silent(
            lambda: self._requests.heard_at, self._learner_timeout
        ):
            return "the learner went silent"
        return ""

    def _wait(
        self, done: Callable[[], object], deadline: float, *, heed_pause: bool = True
    ) -> bool:
        finished = self._runtime.wait(
            lambda: done() or self._reason_to_give_up(heed_pause=heed_pause), deadline
        )
        if reason := self._reason_to_give_up(heed_pause=heed_pause):
            raise VoidEpisodeError(reason)
        return finished

    def _wait_for_person(self, waiting: Callable[[], object]) -> None:
        timeout = self._plant.operator_timeout
        if not self._wait(lambda: not waiting(), time.monotonic() + timeout, heed_pause=False):
            raise RunError(
                f"nobody called dps/resume within plant.operator_timeout ({timeout:g} s)"
            )

    def _connect(self, *, resets: bool) -> None:
        self.report("checking the robot")
        check = Preflight(self._runtime, self._mission, self.states, self._port, resets=resets)
        findings = check.run(self._plant.connect_timeout, abandon=lambda: self._operator.stopped)
        if self._operator.stopped:
            raise VoidEpisodeError(Interruption.STOPPED)
        if faults := [finding for finding in findings if finding.blocks]:
            cause = "the robot failed the check, so nothing was moved"
            users = self._runtime.node.resolve_topic_name(BASE_TOPIC)
            verdicts = {fault.verdict for fault in faults if fault.subject != users}
            if self._plant.kind != "external" and verdicts == {"missing"}:
                cause = "the simulator was not ready within plant.connect_timeout"
            raise RunError("\n  ".join([f"{cause}:", *map(str, faults)]))
        for finding in findings:
            if finding.verdict == "note":
                self.warn(f"{finding.subject}: {finding.text}")
        self._adopt(check)

    def _adopt(self, check: Preflight) -> None:
        self._port.connect(check.command_type, check.reset_type)
        if self._task.controller.remote:
            self._base.connect(check.base_type)
        self._connected, guard = True, self._guard
        deadline = time.monotonic() + self._plant.connect_timeout
        if not self._runtime.wait(self._port.matched, deadline):
            raise RunError("the robot's subscription to commands never matched; check its QoS")
        if guard is None:
            self._runtime.every(_INTRUSION_INTERVAL, self._refuse_intruder)
        elif not self._runtime.wait(lambda: guard.ready, deadline):
            raise RunError("the guard did not reach the robot within plant.connect_timeout")
        else:
            self._port.listen_for_pilot()

    def _refuse_intruder(self) -> None:
        """A robot that turns up later gets no command, but would mix its states with ours."""
        node, topic = self._runtime.node, self._port.interface.topics[0]
        if len(node.get_subscriptions_info_by_topic(topic)) > 1 and (
            fault := intrusion(node, self.states)
        ):
            raise RunError(fault)

    def _blame_intruder(self) -> None:
        """Its states may be what spoilt an episode, and they arrive before the graph shows it."""
        self._runtime.wait(lambda: False, time.monotonic() + _GRAPH_DELAY)
        if fault := intrusion(self._runtime.node, self.states):
            raise RunError(fault)

    def _publish_status(self) -> None:
        request = self._requests.open_request
        status = protocol.ExecutionStatus(
            self._requests.token, self.activity, request[0] if request else None
        )
        self._status.publish(String(data=self._codec.encode_status(status)))
