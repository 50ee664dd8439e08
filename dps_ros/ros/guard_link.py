"""The controller node's side of the guard: it starts one, and sends it heartbeats."""

import os
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from typing import Any, NoReturn

from std_msgs.msg import String

from dps_ros.errors import RunError
from dps_ros.process.host import TIED_TO_PARENT, describe_exit, end_process
from dps_ros.ros.command_port import CommandPort
from dps_ros.ros.guard import ANSWERS, CALLED, HEARTBEAT, READY, STOPPING, Heartbeat
from dps_ros.ros.runtime import Runtime

_BEATS_IN_A_TIMEOUT = 6
"""The least number of heartbeats within `safety.guard_timeout`."""
_SHORTEST_ANSWER_TIMEOUT = 1.5
"""The shortest silence for which the guard is taken to hang (s)."""


class GuardLink:
    """The guard's process, and the heartbeats to it. `timeout` is `safety.guard_timeout` (s).

    The guard is this node's own child, so that there is one however the node was started.
    """

    def __init__(self, runtime: Runtime, port: CommandPort, timeout: float) -> None:
        self.ready = False
        """Whether a guard can reach the robot."""
        self.has_called = False
        """Set when a guard has called `safety.stop_service` in our place."""
        self._port, self._timeout, self._token = port, timeout, uuid.uuid4().hex
        node = runtime.node
        self._heartbeats = runtime.publisher(String, HEARTBEAT, 10)
        node.create_subscription(String, ANSWERS, self._on_answer, 10)
        rules = [f"__ns:={node.get_namespace()}"]
        rules += [f"{topic}:={node.resolve_topic_name(topic)}" for topic in (HEARTBEAT, ANSWERS)]
        command = [sys.executable, "-m", "dps_ros.cli.nodes", "guard"]
        command += ["--ros-args", "-p", "tied:=true"]
        # In a session of its own, so that no signal to the launch or the terminal reaches it.
        self._process = subprocess.Popen(
            command + [word for rule in rules for word in ("-r", rule)],
            stdin=subprocess.PIPE,
            env={name: value for name, value in os.environ.items() if name != TIED_TO_PARENT},
            start_new_session=True,
        )
        self._interval, self._unanswered = min(timeout / _BEATS_IN_A_TIMEOUT, 0.1), 0.0
        self._persistence, self._loss = 0.0, ""
        runtime.every(self._interval, self._tick)

    def beat(self, *, sets_off: bool = False) -> None:
        """Send a heartbeat. With `sets_off`, a first command is about to be sent."""
        if (status := self._process.poll()) is not None:
            self._lose(describe_exit(status))
        if stop := self._port.halt_messages():
            moving = sets_off or self._port.moving or self._persistence > 0
            service = self._port.stop_service
            reach = self._port.listeners, service.call, sets_off or service.open
            beat = Heartbeat(self._token, moving, self._timeout, stop, self._persistence, *reach)
            self._heartbeats.publish(beat.encode())

    def close(self, persistence: float) -> None:
        """End the guard of a halted robot, once it has repeated the stop for `persistence` s."""
        self._persistence = persistence
        with suppress(RunError):
            self.beat()
        assert self._process.stdin is not None
        self._process.stdin.close()
        if not (persistence or self._port.stop_service.open):
            end_process(self._process, 2.0)

    def _tick(self) -> None:
        """Send a heartbeat, and kill a guard that no longer answers.

        The guard's silence is counted in our own beats, so that a stall of ours does not blame it.
        """
        if self.ready:
            self._unanswered += self._interval
        patience = max(_SHORTEST_ANSWER_TIMEOUT, 2 * self._timeout)
        if self._unanswered > patience:
            self._process.kill()
            self._lose(f"hung for {patience:g} s")
        self.beat()

    def _lose(self, cause: str) -> NoReturn:
        """Raise `RunError` with the first cause that was seen, since a hung guard is killed."""
        self._loss = self._loss or cause
        raise RunError(f"the guard {self._loss}, and no robot is driven without one")

    def _on_answer(self, message: Any) -> None:
        word, _, sender = message.data.partition(" ")
        if sender == self._token:
            self.ready, self._unanswered = self.ready or word == READY, 0.0
            self.has_called |= word == CALLED
        if word == STOPPING:
            self._port.pilot.guard_stops(time.monotonic())
