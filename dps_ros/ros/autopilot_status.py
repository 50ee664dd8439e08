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
_PATIENCE = 3.5  # mavros reports once a second (s).
_DISARMED = ("uninit", "boot", "calibrating", "standby")
_LOCAL_POSITION_NED = 32
_OF_MAVROS, _OUR_OWN = ("setpoint_velocity", "setpoint_trajectory"), "ardusub"
"""The names of the nodes that take commands."""


def rate_advice(topic: str) -> str:
    """How to raise the rate of the state on the full name `topic`, if it is one of mavros's."""
    mavros, found, _ = topic.partition("/local_position/")
    return (
        f"; ArduSub sends 3 Hz until it is asked for more: ros2 service call "
        f"{mavros}/set_message_interval mavros_msgs/srv/MessageInterval "
        f'"{{message_id: {_LOCAL_POSITION_NED}, message_rate: 20.0}}"'
    ) * bool(found)


class AutopilotStatus:
    """It listens only once one of the two has been found to take our commands."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._since: float | None = None
        self._only: str | None = None
        """The `hardware_id` of the vehicle's reports, if that is known."""
        self._heard: dict[str, tuple[float, dict[str, str]]] = {}

    def adopt(self, listener: Listener) -> None:
        """Take a subscriber of the commands."""
        if self._since is None and (name := last_part(listener.node)) in (*_OF_MAVROS, _OUR_OWN):
            self._only = listener.node if name == _OUR_OWN else None
            self._since = time.monotonic()
            self._node.create_subscription(
                DiagnosticArray, "/diagnostics", self._on_report, best_effort(20)
            )

    @property
    def refusal(self) -> str | None:
        """Why the vehicle is known to ignore our commands, if it is."""
        if len(reports := self._reports()) != 1 or not _is_ardupilot(report := reports[0]):
            return None
        faults = []
        if report["System status"].lower() in _DISARMED:
            faults.append("it is disarmed")
        if report["Mode"].upper() != "GUIDED":
            faults.append(f"its mode is {report['Mode']}, not GUIDED")
        return " and ".join(faults) or None

    def findings(self) -> Iterator[Finding]:
        """Whether it is armed and in GUIDED. Nothing is said of any other robot."""
        if self._since is None:
            return
        reports, unknown = self._reports(), "so see yourself that it is armed and in GUIDED"
        if refusal := self.refusal:
            yield Finding("missing", _SUBJECT, f"{refusal}; it must be armed, in GUIDED")
        elif not reports:
            waiting = time.monotonic() - self._since < _PATIENCE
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
        return [values for at, values in self._heard.values() if now - at < _PATIENCE]

    def _on_report(self, message: Any) -> None:
        for status in message.status:
            values = {one.key: one.value for one in status.values}
            if self._only not in (None, status.hardware_id):
                continue
            if {"Autopilot type", "Mode", "System status"} <= values.keys() and values["Mode"]:
                self._heard[status.hardware_id] = time.monotonic(), values


def _is_ardupilot(report: dict[str, str]) -> bool:
    return "ardupilot" in report["Autopilot type"].lower()
