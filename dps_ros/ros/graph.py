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
_PATIENCE, _TO_ASK_AGAIN = 5.0, 0.5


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
        """A parameter's text, texts or truth, or None. `PendingError` while the node may answer."""
        return self.graph.parameter(self.node, name)

    def publishes(self, type_name: str) -> bool:
        """Whether the same node publishes a topic of this type."""
        return any(
            self.node in self.graph.publishers(name) for name, _ in self.graph.topics([type_name])
        )


@dataclass
class _Question:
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
        """The name and type of each that has one of `types`, but for our own."""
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
        """See `Listener.parameter`. One a request, since rclcpp fails all if one is undeclared."""
        question = self._questions.setdefault((node, name), _Question())
        if answers := [future.result() for future in question.futures if future.done()]:
            return _value(answers[0].values)
        if not ROS_NAME.fullmatch(node) or UNKNOWN_NODE in node:
            return None
        # A node that has never answered is waited for once, and not for each parameter.
        if not self._is_patient(f"{node} {name}" if self._answers(node) else node):
            return None
        client, now = self._client(node), time.monotonic()
        if client.service_is_ready() and now - question.asked_at > _TO_ASK_AGAIN:
            question.futures.append(client.call_async(GetParameters.Request(names=[name])))
            question.asked_at = now
        raise PendingError(node)

    def close(self) -> None:
        """Leave no client behind, since each makes every later spin slower."""
        for client in self._clients.values():
            self._node.destroy_client(client)

    def _is_patient(self, subject: str) -> bool:
        now = time.monotonic()
        return now - self._first_asked.setdefault(subject, now) < _PATIENCE

    def _client(self, node: str) -> Any:
        if node not in self._clients:
            self._clients[node] = self._node.create_client(GetParameters, f"{node}/get_parameters")
        return self._clients[node]

    def _answers(self, node: str) -> bool:
        asked = (question for (other, _), question in self._questions.items() if other == node)
        return any(future.done() for question in asked for future in question.futures)


def _full_name(info: Any) -> str:
    return f"{info.node_namespace.rstrip('/')}/{info.node_name}"


def _value(values: Any) -> Any:
    if values and values[0].type == ParameterType.PARAMETER_STRING_ARRAY:
        return list(values[0].string_array_value)
    if values and values[0].type == ParameterType.PARAMETER_BOOL:
        return values[0].bool_value
    return (values[0].string_value or None) if values else None
