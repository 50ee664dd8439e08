"""Goals, a fence and a target in other frames, through the nodes and `tf2_ros`."""

import math

import pytest
from test_serve import Client

from support import PATIENT, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.slow]


def transform(parent, child, x=0.0, y=0.0, turn=0.0):
    from geometry_msgs.msg import TransformStamped

    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, moved = parent, message.transform
    moved.translation.x, moved.translation.y = x, y
    moved.rotation.z, moved.rotation.w = math.sin(turn / 2), math.cos(turn / 2)
    return message


@pytest.mark.tf
def test_goals_a_fence_and_a_target_go_by_tf(spawn_dps, namespace, probe):
    import tf2_ros
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry

    correction = [100.0, 0.0, math.pi / 2]
    moving = tf2_ros.TransformBroadcaster(probe.node)
    fixed = tf2_ros.StaticTransformBroadcaster(probe.node)
    fixed.sendTransform(transform("base_link", "camera", 0.5))
    states = probe.listen(Odometry, "odom")

    def broadcast():
        message = transform("map", "odom", *correction)
        message.header.stamp = probe.node.get_clock().now().to_msg()
        moving.sendTransform(message)

    def place():
        point = states[-1][1].pose.pose.position
        return [point.x, point.y, point.z]

    probe.node.create_timer(0.1, broadcast)
    site = "safety.fence=[[-5, -5, -8], [105, 5, 0.5]]", "safety.frame=map"
    changes = *site, "plant.target=null", "plant.wave_height=0", *PATIENT
    spawn_dps("serve", "bluerov2_dock", "--namespace", namespace, "--set", *changes)
    (client := Client(probe)).connect()

    client.send("{id: a, goal: hold, target: [99, 1, -4], duration: 3, frame: map}")
    assert client.status("a")["state"] == "succeeded"
    assert place() == pytest.approx([1, 1, -4], abs=0.15)
    correction[0] = 101.0
    wait_for(lambda: math.dist(place(), [1, 2, -4]) < 0.1, 20)
    client.send("{id: b, goal: hold, target: [6, 0, -4]}")
    assert "safety.fence" in client.status("b", "rejected")["reason"]
    client.send("{id: c, goal: hold, frame: moon}")
    assert "TF cannot place 'moon'" in client.status("c", "rejected")["reason"]

    targets = probe.node.create_publisher(PoseStamped, "dps/target", 10)

    def sight():
        message = PoseStamped(header=(state := states[-1][1]).header)
        here, point = state.pose.pose.position, message.pose.position
        message.header.frame_id = "camera"
        point.x, point.y, point.z = 2.5 - here.x, 2 - here.y, -4 - here.z
        targets.publish(message)

    probe.node.create_timer(0.1, sight)
    client.send("{id: d, goal: follow, offset: [-1, 0, 0], duration: 12}")
    assert client.status("d")["state"] == "succeeded"
    assert place() == pytest.approx([2, 2, -4], abs=0.15)
