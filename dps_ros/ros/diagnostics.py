"""The controller node's status on `/diagnostics`."""

import time
from collections import Counter
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from dps_ros.ros.runtime import Runtime
from dps_ros.ros.state_port import StatePort
from dps_ros.tasks import Episode

_REPORT_INTERVAL = 0.5
"""The time between two reports (s)."""
_STATE_AGE_LIMIT = 1.0
"""The age of the robot's last state beyond which the report is an error (s)."""


class Diagnostics:
    """The periodic report of the controller node's activity, alarms and episodes."""

    def __init__(self, runtime: Runtime, port: StatePort, activity: Callable[[], str]) -> None:
        self._node, self._port, self._activity = runtime.node, port, activity
        self.alarm = ""
        """A danger to show above all else. Empty if there is none."""
        self._counts: Counter[str] = Counter()
        self._last: Episode | None = None
        self._publisher = runtime.publisher(DiagnosticArray, "/diagnostics", 10)
        runtime.every(_REPORT_INTERVAL, self._publish)

    def note(self, episode: Episode) -> None:
        """Count an episode that has ended."""
        self._counts[episode.status] += 1
        self._last = episode

    def _publish(self) -> None:
        level, message, last = DiagnosticStatus.OK, self._activity(), self._last
        age = time.monotonic() - self._port.heard_at
        if self.alarm:
            level, message = DiagnosticStatus.ERROR, self.alarm
        elif age > _STATE_AGE_LIMIT:
            level, message = DiagnosticStatus.ERROR, f"{message}; no state from the robot"
        elif last is not None and last.status != "ok":
            level = DiagnosticStatus.WARN
            message = f"{message}; the last episode was {last.status}: {last.cause}"
        values = {
            "activity": self._activity(),
            "state age (s)": f"{age:.3f}",
            "last reward": "" if last is None else f"{last.reward:.3f}",
            **{f"{name} episodes": str(self._counts[name]) for name in ("ok", "aborted", "void")},
        }
        array = DiagnosticArray()
        array.header.stamp = self._node.get_clock().now().to_msg()
        array.status = [
            DiagnosticStatus(
                level=level,
                name=f"dps_ros: {self._node.get_fully_qualified_name()}",
                message=message,
                hardware_id=self._node.get_namespace(),
                values=[KeyValue(key=key, value=value) for key, value in values.items()],
            )
        ]
        self._publisher.publish(array)
