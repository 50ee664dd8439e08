"""A mission executive: look at three sites in turn, try each twice at most, and come home.

dps serve bluerov2_mission
python3 executive.py
"""

import json
import sys
import time
from collections.abc import Callable

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from std_srvs.srv import Trigger

SITES = {"wreck": [1, 1, -1.5], "reef": [500, 0, -3], "cable": [0, 1, -1.5]}
HOME = [0, 0, -1]
ENDS = ("succeeded", "failed", "cancelled", "rejected")


class Executive(Node):
    """Sends one goal at a time, and waits for its end."""

    def __init__(self) -> None:
        super().__init__("executive")
        self._statuses: dict[str, dict] = {}
        self._goals = self.create_publisher(String, "dps/goal", 10)
        self._cancel = self.create_client(Trigger, "dps/cancel")
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(String, "dps/goal_status", self._on_status, latched)
        if not self._wait(lambda: self._statuses and self._goals.get_subscription_count(), 300):
            sys.exit("No `dps serve` is ready.")

    def carry_out(self, name: str, seconds: float = 120, **goal: object) -> str:
        """Send a goal, and return the state that it ends in."""
        self._statuses.pop(name, None)
        self._goals.publish(String(data=json.dumps({"id": name, **goal})))
        if not self._wait(lambda: self._statuses.get(name, {}).get("state") in ENDS, seconds):
            self._wait(self._cancel.call_async(Trigger.Request()).done, 5)
            sys.exit(f"{name} took too long, and was cancelled.")
        status = self._statuses[name]
        print(f"{name}: {status['state']} {status['reason']}", flush=True)
        return status["state"]

    def _on_status(self, message: String) -> None:
        status = json.loads(message.data)
        self._statuses[status["id"]] = status

    def _wait(self, done: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            rclpy.spin_once(self, timeout_sec=0.1)
        return bool(done())


def main() -> None:
    rclpy.init()
    executive = Executive()
    for site, place in SITES.items():
        for _ in range(2):
            state = executive.carry_out(site, goal="hold", target=place, radius=0.5, duration=2)
            if state == "cancelled":
                sys.exit("A person has taken over.")
            if state != "failed":
                break
    executive.carry_out("home", goal="route", waypoints=[HOME], speed=0.15, radius=1)
    executive.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
