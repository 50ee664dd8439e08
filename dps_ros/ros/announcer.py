"""What the operator sees of the next trial or goal, and the services by which they answer."""

import collections
import json
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA, String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker

from dps_ros.maths.arrays import Array
from dps_ros.ros.runtime import Runtime, latched
from dps_ros.ros.visuals import as_path, as_pose, mission_header

_STATUS_GAP = 0.02
"""The least time between two statuses (s).

Only the last status is kept, so each needs time to reach its readers.
"""
_MOST_WAITING = 20
"""The longest queue of statuses. Any more are sent without the gap."""
_TEXT_HEIGHT = 0.25
"""The height of the scores in RViz, as a share of the goal's radius."""


class Announcer:
    """The publishers of a goal's status and prediction, and `dps/approve` and `dps/reject`.

    `radius` is the goal's (m). `answer` takes the operator's yes or no, and returns whether
    anything was waiting for it.
    """

    def __init__(self, runtime: Runtime, radius: float, answer: Callable[[bool], bool]) -> None:
        self._radius, self.header = radius, mission_header(runtime)
        self._status = runtime.publisher(String, "dps/goal_status", latched())
        self._path = runtime.publisher(Path, "dps/predicted_path", latched())
        self._scores = runtime.publisher(Marker, "dps/scores", latched())
        self._unsent: collections.deque[str] = collections.deque()
        self._sent_at = 0.0
        self.listeners: list[Callable[[dict[str, Any]], None]] = []
        """Callbacks that get every status."""
        runtime.every(_STATUS_GAP / 2, self._send)
        for name, approved in (("approve", True), ("reject", False)):
            runtime.node.create_service(Trigger, f"dps/{name}", partial(_serve, answer, approved))

    def publish(self, status: dict[str, Any]) -> None:
        """Send a status, as soon as the last has had its time."""
        self._unsent.append(json.dumps(status))
        self._send()
        for listener in self.listeners:
            listener(status)

    def flush(self) -> None:
        """Wait until every status has been sent."""
        while self._unsent:
            time.sleep(_STATUS_GAP / 2)
            self._send()

    def show(self, path: Array, lines: list[str]) -> None:
        """Show the predicted `path`, (n, 3) in metres, with the scores' `lines` at its end."""
        self._path.publish(as_path(self.header, path))
        text = Marker(header=self.header, ns="scores", type=Marker.TEXT_VIEW_FACING)
        text.pose, text.text = as_pose(self.header, path[-1]).pose, "\n".join(lines)
        text.scale.z = _TEXT_HEIGHT * self._radius
        text.color = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
        self._scores.publish(text)

    def say(self, text: str) -> None:
        """Print a line on the terminal."""
        print(text, flush=True)

    def _send(self) -> None:
        while len(self._unsent) > _MOST_WAITING or (
            self._unsent and time.monotonic() - self._sent_at >= _STATUS_GAP
        ):
            self._sent_at = time.monotonic()
            self._status.publish(String(data=self._unsent.popleft()))


def _serve(answer: Callable[[bool], bool], approved: bool, request: Any, response: Any) -> Any:
    response.success = answer(approved)
    response.message = "" if response.success else "nothing waits for approval"
    return response
