"""The guard node: a watchdog process that stops the robot when the controller node falls silent.

The controller node's heartbeats carry the stop messages, so the guard needs no mission.
"""

import json
import math
import select
import sys
import time
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float64, Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from dps_ros.config.ros_names import ROS_NAME
from dps_ros.ros.guard_calls import GuardCalls
from dps_ros.ros.messages import by_name, type_name
from dps_ros.ros.runtime import Runtime, open_node
from dps_ros.ros.service_call import ServiceCall

HEARTBEAT = "dps/heartbeat"
ANSWERS = "dps/guard"
ALIVE = "alive"
"""The answer to a heartbeat while the guard cannot yet reach the robot."""
READY = "ready"
"""The answer to a heartbeat once the guard can reach the robot."""
STOPPING = "stopping"
"""The notice before each stop that the guard sends."""
CALLED = "called"
"""The notice that the guard calls `safety.stop_service`."""
_TYPES = by_name(
    (Twist, TwistStamped, Float64, Float64MultiArray, JointTrajectory, MultiDOFJointTrajectory)
)
_CHECK_INTERVAL = 0.02
"""The time between two checks of the heartbeats' ages (s)."""
_STOP_REPEATS = 8
"""How many times the stop is sent, since a best-effort driver may miss one."""
_STOP_INTERVAL = 0.05
"""The time between two of those stops (s)."""
_DISCOVERY_SETTLING = 1.2
"""The time from finding the robot's subscribers until the guard is ready (s).

A subscriber that we have found may find us only when DDS repeats itself, after a second.
"""
_DELIVERY_TIMEOUT = 4.0
"""The wait for the last stop's acknowledgement, which may take one round of discovery (s)."""
_DRAIN_TIME = 0.1
"""The wait for the heartbeats that a dead controller node still had under way (s)."""
_CALL_DELAY_MOVING = 0.5
"""The further time that a silent controller gets before `safety.stop_service` is called (s).

It gets that time to come back because only a person can undo the call.
"""
_CALL_DELAY_HALTED = 5.0
"""The delay in place of `_CALL_DELAY_MOVING` if the robot was halted (s)."""


@dataclass(frozen=True)
class Heartbeat:
    """The controller node's sign of life."""

    sender: str
    """The random token of the controller node."""
    moving: bool
    timeout: float
    """The silence after which a moving robot is to be stopped (s)."""
    stop: list[tuple[str, Any]]
    """Topics, each with the message that stops the robot."""
    persistence: float
    """How long the stop is to be repeated beyond the usual, since the link seems down (s)."""
    listeners: int
    """How many subscribers the controller node reaches. Any of them may be the robot."""
    call: ServiceCall | None = None
    """`safety.stop_service`, if there is one."""
    owes_call: bool = False
    """Whether the robot has been driven since that was last called."""

    def encode(self) -> Any:
        """The heartbeat as a message."""
        stop = [
            (topic, type_name(type(message)), serialize_message(message).hex())
            for topic, message in self.stop
        ]
        return String(data=json.dumps(vars(self) | {"stop": stop}))

    @classmethod
    def decode(cls, message: Any) -> "Heartbeat | None":
        """The heartbeat in a message, or None if that is malformed."""
        try:
            data = json.loads(message.data)
            stop = [
                (topic, deserialize_message(bytes.fromhex(content), _TYPES[kind]))
                for topic, kind, content in data["stop"]
                if ROS_NAME.fullmatch(topic)
            ]
            moving, persistence = bool(data["moving"]), float(data["persistence"])
            timeout, listeners = float(data["timeout"]), int(data["listeners"])
            call = ServiceCall.checked(*data["call"]) if data.get("call") else None
            sender, owes_call = str(data["sender"]), bool(data.get("owes_call"))
            return cls(sender, moving, timeout, stop, persistence, listeners, call, owes_call)
        except (ValueError, KeyError, TypeError, RuntimeError, OverflowError):
            return None


def run_guard() -> None:
    """Run the guard node until a signal comes, or its controller node has gone."""
    runtime = open_node("guard")
    tied = runtime.parameter("tied", "Set by a controller that starts it.", "false")
    Guard(runtime, tied=tied.lower() == "true").serve()


class Guard:
    """The watchdog that stops the robot of any controller node whose heartbeats cease.

    A `tied` guard also reads a pipe from the controller node, whose end shows that node's death.
    """

    def __init__(self, runtime: Runtime, *, tied: bool) -> None:
        self._runtime, self._node, self._tied = runtime, runtime.node, tied
        self._matched_at = math.inf
        self._moving: dict[str, tuple[Heartbeat, float]] = {}
        self._publishers: dict[tuple[str, Any], Any] = {}
        self._calls = GuardCalls(runtime)
        self._answers = self._node.create_publisher(String, ANSWERS, 10)
        self._node.create_subscription(String, HEARTBEAT, self._on_heartbeat, 10)
        runtime.shorten_pauses()

    def serve(self) -> None:
        """Watch the heartbeats until a signal comes, or the tied controller node has gone."""
        try:
            while not (self._tied and select.select([sys.stdin], [], [], 0)[0]):
                now = time.monotonic()  # Before the wait, so that our own stall blames nobody.
                self._runtime.wait(lambda: False, now + _CHECK_INTERVAL)
                for beat, heard_at in list(self._moving.values()):
                    if now - heard_at > beat.timeout:
                        self._stop(beat, f"has been silent for {beat.timeout:g} s", _STOP_INTERVAL)
                self._call(self._calls.due(now))
            self._runtime.wait(lambda: False, time.monotonic() + _DRAIN_TIME)
        finally:
            for beat, _ in list(self._moving.values()):
                self._stop(beat, "or its guard has ended", _DELIVERY_TIMEOUT)
            if self._tied:
                self._call(self._calls.due(math.inf))

    def _call(self, senders: list[str]) -> None:
        for sender in senders:
            self._say(CALLED, sender)
            self._calls.make(sender)

    def _on_heartbeat(self, message: Any) -> None:
        if (beat := Heartbeat.decode(message)) is None:
            return
        self._moving.pop(beat.sender, None)
        if beat.moving:
            self._moving[beat.sender] = beat, time.monotonic()
        patience = beat.timeout + (_CALL_DELAY_MOVING if beat.moving else _CALL_DELAY_HALTED)
        self._calls.note(beat.sender, beat.call if beat.owes_call else None, patience)
        publishers = [self._publisher(*pair) for pair in beat.stop]
        counts = [publisher.get_subscription_count() for publisher in publishers]
        reached = counts and all(counts) and sum(counts) >= beat.listeners
        if not (self._calls.reaches(beat.call) and reached):
            self._matched_at = math.inf
        now = time.monotonic()
        self._matched_at = min(self._matched_at, now)
        self._say(READY if now - self._matched_at > _DISCOVERY_SETTLING else ALIVE, beat.sender)

    def _say(self, word: str, sender: str) -> None:
        self._answers.publish(String(data=f"{word} {sender}"))

    def _publisher(self, topic: str, message: Any) -> Any:
        key = topic, type(message)
        if key not in self._publishers:
            self._publishers[key] = self._node.create_publisher(type(message), topic, 10)
        return self._publishers[key]

    def _stop(self, beat: Heartbeat, cause: str, delivery: float) -> None:
        """Send the stop several times, unless the controller node comes back.

        Args:
            beat: The last heartbeat, which has the stop messages.
            cause: What the controller did, to end the sentence that is logged.
            delivery: How long to wait for the stop to be acknowledged (s).
        """
        del self._moving[beat.sender]
        for _ in range(_STOP_REPEATS + round(beat.persistence / _STOP_INTERVAL)):
            self._say(STOPPING, beat.sender)
            for topic, message in beat.stop:
                self._publisher(topic, message).publish(message)
            time.sleep(_STOP_INTERVAL)
            self._runtime.poll()
            if beat.sender in self._moving:
                break
        deadline = time.monotonic() + delivery
        for publisher in self._publishers.values():
            left = max(deadline - time.monotonic(), 0)
            publisher.wait_for_all_acked(Duration(nanoseconds=round(1e9 * left)))
        self._node.get_logger().error(f"stopped the robot, since the controller {cause}")
