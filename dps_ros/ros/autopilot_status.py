"""What mavros or the node `ardusub` says of an ArduPilot vehicle on `/diagnostics`."""

import time
from collections.abc import Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from dps_ros.config.ros_names import last_part
from dps_ros.robots.probing.finding import Finding
from dps_ros.ros.graph import Listener
from dps_ros.ros.runtime import best_effort

_SUBJECT = "autopilot"
_REPORT_TIMEOUT = 3.5
"""How long a report is awaited, and how long it stays valid (s). mavros sends one a second."""
_DISARMED = ("uninit", "boot", "calibrating", "standby")
_LOCAL_POSITION_NED = 32
_MAVROS_NODES = ("setpoint_velocity", "setpoint_trajectory")
"""The nodes of mavros that take commands."""
_BRIDGE_NODE = "ardusub"
"""Our own node that takes commands."""


def rate_advice(topic: str) -> str:
    """Advice to append to a finding: how to raise the rate of a mavros state `topic`.

    `topic` is a full name. The text is empty if it is not one of mavros's.
    """
    mavros, found, _ = topic.partition("/local_position/")
    if not found:
        return ""
    return (
        f"; ArduSub sends 3 Hz until it is asked for more: ros2 service call "
        f"{mavros}/set_message_interval mavros_msgs/srv/MessageInterval "
        f'"{{message_id: {_LOCAL_POSITION_NED}, message_rate: 20.0}}"'
    )


class AutopilotStatus:
    """The mode and arming state of an ArduPilot vehicle, as read from `/diagnostics`.

    It subscribes only once mavros or the node `ardusub` has been found to take our commands.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self._since: float | None = None
        self._hardware_id: str | None = None
        """The `hardware_id` of the vehicle's reports, if that is known."""
        self._heard: dict[str, tuple[float, dict[str, str]]] = {}

    def adopt(self, listener: Listener) -> None:
        """Start listening if `listener`, a subscriber of the commands, is mavros or `ardusub`."""
        name = last_part(listener.node)
        if self._since is None and name in (*_MAVROS_NODES, _BRIDGE_NODE):
            self._hardware_id = listener.node if name == _BRIDGE_NODE else None
            self._since = time.monotonic()
            self._node.create_subscription(
                DiagnosticArray, "/diagnostics", self._on_report, best_effort(20)
            )

    @property
    def refusal(self) -> str | None:
        """Why the vehicle is known to ignore our commands, if it is."""
        reports = self._reports()
        if len(reports) != 1 or not _is_ardupilot(reports[0]):
            return None
        report, faults = reports[0], []
        if report["System status"].lower() in _DISARMED:
            faults.append("it is disarmed")
        if report["Mode"].upper() != "GUIDED":
            faults.append(f"its mode is {report['Mode']}, not GUIDED")
        return " and ".join(faults) or None

    def findings(self) -> Iterator[Finding]:
        """The check of whether the vehicle is armed and in GUIDED; empty for any other robot."""
        if self._since is None:
            return
        reports, unknown = self._reports(), "so check yourself that it is armed and in GUIDED"
        if refusal := self.refusal:
            yield Finding("missing", _SUBJECT, f"{refusal}; it must be armed, in GUIDED")
        elif not reports:
            waiting = time.monotonic() - self._since < _REPORT_TIMEOUT
            text = f"no heartbeat comes on /diagnostics, {unknown}"
            yield Finding("missing" if waiting else "note", _SUBJECT, text)
        elif len(reports) > 1:
            yield Finding("note", _SUBJECT, f"several vehicles report on /diagnostics, {unknown}")
        elif (status := reports[0]["System status"]).lower() != "active":
            text = f"its status is {status}, as after a failsafe, {unknown}"
            yield Finding("note", _SUBJECT, text)
        else:
            yield Finding("ok", _SUBJECT, f"armed, in {reports[0]['Mode']}")

    def _reports(self) -> list[dict[str, str]]:
        now = time.monotonic()
        return [values for at, values in self._heard.values() if now - at < _REPORT_TIMEOUT]

    def _on_report(self, message: Any) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if self._hardware_id not in (None, status.hardware_id):
                continue
            if {"Autopilot type", "Mode", "System status"} <= values.keys() and values["Mode"]:
                self._heard[status.hardware_id] = time.monotonic(), values


def _is_ardupilot(report: dict[str, str]) -> bool:
    return "ardupilot" in report["Autopilot type"].lower()
