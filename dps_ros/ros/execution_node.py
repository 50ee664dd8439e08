"""The controller node: the executor, over ROS topics."""

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from dps_ros.errors import RunError, SettingError, VoidEpisodeError
from dps_ros.execution.connection import Connection, Sweep, T
from dps_ros.execution.executor import Executor
from dps_ros.execution.orders import Result
from dps_ros.execution.states import State
from dps_ros.execution.stopping import UNSTOPPED
from dps_ros.execution.watchdog import LOCKSTEP_TIMEOUT, OutageError
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import report_first_calls
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.probe import SUBJECT
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.task_space import TaskState
from dps_ros.ros.base_command import BASE_TOPIC, BaseCommandPort
from dps_ros.ros.command_port import CommandPort
from dps_ros.ros.diagnostics import Diagnostics
from dps_ros.ros.guard_link import GuardLink
from dps_ros.ros.interfaces.base import interface_for
from dps_ros.ros.operator_services import OperatorServices
from dps_ros.ros.preflight import Preflight, intrusion
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.site_port import follow_site
from dps_ros.ros.state_port import StatePort
from dps_ros.ros.target_port import TargetPort
from dps_ros.ros.tf_tree import frames_of, open_tree
from dps_ros.ros.visuals import Visuals
from dps_ros.store.drives import DriveRecorder
from dps_ros.store.probed_wirings import ProbedWiring

_STOP_SERVICE_INTERVAL = 0.1
"""The time between two checks of whether `safety.stop_service` is to be called (s)."""
_INTRUSION_INTERVAL = 0.5
"""The time between two checks for a real robot on a simulated run's topics (s)."""
_GRAPH_DELAY = 1.0
"""The time that a new publisher is given to show on the ROS graph (s)."""


class ExecutionNode(Connection):
    """The controller node, which owns an `Executor` and is its `Connection` to the robot."""

    _wiring: ProbedWiring

    def __init__(
        self, runtime: Runtime, mission: Mission, folder: Path, *, serves: bool = False
    ) -> None:
        """Build the executor and its ports. Nothing is sent to the robot before `connect`.

        Args:
            runtime: The ROS node to run on.
            mission: The mission, which must have a robot.
            folder: Where a real robot's drives are recorded.
            serves: Whether the orders are a planner's goals, as under `dps serve`.
        """
        self._runtime, self._mission, self._plant = runtime, mission, mission.plant
        self._task = task = mission.robot_task
        self._serves, self._warned = serves, set[str]()
        if task.site and not serves:
            raise SettingError("safety.frame", "is for `dps serve`; leave it out here")
        self.activity = State.IDLE.value
        """What the node is doing, for its status and the diagnostics."""
        with runtime.in_background():  # It compiles, which the first time takes a while.
            self.executor = Executor(mission, self, serves=serves)
        self.states = StatePort(runtime, mission)
        self._port = CommandPort(runtime, mission, self.states)
        self._port.interface.health = self.executor.link.health
        self._guard: GuardLink | None = None
        self._worker = ThreadPoolExecutor(1)
        if task.controller.remote:
            own = self._plant.interface == "velocity"
            interface = self._port.interface if own else interface_for(mission, "velocity")
            self._base = BaseCommandPort(runtime, task.axes, interface)
            self._base.publish_reference(mission.reference.at(0))
            self._base_used_at = -math.inf
        OperatorServices(runtime, self.executor)
        self._diagnostics = Diagnostics(runtime, self.states, lambda: self.activity)
        self._visuals = Visuals(runtime, task, mission.reference)
        self.executor.on_result.append(self._on_result)
        if self._plant.is_real:
            self.executor.link.on_command.append(DriveRecorder(folder, task.axes, self.warn).add)
            self._guard = GuardLink(runtime, self._port, task.safety.guard_timeout)
            if task.safety.stop_service:
                runtime.every(_STOP_SERVICE_INTERVAL, self._call_stop_service)
            runtime.shorten_pauses()
            warning = "a function is being compiled during the run, so commands may be late"
            report_first_calls(lambda: self.warn(warning))

    def probe(self, timeout: float) -> Iterator[Finding]:
        """Run the preflight check and, if that passes, the motion probe; yield the findings.

        The check waits for up to `timeout` seconds.
        """
        check = Preflight(self._runtime, self._mission, self.states, self._port, resets=True)
        findings = check.run(timeout)
        yield from findings
        if not any(finding.blocks for finding in findings):
            self._adopt(check)
            try:
                yield from self.executor.probe()
            except VoidEpisodeError as void:
                yield Finding("missing", SUBJECT, f"the probe was cut short: {void}")

    def close(self) -> None:
        """Stop the robot, and let the guard go."""
        # Before the port's wait, in which no state is read.
        silent = time.monotonic() - self.states.heard_at > 2 * self._task.period
        self._worker.shutdown(wait=False, cancel_futures=True)
        self.executor.on_result.clear()  # A trial that a signal cuts short is simply run again.
        with suppress(RunError):  # Without a guard, all that follows matters the more.
            self.executor.end()
        self._port.close()
        if self._guard:  # With the link down and no time left, the guard goes on with the stop.
            unstopped = self.executor.link.may_move and silent
            seconds = self._task.safety.stop_timeout if unstopped else 0.0
            if unstopped:
                self.alarm(f"{UNSTOPPED} Its link is down; the guard goes on for {seconds:g} s.")
            self._call_stop_service()
            if self._port.stop_service.open and not unstopped:
                with suppress(RunError):
                    self._guard.beat()
                self._port.stop_service.finish(self.alarm)
            self._guard.close(seconds)

    # The methods of `Connection`

    @property
    def command_joints(self) -> Sequence[str]:
        return self._port.interface.joints

    def connect(self, *, resets: bool) -> None:
        self.report("checking the robot")
        check = Preflight(self._runtime, self._mission, self.states, self._port, resets=resets)
        findings = check.run(
            self._plant.connect_timeout, lambda: self.executor.state is State.ENDED
        )
        self.checkpoint()
        if faults := [finding for finding in findings if finding.blocks]:
            cause = "the robot failed the check, so nothing was moved"
            base_topic = self._runtime.node.resolve_topic_name(BASE_TOPIC)
            verdicts = {fault.verdict for fault in faults if fault.subject != base_topic}
            if not self._plant.is_real and verdicts == {"missing"}:
                cause = "the simulator was not ready within plant.connect_timeout"
            raise RunError("\n  ".join([f"{cause}:", *map(str, faults)]))
        for finding in findings:
            if finding.verdict == "note":
                self.warn(f"{finding.subject}: {finding.text}")
        self._adopt(check)
        if self._serves:
            self._listen_to_frames()
        self.report(self.executor.state.value)

    def wait_until(self, done: Callable[[], object], deadline: float) -> bool:
        def is_over() -> object:
            self.checkpoint()
            return done()

        return self._runtime.wait(is_over, deadline)

    def defer(self, work: Callable[[], T]) -> Future[T]:
        return self._worker.submit(work)

    def next_reading(self, deadline: float) -> Reading | None:
        def silent_while_moving() -> str | None:
            return self.silent_part() if self._port.moving else None

        self.wait_until(lambda: self.states.unread or silent_while_moving(), deadline)
        reading = self.states.take()
        self.checkpoint()
        if reading is None and (cause := silent_while_moving()):
            raise OutageError(cause)
        return reading

    def silent_part(self) -> str | None:
        return self.states.scaling.standstill or self.states.source.silent_part()

    def pilot_has_taken_over(self) -> bool:
        taken = self._port.pilot.has_taken_over(time.monotonic())
        self._port.yielded |= taken
        return taken

    def refusal(self) -> str | None:
        return self._port.autopilot.refusal or self._port.controllers.refusal

    def follow(self, state: Array) -> None:
        self._port.follow(state)

    def send(self, command: Array, state: Array) -> None:
        if self._guard and not self._port.moving:
            self._port.note(state)
            self._guard.beat(sets_off=True)
            self._diagnostics.alarm = ""
        self._port.send(command, state)
        if job := self.executor.job:
            self._visuals.show(job.reference)
        self._visuals.add_state(state, in_episode=self.executor.state is State.RUNNING)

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

    def has_passed_probe(self) -> bool:
        # Only the probe can find a speed scaling that is not published, and that may have changed.
        return self._wiring.has_passed and not self._port.sweep

    def note_probe(self, *, passed: bool) -> None:
        self._wiring.note(passed=passed)

    def call_reset(self, deadline: float) -> None:
        client = self._port.reset_client
        future = client.call_async(client.srv_type.Request())
        # A simulator that fails is about to exit, which must not cost the run an episode.
        fault = VoidEpisodeError if self._plant.is_real else RunError
        try:
            if not self.wait_until(future.done, deadline):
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

    def ask(self, request: str) -> None:
        service = self._runtime.node.resolve_service_name("dps/resume")
        print(f"{request}, then: ros2 service call {service} std_srvs/srv/Trigger", flush=True)

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._runtime.node.get_logger().warning(text)

    def alarm(self, text: str) -> None:
        self._runtime.node.get_logger().error(text)
        self._diagnostics.alarm = text

    def report(self, activity: str) -> None:
        self.activity = activity

    # Helpers

    def _await_base(self, since: float, seconds: float) -> None:
        """Wait up to `seconds` for a command from the user's controller, newer than `since`."""
        if not self.wait_until(lambda: self._base.heard_at > since, time.monotonic() + seconds):
            raise VoidEpisodeError(f"no valid command on {BASE_TOPIC} for {seconds:g} s")
        self._base_used_at = time.monotonic()

    def _on_result(self, result: Result) -> None:
        episode, simulated = result.outcome.episode, not self._plant.is_real
        if simulated and episode.status == "void" and not result.outcome.interruption:
            # An intruder's states may have spoilt it, and they arrive before the graph shows that.
            time.sleep(_GRAPH_DELAY)
            if fault := intrusion(self._runtime.node, self.states):
                raise RunError(fault)
        self._diagnostics.note(episode)
        self._visuals.end_episode(episode)

    def _call_stop_service(self) -> None:
        """Call `safety.stop_service` whenever the robot is left for an open-ended time.

        Only a person knows how to undo the call, so a call by the guard pauses the run.
        """
        service, guard, state = self._port.stop_service, self._guard, self.executor.state
        attended = state.needs_resume or state is State.ENDED
        service.owed &= self._port.is_ours
        if attended:
            service.begin()
        if guard and guard.has_called:
            guard.has_called = False
            request = "safety.stop_service has stopped the robot. Make it take commands again"
            if state.needs_resume:  # The robot's new mode was seen before the guard's word.
                self.ask(request)
            else:
                self.executor.pause(request=request)
        service.settle(self.alarm)

    def _adopt(self, check: Preflight) -> None:
        """Connect to the robot that `check` has found, and wait for discovery and the guard."""
        node, port, guard = self._runtime.node, self._port, self._guard
        port.connect(check.command_type, check.reset_type)
        self.doubt = check.doubt
        if self._task.controller.remote:
            self._base.connect(check.base_type)
        topics = [
            node.resolve_topic_name(name) for name in (*self.states.source.topics, *port.topics)
        ]
        peers = os.environ.get("ROS_DOMAIN_ID"), topics, self.states.source.frames
        self._wiring = ProbedWiring(
            self._mission, [*peers, [*self.command_joints], *self._plant.link]
        )
        deadline = time.monotonic() + self._plant.connect_timeout
        if not self._runtime.wait(port.matched, deadline):
            raise RunError("the robot's subscription to commands never matched; check its QoS")
        if guard is None:
            self._runtime.every(_INTRUSION_INTERVAL, self._refuse_intruder)
        elif not self._runtime.wait(lambda: guard.ready, deadline):
            raise RunError("the guard did not reach the robot within plant.connect_timeout")
        else:
            port.listen_for_pilot()

    def _listen_to_frames(self) -> None:
        """Follow the site's frame and `dps/target`, once the robot's states have named theirs."""
        runtime = self._runtime
        frames = frames_of(runtime, self._mission, self.states.source.frames)
        frames.tree = open_tree(runtime) if self._task.site else None
        follow_site(runtime, self._mission, frames)
        if self._task.can_pursue:
            TargetPort(runtime, self.executor.target, frames, partial(open_tree, runtime))

    def _refuse_intruder(self) -> None:
        """Raise `RunError` if a real robot has turned up on a simulated run's topics.

        That robot gets no command, but would mix its states with the simulator's.
        """
        node, topic = self._runtime.node, self._port.interface.topics[0]
        if len(node.get_subscriptions_info_by_topic(topic)) <= 1:
            return
        if fault := intrusion(node, self.states):
            raise RunError(fault)
