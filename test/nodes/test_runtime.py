"""No topic keeps a service waiting, and a node may change while it spins."""

import time

import pytest

from support import wait_for

pytestmark = pytest.mark.ros


def soon():
    return time.monotonic() + 30


def test_a_request_is_served_in_the_next_spin_however_many_messages_wait(runtime, probe):
    from rclpy.duration import Duration
    from std_msgs.msg import String
    from std_srvs.srv import Trigger

    handled = []
    runtime.node.create_service(Trigger, "stop", lambda _, answer: handled.append("stop") or answer)
    for topic in "abc":
        runtime.node.create_subscription(String, topic, lambda one: handled.append(one.data), 20)
    publishers = {topic: probe.publisher(String, topic) for topic in "abc"}
    client = probe.node.create_client(Trigger, "stop")
    assert client.wait_for_service(30)
    for topic, publisher in [*publishers.items()] * 10:
        publisher.publish(String(data=topic))
    answer = client.call_async(Trigger.Request())
    assert all(one.wait_for_all_acked(Duration(seconds=10)) for one in publishers.values())
    time.sleep(0.5)
    runtime.poll()
    assert sorted(handled[:4]) == ["a", "b", "c", "stop"]
    wait_for(answer.done, 10)


def test_clients_and_subscriptions_come_and_go(runtime, probe):
    from std_msgs.msg import String
    from std_srvs.srv import Trigger

    probe.node.create_service(Trigger, "reset", lambda *_: Trigger.Response(message="done"))
    for _ in range(2):
        client = runtime.node.create_client(Trigger, "reset")
        assert runtime.wait(client.service_is_ready, soon())
        answer = client.call_async(Trigger.Request())
        assert runtime.wait(answer.done, soon())
        assert answer.result().message == "done"
        runtime.node.destroy_client(client)
    heard = []
    runtime.node.create_subscription(String, "late", heard.append, 1)
    probe.publisher(String, "late").publish(String(data="here"))
    assert runtime.wait(lambda: heard, soon())


def test_an_error_in_a_callback_is_raised(runtime, probe):
    from std_msgs.msg import String

    runtime.node.create_subscription(String, "number", lambda one: int(one.data), 1)
    probe.publisher(String, "number").publish(String(data="seven"))
    with pytest.raises(ValueError, match="seven"):
        wait_for(runtime.poll, 10)
