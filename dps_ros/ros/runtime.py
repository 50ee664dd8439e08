"""A node's event loop: one thread, waits with deadlines, and a context that outlives Ctrl-C."""

import gc
import inspect
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from dps_ros.errors import InputError, RunError
from dps_ros.process import interrupts, shutdown

try:
    from rclpy.event_handler import PublisherEventCallbacks
except ImportError:  # Humble.
    from rclpy.qos_event import PublisherEventCallbacks

_LONGEST_SPIN = 0.01
"""The longest wait for a message (s). Signals and timers are seen only between spins."""
_MOST_IN_A_POLL = 64
"""The most callbacks in one `poll`, and the most polls in one `catch_up`."""
_STALL_THRESHOLD = 0.25
"""A longer gap between two passes of the loop counts as a stall of this process (s)."""
_BACKGROUND_INTERVAL = 0.02
"""The time between two polls of the thread of `in_background` (s)."""
_COLLECTION_INTERVAL = 700
"""The allocations between two garbage collections, after `shorten_pauses`."""


def best_effort(depth: int = 1) -> QoSProfile:
    """A best-effort QoS, which matches reliable publishers too.

    With a `depth` of 1 only the newest message is kept, so an old one is never answered.
    """
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def latched(depth: int = 1) -> QoSProfile:
    """The QoS with which a late subscriber still gets the last `depth` messages."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass
class _Timer:
    """A periodic callback. `interval` and `due` are in seconds, on the monotonic clock."""

    work: Callable[[], None]
    interval: float
    due: float = 0.0


class Runtime:
    """An rclpy node with its executor, for straight-line code that handles messages as it waits."""

    def __init__(self, node: Node) -> None:
        self.node: Any = node
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._timers: list[_Timer] = []
        self._awake_at = self._awake_since = time.monotonic()
        self._failure: RunError | None = None
        self.foreground = threading.Lock()
        """A lock that keeps the thread of `in_background` from handling messages."""

    def shorten_pauses(self) -> None:
        """Remove the long pauses of the garbage collector and of the first log message.

        A node that a moving robot depends on calls this once it has loaded all that it needs.
        """
        # rclpy's logger looks up its caller, and the first such look reads every module's path.
        inspect.stack(context=1)
        # Collections come often, and skip all that is loaded by now.
        gc.freeze()
        gc.set_threshold(_COLLECTION_INTERVAL)

    def fail_after_callback(self, error: RunError) -> None:
        """Leave `error` for `wait` to raise; a service can then still send its answer."""
        self._failure = self._failure or error

    def parameter(self, name: str, description: str, default: str | None = None) -> str:
        """Declare a read-only parameter, and return it as text. With no default it is required."""
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        value = self.node.declare_parameter(name, default or "", descriptor).value
        if value == "" and default is None:
            raise InputError(f"the parameter {name} is missing: {description}")
        return str(value)

    def publisher(self, message_type: Any, topic: str, qos: QoSProfile | int) -> Any:
        """Create a publisher that ignores QoS mismatches, for a topic that is not the robot's."""
        unwatched = PublisherEventCallbacks(use_default_callbacks=False)
        return self.node.create_publisher(message_type, topic, qos, event_callbacks=unwatched)

    def every(self, seconds: float, work: Callable[[], None]) -> None:
        """Call `work` periodically, on the monotonic clock, which no paused simulation stops."""
        self._timers.append(_Timer(work, seconds))

    def wait(self, done: Callable[[], object], deadline: float) -> bool:
        """Handle messages and timers until `done()`; False if `deadline` comes first.

        Every deadline here is in seconds on the monotonic clock.
        """
        while not done():
            interrupts.raise_if_signalled()
            if (now := self._note_stall()) >= deadline:
                return False
            self._run_timers(now)
            self._executor.spin_once(timeout_sec=min(_LONGEST_SPIN, deadline - now))
            if self._failure:
                raise self._failure
        return True

    def catch_up(self) -> None:
        """Run the timers and callbacks that are due, without waiting. Call it during long work."""
        interrupts.raise_if_signalled()
        self._run_timers(self._note_stall())
        for _ in range(_MOST_IN_A_POLL):
            if not self.poll():
                return

    def finish(self, done: Callable[[], object], deadline: float) -> None:
        """Handle messages until `done()` or `deadline`, during a node's shutdown.

        Unlike in `wait`, no timer runs, and no signal cuts it short.
        """
        while not done() and time.monotonic() < deadline:
            self._executor.spin_once(timeout_sec=_LONGEST_SPIN)

    def poll(self) -> bool:
        """Handle what is waiting, one of each topic and service, and say whether anything was."""
        handled = 0
        with suppress(TimeoutException):
            while handled < _MOST_IN_A_POLL:  # `spin_once` would not say when it is done.
                handler, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()  # It raises what the callback raised.
                handled += 1
        return handled > 0

    def is_silent(self, heard_at: Callable[[], float], timeout: float) -> bool:
        """Whether a peer has been silent for `timeout` seconds, with no stall of ours in them."""
        self._note_stall()
        return time.monotonic() - max(heard_at(), self._awake_since) > timeout

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Answer the parameter services from a thread, while the caller computes."""
        done = threading.Event()

        def answer() -> None:
            while not done.wait(_BACKGROUND_INTERVAL):
                with self.foreground:
                    self.poll()

        thread = threading.Thread(target=answer, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(5)

    def serve(self) -> None:
        """Answer messages until a signal ends the process."""
        self.wait(lambda: False, float("inf"))

    def close(self) -> None:
        """Destroy the node, and shut rclpy down."""
        self._executor.shutdown(timeout_sec=1.0)
        self.node.destroy_node()
        rclpy.try_shutdown()

    def _run_timers(self, now: float) -> None:
        for timer in self._timers:
            if now >= timer.due:
                timer.due = now + timer.interval
                timer.work()

    def _note_stall(self) -> float:
        """Record whether this process has just stalled, and return the monotonic time (s)."""
        if (now := time.monotonic()) - self._awake_at > _STALL_THRESHOLD:
            self._awake_since = now
        self._awake_at = now
        return now


def open_node(name: str, arguments: Sequence[str] | None = None) -> Runtime:
    """Start rclpy and a node. Both last until `shutdown.finish`."""
    interrupts.defer()
    # Fast DDS's shared memory can hold all messages up for 0.33 s when another node joins.
    os.environ.setdefault("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
    # rclpy's own handlers would close the context before the last zero command could be sent.
    try:
        rclpy.init(
            args=None if arguments is None else list(arguments),
            signal_handler_options=SignalHandlerOptions.NO,
        )
        runtime = Runtime(Node(name))
    except RuntimeError as error:
        raise InputError(f"ROS refuses to start the node: {error}") from None
    shutdown.postpone(runtime.close)
    return runtime
