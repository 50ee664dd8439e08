"""The controller node's topics and service towards the robot."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.duration import Duration

from dps_ros.errors import InputError
from dps_ros.execution.connection import Sweep
from dps_ros.execution.pilot import PilotWatch
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.autopilot_status import AutopilotStatus
from dps_ros.ros.interfaces.base import interface_for
from dps_ros.ros.interfaces.joint_trajectory import JointTrajectory
from dps_ros.ros.reset_service import RESET_SERVICE
from dps_ros.ros.ros2_control import ControllerStatus
from dps_ros.ros.runtime import Runtime, best_effort
from dps_ros.ros.state_port import StatePort
from dps_ros.ros.stop_service import StopService

SIMULATED = "dps/simulated/"
"""The prefix of a simulated plant's command topics and reset service. No robot listens there."""
_HALT_REPEATS = 3
"""How many more times a halt is sent, since a best-effort driver may miss one."""
_HALT_INTERVAL = 0.05
"""The time between two repeats of a halt (s)."""
_STALE_POSE_AGE = 2.5
"""An older pose is not sent again as a halt, since the robot may be far from it (s)."""
_SHORTEST_RESEND_INTERVAL = 7_000_000
"""The least time from one command to its next update in `follow`, at full speed (ns)."""


class CommandPort:
    """The publishers of the robot's commands, and its reset client, all made by `connect`."""

    _good: Reading
    """The last state that the watchdog has let through; the newest may be a jump."""

    def __init__(self, runtime: Runtime, mission: Mission, states: StatePort) -> None:
        self.interface = interface_for(mission)
        self.interface.source, self.interface.recent = states.source, states.recent
        prefix = "" if mission.plant.is_real else SIMULATED
        self.topics = [prefix + topic for topic in self.interface.topics]
        self.reset_service = prefix + RESET_SERVICE
        self.reset_client: Any = None
        self.stop_service = StopService(runtime, mission)
        self.autopilot = AutopilotStatus(runtime.node)
        self.controllers = ControllerStatus(runtime)
        self.pilot = PilotWatch()
        self.yielded = False
        """Whether a pilot has the robot, so that nothing more is sent but one stop."""
        self._node, self._states = runtime.node, states
        self._publishers: list[Any] = []
        self._command: Array | None = None
        self._halts_owed = self._sent_at = 0
        self._repeat_halts = self.interface.repeats_halts and not mission.plant.lockstep
        if prefix:
            self._refuse_remapping()
        runtime.every(_HALT_INTERVAL, self._repeat_halt)

    @property
    def moving(self) -> bool:
        """Whether the last command was any but a halt."""
        return self._command is not None

    @property
    def is_ours(self) -> bool:
        """Whether neither a pilot nor a failsafe is known to have taken the robot."""
        return not (self.yielded or self.autopilot.refusal)

    @property
    def listeners(self) -> int:
        """The number of subscribers that the commands reach."""
        return sum(publisher.get_subscription_count() for publisher in self._publishers)

    def connect(self, command_type: Any, reset_type: Any) -> None:
        """Create the publishers and clients, with the types that the preflight check has found.

        `reset_type` is None if no reset service is used.
        """
        self._states.source.adopt()
        self._good = self._states.recent[-1]
        self._publishers = [
            self._node.create_publisher(command_type, topic, 10) for topic in self.topics
        ]
        if reset_type is not None:
            self.reset_client = self._node.create_client(reset_type, self.reset_service)
        self.stop_service.connect()

    def matched(self) -> bool:
        """Whether discovery is over; a command sent before that would be lost."""
        ready = self.reset_client is None or self.reset_client.service_is_ready()
        ready = ready and self.stop_service.matched()
        return ready and all(publisher.get_subscription_count() for publisher in self._publishers)

    def note(self, state: Array) -> None:
        """Record `state`, with the newest reading's stamp, as the last good state."""
        self._good = replace(self._states.recent[-1], state=state)

    def send(self, command: Array, state: Array) -> None:
        """Send a command that was worked out for `state`, the newest."""
        self.note(state)
        self._command, self._halts_owed, self._sent_at = command.copy(), 0, self._good.stamp
        self.yielded = False
        self.stop_service.owed = self.is_ours
        kind, now = self._publishers[0].msg_type, self._node.get_clock().now
        self._publish(self.interface.encode(kind, command, self._good, now))

    @property
    def sweep(self) -> Sweep | None:
        """A function that sends one whole trajectory, to measure an arm's speed scaling.

        None unless the arm takes trajectories and its scaling is not published.
        """
        interface = self.interface
        if not isinstance(interface, JointTrajectory) or self._states.scaling.is_published:
            return None
        return lambda *motion: self._publish(interface.encode_sweep(self._good, *motion))

    def follow(self, state: Array) -> None:
        """Record a state between two control steps, and update the command for it.

        Only an interface that `follows_states` sends anything.
        """
        self.note(state)
        due = self._good.stamp - self._sent_at >= _SHORTEST_RESEND_INTERVAL * self._good.pace
        if due and self.interface.follows_states and self._command is not None:
            self.send(self._command, state)

    def halt(self, state: Array | None) -> None:
        """Stop the robot, in `state` if that is known.

        The stop is repeated a few times for a best-effort driver, but is sent once to a pilot's.
        """
        is_stale = (
            self.interface.halts_by_pose
            and time.monotonic() - self._states.heard_at > _STALE_POSE_AGE
        )
        if not self.moving and (self.yielded or is_stale or not self.interface.repeats_halts):
            return
        self.note(self.interface.blind(self._good.state) if state is None else state)
        self._publish([message for _, message in self.halt_messages()], stop=True)
        self._command = None
        self._halts_owed = _HALT_REPEATS if self._repeat_halts else 0
        self.interface.reset()

    def listen_for_pilot(self) -> None:
        """Subscribe to the robot's command topics, so that `pilot` sees anyone else's commands."""
        for index, publisher in enumerate(self._publishers):
            callback = partial(self._on_command, index)
            self._node.create_subscription(
                publisher.msg_type, publisher.topic_name, callback, best_effort(10)
            )

    def halt_messages(self) -> list[tuple[str, Any]]:
        """The messages that would stop the robot now, each after its topic's full name."""
        if not self._publishers:
            return []
        kind, now = self._publishers[0].msg_type, self._node.get_clock().now
        messages = self.interface.encode_halt(kind, self._good, now)
        return [
            (publisher.topic_name, message)
            for publisher, message in zip(self._publishers, messages, strict=True)
        ]

    def close(self) -> None:
        """Halt the robot, and wait up to 0.5 s for the halt to be acknowledged."""
        if self._publishers:
            self.halt(self._good.state)
        for publisher in self._publishers:
            publisher.wait_for_all_acked(Duration(nanoseconds=500_000_000 // len(self._publishers)))

    def _publish(self, messages: list[Any], *, stop: bool = False) -> None:
        for index, (publisher, message) in enumerate(zip(self._publishers, messages, strict=True)):
            publisher.publish(message)
            self.pilot.sent(time.monotonic(), index, _content(message), stop=stop)

    def _on_command(self, index: int, message: Any) -> None:
        now = time.monotonic()
        if self.pilot.is_echo(now, index, _content(message)):
            return
        is_stop = _content(message) == _content(self.halt_messages()[index][1])
        if self.moving or not is_stop:
            self.pilot.heard(now, may_be_guard=is_stop or self.interface.halts_by_pose)

    def _repeat_halt(self) -> None:
        if self._halts_owed and not self.yielded:
            self._halts_owed -= 1
            self._publish([message for _, message in self.halt_messages()], stop=True)

    def _refuse_remapping(self) -> None:
        names = [(self._node.resolve_topic_name, topic) for topic in self.topics]
        for resolve, name in [*names, (self._node.resolve_service_name, self.reset_service)]:
            if resolve(name) != resolve(name, only_expand=True):
                raise InputError(
                    f"remap: {name} must stay, so that a simulated run reaches no robot"
                )


def _content(message: Any) -> Any:
    """The part of a command to compare: all but a twist's header, which a bridge may rewrite."""
    return getattr(message, "twist", message)
