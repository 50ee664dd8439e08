"""A real rclpy node with which a test watches and pokes the others."""

import threading
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from std_srvs.srv import Trigger

from support import wait_for


class Probe:
    def __init__(self, namespace):
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("probe", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._closing = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.05)

    def listen(self, message_type, topic, qos=1000):
        """A list that fills with (arrival time, message)."""
        heard = []

        def on_message(message, info):
            # By DDS's own stamp, so that a pause of Python here does not make a message late.
            age = time.time() - received / 1e9 if (received := info["received_timestamp"]) else 0
            heard.append((time.monotonic() - age, message))

        def on_humble(message):
            heard.append((time.monotonic(), message))

        callback = on_message if hasattr(Subscription, "CallbackType") else on_humble
        self.node.create_subscription(message_type, topic, callback, qos)
        return heard

    def in_its_thread(self, work):
        """From another thread, an action client may get its answer before it expects one."""
        task = self._executor.create_task(work)
        wait_for(task.done, 10)
        return task.result()

    def publisher(self, message_type, topic):
        publisher = self.node.create_publisher(message_type, topic, 100)
        wait_for(publisher.get_subscription_count)
        return publisher

    def call(self, service, kind=Trigger, **request):
        client = self.node.create_client(kind, service)
        assert client.wait_for_service(30), f"no service {service}"
        future = client.call_async(kind.Request(**request))
        wait_for(future.done, 10)
        return future.result()

    def close(self):
        self._closing = True
        self._thread.join(5)
        self._executor.shutdown()
        # A participant that leaves while another says goodbye can hang; see process/shutdown.py.
        time.sleep(0.1)
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
        time.sleep(0.1)
