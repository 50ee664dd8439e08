"""An executor that keeps its wait set, since rclpy's builds one for every message."""

import time
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

_EVENT_INTERVAL = 0.25
_BINDINGS = "rclpy.impl.implementation_singleton:rclpy_implementation"
_PRIVATE_NAMES = (
    *(f"WaitSet.add_{kind}" for kind in ("subscription", "client", "service")),
    *(f"WaitSet.{name}" for name in ("clear_entities", "wait", "is_ready", "get_ready_entities")),
    "Subscription.take_message",
    "Service.service_take_request",
    "Service.pointer",
)


class StockExecutor(SingleThreadedExecutor):  # type: ignore[misc]
    """What `StaticExecutor` does, through rclpy's public interface and more slowly."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._only: Any = None
        self.add_node(node)

    def turn(self, seconds: float) -> None:
        """Wait up to that long, and then handle a waiting request or message of each name."""
        if seconds:
            self.spin_once(timeout_sec=seconds)
        self._round()

    def drain(self, subscription: Any, most: int) -> None:
        """Handle its waiting messages, and nothing else."""
        self._only = subscription
        try:
            while most and self._round():
                most -= 1
        finally:
            self._only = None

    def can_execute(self, entity: Any) -> bool:
        """rclpy asks this of all that it might wait for."""
        return self._only in (None, entity) and super().can_execute(entity)

    def _round(self) -> bool:
        """Whether anything was waiting. `spin_once` would handle only the first."""
        handler = None
        with suppress(TimeoutException):
            while True:
                handler, _, _ = self.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()  # It raises what the callback raised.
        return handler is not None


def _answer(service: Any) -> None:
    with service.handle:
        request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(service.callback(request, service.srv_type.Response()), header)


class StaticExecutor:
    """It serves one node's services and subscriptions, and leaves all else to rclpy's executor.

    That one gets a turn when a client has its answer. Timers and QoS events wait for a periodic
    turn, which may take a second.
    """

    def __init__(self, node: Node) -> None:
        self._node: Any = node
        self._stock = SingleThreadedExecutor()
        self._stock.add_node(node)
        self._events_due = 0.0
        self._entities: tuple[list[Any], ...] = ()

    def turn(self, seconds: float) -> None:
        """Wait up to that long, and then handle one waiting request or message of each name."""
        wait_set = self._filled_wait_set()
        wait_set.wait(round(seconds * 1e9))
        subscriptions, _, services = self._entities
        for index, subscription in enumerate(subscriptions):
            if wait_set.is_ready("subscription", index):
                self.drain(subscription, 1)
        if called := wait_set.get_ready_entities("service"):
            for service in services:
                if service.handle.pointer in called:
                    _answer(service)
        if wait_set.get_ready_entities("client") or time.monotonic() > self._events_due:
            self._events_due = time.monotonic() + _EVENT_INTERVAL
            # With another timeout each time, rclpy would start its round afresh and starve some.
            self._stock.spin_once(timeout_sec=0)

    def drain(self, subscription: Any, most: int) -> None:
        """Handle its waiting messages, and nothing else."""
        for _ in range(most):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            subscription.callback(taken[0])

    def shutdown(self, timeout_sec: float) -> None:
        """Let go of the node."""
        self._stock.shutdown(timeout_sec)

    def _filled_wait_set(self) -> Any:
        node = self._node
        subscriptions, clients, services = entities = (
            [*node.subscriptions],
            [*node.clients],
            [*node.services],
        )
        if entities != self._entities:
            self._entities = entities
            self._wait_set = resolve_name(_BINDINGS).WaitSet(
                len(subscriptions), 0, 0, len(clients), len(services), 0, node.context.handle
            )
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for client in clients:
            wait_set.add_client(client.handle)
        for service in services:
            wait_set.add_service(service.handle)
        return wait_set


def executor_for(node: Node) -> StaticExecutor | StockExecutor:
    """The fast one, if this rclpy has all the private names that it uses."""
    try:
        for name in _PRIVATE_NAMES:
            resolve_name(f"{_BINDINGS}.{name}")
    except (ImportError, AttributeError):
        return StockExecutor(node)
    return StaticExecutor(node)
