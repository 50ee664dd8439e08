"""A torpedo with equations of its own, which takes `cmd_vel` or with --fins `actuators`.

It keeps its last command for ever. To save a test's time, a command brings on the next state.
"""

import argparse
import math
import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from std_msgs.msg import Float64MultiArray

sys.path.insert(0, str(Path(__file__).parents[2]))
from benchmarks.foreign_torpedo import ForeignDynamics, draw_torpedo

parser = argparse.ArgumentParser()
parser.add_argument("--fins", action="store_true")
parser.add_argument("--rate", type=float, default=5)
options, _ = parser.parse_known_args()
TOP_SPEED, PERIOD = 2.5, 1 / options.rate

plant = draw_torpedo(0)._replace(by_hand=options.fins, current=(0.05, 0.1))
body = ForeignDynamics(None).body_at(plant, np.array([-20, 10, -4, 0.1, 0.1, 0]))
command, answers = np.zeros(4), []


def on_twist(twist):
    command[:] = twist.linear.x, 0, twist.linear.z, twist.angular.z
    answers.append(command[0] > 0)


def on_actuators(message):
    propeller, top, right, bottom, left = message.data
    command[:] = TOP_SPEED * propeller, 0, (right - left) / 2, (top - bottom) / 2
    answers.append(command[0] > 0)


def odometry(seconds):
    message, attitude = (
        Odometry(child_frame_id="base_link"),
        Rotation.from_euler("ZY", body[[3, 5]]),
    )
    message.header.frame_id = "odom"
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(seconds * 1e9), 10**9)
    pose, twist = message.pose.pose, message.twist.twist
    turn = pose.orientation
    turn.x, turn.y, turn.z, turn.w = attitude.as_quat().tolist()
    vectors = body[:3], *attitude.inv().apply([body[6:9], body[[10, 11, 9]]])
    for field, values in zip((pose.position, twist.linear, twist.angular), vectors, strict=True):
        field.x, field.y, field.z = values.tolist()
    return message


rclpy.init()
node = rclpy.create_node("test_torpedo")
publisher = node.create_publisher(Odometry, "odom", 10)
if options.fins:
    node.create_subscription(Float64MultiArray, "actuators", on_actuators, 10)
else:
    node.create_subscription(Twist, "cmd_vel", on_twist, 10)
for step in range(10**9):
    ForeignDynamics.kernels.advance(None, plant, body, command, PERIOD)
    assert math.isfinite(body.sum())
    answers.clear()
    publisher.publish(odometry(1000 + step * PERIOD))
    due = time.monotonic() + PERIOD
    while not any(answers) and (left := due - time.monotonic()) > 0:
        rclpy.spin_once(node, timeout_sec=left)
