"""What a ros2_control controller takes, and whether it is active."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from dps_ros.config.ros_names import last_part
from dps_ros.robots.probing.finding import Finding
from dps_ros.ros.graph import Listener
from dps_ros.ros.runtime import Runtime, best_effort

_REPORT_TIMEOUT = 3.5
"""How long the controllers' states are awaited (s). The manager reports once a second."""
_QUERY_INTERVAL = 1.0
"""The time between two calls of `list_controllers` (s)."""


class ControllerStatus:
    """The lifecycle states of the ros2_control controllers that take our commands.

    An inactive controller subscribes all the same, so its manager is asked for its state. Without
    `controller_manager_msgs` only the manager's `/diagnostics` tell, and not on Humble.
    """

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._node, self._since = runtime, runtime.node, 0.0
        self._ours: set[str] = set()
        self._states: dict[str, str] | None = None

    def adopt(self, listener: Listener) -> None:
        """Watch a subscriber of the commands, if a controller manager runs in its namespace."""
        namespace = listener.node.rpartition("/")[0] or "/"
        if ("controller_manager", namespace) not in self._node.get_node_names_and_namespaces():
            return
        if not self._ours:
            self._since = time.monotonic()
            self._node.create_subscription(
                DiagnosticArray, "/diagnostics", self._on_report, best_effort(20)
            )
            with suppress(ImportError):
                self._keep_asking(f"{namespace.rstrip('/')}/controller_manager/list_controllers")
        self._ours.add(last_part(listener.node))

    @property
    def refusal(self) -> str | None:
        """Why the arm is known to ignore our commands, if it is."""
        for name, state in (self._states or {}).items():
            if state != "active":
                return f"its controller {name} is {state}"
        return None

    def findings(self) -> Iterator[Finding]:
        """The check of whether each controller is active; empty for a robot with no manager."""
        if self._ours and self._states is None:
            waiting = time.monotonic() - self._since < _REPORT_TIMEOUT
            text = (
                "whether the controller is active cannot be told; install controller_manager_msgs, "
                "or look with `ros2 control list_controllers`"
            )
            yield Finding("missing" if waiting else "note", "controller_manager", text)
        for name, state in (self._states or {}).items():
            advice = f"{state}; run: ros2 control switch_controllers --activate {name}"
            yield (
                Finding("ok", name, state)
                if state == "active"
                else Finding("missing", name, advice)
            )

    def _keep_asking(self, service: str) -> None:
        kind = import_module("controller_manager_msgs.srv").ListControllers
        client, questions = self._node.create_client(kind, service), list[Any]()

        def take(answer: Any) -> None:
            if not answer.cancelled():
                controllers = answer.result().controller
                self._note({controller.name: controller.state for controller in controllers})

        def ask() -> None:
            while questions:
                client.remove_pending_request(questions.pop())
            if client.service_is_ready():
                questions.append(client.call_async(kind.Request()))
                questions[0].add_done_callback(take)

        self._runtime.every(_QUERY_INTERVAL, ask)

    def _on_report(self, message: Any) -> None:
        for status in message.status:
            if status.name.endswith("Controllers Activity"):
                self._note({pair.key.removesuffix(".state"): pair.value for pair in status.values})

    def _note(self, states: dict[str, str]) -> None:
        ours = {name: states[name] for name in self._ours & states.keys()}
        self._states = (self._states or {}) | ours


def hardware_interface(listener: Listener) -> str | None:
    """The hardware interface that a controller commands, such as `velocity`; None if unknown.

    Velocities and positions share one message type, so this is read from the controller's
    parameters, or else guessed from the names of its node and its topic.
    """
    if declared := listener.parameter("interface_name"):
        return str(declared)
    if isinstance(several := listener.parameter("interface_names"), list) and several:
        return " and ".join(map(str, several))
    words = set(re.split("[^a-z]+", f"{listener.node} {listener.topic}".lower()))
    for interface, names in (
        ("position", {"position", "positions", "pos"}),
        ("effort", {"effort", "torque"}),
        ("velocity", {"velocity", "velocities", "vel", "speed"}),
    ):
        if words & names:
            return interface
    return None
