"""The guard node: it stops the robot when the controller node falls silent.

That node's heartbeats bring the messages that do so, so the guard needs no mission.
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
ALIVE, READY, STOPPING, CALLED = "alive", "ready", "stopping", "called"
_TYPES = by_name(
    (Twist, TwistStamped, Float64, Float64MultiArray, JointTrajectory, MultiDOFJointTrajectory)
)
_TICK = 0.02
_STOPS, _STOP_INTERVAL = 8, 0.05
# A subscriber that we have found may find us only when DDS repeats itself, after a second.
_SETTLING = 1.2
_DELIVERY = 4.0  # A subscriber may take one round of discovery to find us (s).
_LAST_WORDS = 0.1  # For the heartbeats that a dead controller had under way (s).
# A call needs a person to undo it, so a controller gets this much longer to come back (s).
_CALL_IF_MOVING, _CALL_IF_HALTED = 0.5, 5.0


@dataclass(frozen=True)
class Heartbeat:
    """The controller node's sign of life."""

    sender: str
    moving: bool
    timeout: float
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
        stop = [(to, type_name(type(one)), serialize_message(one).hex()) for to, one in self.stop]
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
    """The node's whole life."""
    runtime = open_node("guard")
    tied = runtime.parameter("tied", "Set by a controller that starts it.", "false")
    Guard(runtime, tied=tied.lower() == "true").serve()


class Guard:
    """A `tied` guard reads a pipe from the controller node, whose end shows that node's death."""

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
        """Until a signal comes, or the controller node that it is tied to has gone."""
        try:
            while not (self._tied and select.select([sys.stdin], [], [], 0)[0]):
                now = time.monotonic()  # Before the wait, so that our own stall blames nobody.
                self._runtime.wait(lambda: False, now + _TICK)
                for beat, heard_at in list(self._moving.values()):
                    if now - heard_at > beat.timeout:
                        self._stop(beat, f"has been silent for {beat.timeout:g} s", _STOP_INTERVAL)
                self._call(self._calls.due(now))
            self._runtime.wait(lambda: False, time.monotonic() + _LAST_WORDS)
        finally:
            for beat, _ in list(self._moving.values()):
                self._stop(beat, "or its guard has ended", _DELIVERY)
            self._call(self._calls.due(math.inf) * self._tied)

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
        patience = beat.timeout + (_CALL_IF_MOVING if beat.moving else _CALL_IF_HALTED)
        self._calls.note(beat.sender, beat.call if beat.owes_call else None, patience)
        publishers = [self._publisher(*pair) for pair in beat.stop]
        counts = [one.get_subscription_count() for one in publishers]
        reached = counts and all(counts) and sum(counts) >= beat.listeners
        if not (self._calls.reaches(beat.call) and reached):
            self._matched_at = math.inf
        self._matched_at = min(self._matched_at, now := time.monotonic())
        self._say(READY if now - self._matched_at > _SETTLING else ALIVE, beat.sender)

    def _say(self, word: str, sender: str) -> None:
        self._answers.publish(String(data=f"{word} {sender}"))

    def _publisher(self, topic: str, message: Any) -> Any:
        if (key := (topic, type(message))) not in self._publishers:
            self._publishers[key] = self._node.create_publisher(type(message), topic, 10)
        return self._publishers[key]

    def _stop(self, beat: Heartbeat, cause: str, delivery: float) -> None:
        """Several times, for a best-effort driver; unless the controller node comes back."""
        del self._moving[beat.sender]
        for _ in range(_STOPS + round(beat.persistence / _STOP_INTERVAL)):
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
