"""Who else is on the ROS graph, and what their parameters say."""

import time
from dataclasses import dataclass, field
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters
from rclpy.qos import DurabilityPolicy

from dps_ros.config.ros_names import ROS_NAME
from dps_ros.ros.protocol import STATUS

UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"
"""What a node is called until discovery has its name."""
_TOOLS = ("_ros2cli", "rosbag2_recorder", "rviz", "rqt", "foxglove_bridge", "plotjuggler")
"""The name prefixes of recorders and viewers, which subscribe to commands but are no robot."""
_PATIENCE = 5.0
"""How long to wait for a node's name, or for its answer about a parameter (s)."""
_RETRY_INTERVAL = 0.5
"""The time after which an unanswered request for a parameter is sent again (s)."""


class PendingError(Exception):
    """The node in the argument has yet to answer; ask again."""


@dataclass(frozen=True)
class Listener:
    """A node's subscription to a topic."""

    graph: "Graph"
    topic: str
    type: str
    node: str
    wants_latched: bool

    def parameter(self, name: str) -> Any:
        """The value of a string, string array or bool parameter of the node, or else None.

        Raises `PendingError` while the node may still answer.
        """
        return self.graph.parameter(self.node, name)

    def publishes(self, type_name: str) -> bool:
        """Whether the same node publishes a topic of this type."""
        return any(
            self.node in self.graph.publishers(name) for name, _ in self.graph.topics([type_name])
        )


@dataclass
class _Question:
    """The requests that have been sent for one parameter, and the time of the last (s)."""

    asked_at: float = 0.0
    futures: list[Any] = field(default_factory=list)


class Graph:
    """The ROS graph. It never waits: the caller handles messages, and asks again."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._clients: dict[str, Any] = {}
        self._questions: dict[tuple[str, str], _Question] = {}
        self._first_asked: dict[str, float] = {}

    def topics(self, types: list[str]) -> list[tuple[str, str]]:
        """The name and type of each topic that has one of `types`, except those under `dps/`."""
        return [
            (name, kind)
            for name, kinds in self._node.get_topic_names_and_types()
            for kind in kinds
            if kind in types and "/dps/" not in name
        ]

    def publishers(self, topic: str) -> dict[str, str]:
        """The type that each node publishes on the full name `topic`."""
        infos = self._node.get_publishers_info_by_topic(topic)
        return {_full_name(info): info.topic_type for info in infos}

    def listeners(self, topic: str) -> list[Listener]:
        """Subscribers, but for recorders and viewers. `PendingError` while one has no name."""
        name, latched = self._node.resolve_topic_name(topic), DurabilityPolicy.TRANSIENT_LOCAL
        infos = self._node.get_subscriptions_info_by_topic(topic)
        if any(info.node_name == UNKNOWN_NODE for info in infos) and self._is_patient(name):
            raise PendingError("its subscriber")
        watching = self.publishers(STATUS)  # A controller node listens there for a pilot.
        return [
            Listener(
                self,
                name,
                info.topic_type,
                _full_name(info),
                info.qos_profile.durability == latched,
            )
            for info in infos
            if not info.node_name.startswith(_TOOLS) and _full_name(info) not in watching
        ]

    def parameter(self, node: str, name: str) -> Any:
        """A parameter of any `node`, as in `Listener.parameter`.

        Each request names one parameter, since rclcpp fails them all if one is undeclared.
        """
        question = self._questions.setdefault((node, name), _Question())
        if answers := [future.result() for future in question.futures if future.done()]:
            return _value(answers[0].values)
        if not ROS_NAME.fullmatch(node) or UNKNOWN_NODE in node:
            return None
        # A node that has never answered is waited for once, and not for each parameter.
        if not self._is_patient(f"{node} {name}" if self._has_answered(node) else node):
            return None
        client, now = self._client(node), time.monotonic()
        if client.service_is_ready() and now - question.asked_at > _RETRY_INTERVAL:
            question.futures.append(client.call_async(GetParameters.Request(names=[name])))
            question.asked_at = now
        raise PendingError(node)

    def close(self) -> None:
        """Destroy the parameter clients, since each makes every later spin slower."""
        for client in self._clients.values():
            self._node.destroy_client(client)

    def _is_patient(self, subject: str) -> bool:
        """Whether `subject` was first asked for less than `_PATIENCE` ago."""
        now = time.monotonic()
        return now - self._first_asked.setdefault(subject, now) < _PATIENCE

    def _client(self, node: str) -> Any:
        if node not in self._clients:
            self._clients[node] = self._node.create_client(GetParameters, f"{node}/get_parameters")
        return self._clients[node]

    def _has_answered(self, node: str) -> bool:
        asked = (question for (name, _), question in self._questions.items() if name == node)
        return any(future.done() for question in asked for future in question.futures)


def _full_name(info: Any) -> str:
    return f"{info.node_namespace.rstrip('/')}/{info.node_name}"


def _value(values: Any) -> Any:
    if values and values[0].type == ParameterType.PARAMETER_STRING_ARRAY:
        return list(values[0].string_array_value)
    if values and values[0].type == ParameterType.PARAMETER_BOOL:
        return values[0].bool_value
    return (values[0].string_value or None) if values else None
