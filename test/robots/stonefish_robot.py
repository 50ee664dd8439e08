"""A stand-in for stonefish_ros2 with a BlueROV2 Heavy, and with --dave for DAVE's bridge.

Stonefish reports in `world_ned`, and takes all propellers' speeds in one message.
DAVE reports east-north-up, and takes each thruster's newtons on a topic of its own.
"""

import math
from functools import partial

import hull
import numpy as np
import rclpy
import stacks
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

given = hull.options("dave", "upside-down", "not-normalized")
vehicle = hull.Hull(given.heading, **(stacks.DAVE_BODY if given.dave else {}))
set_points = np.zeros(8)
node = rclpy.create_node("ros_gz_bridge" if given.dave else "stonefish_simulator")


def take_all(message):
    if len(message.data) == len(set_points):
        set_points[:] = message.data


def take_one(index, message):
    set_points[index] = message.data


if given.dave:
    odom = node.create_publisher(Odometry, "/model/bluerov2_heavy/odometry", 10)
    for i in range(8):
        topic = f"/model/bluerov2_heavy/joint/thruster{i + 1}_joint/cmd_thrust"
        node.create_subscription(Float64, topic, partial(take_one, i), 10)
        node.create_publisher(Float64, topic, 10)  # DAVE bridges each topic both ways.
else:
    odom = node.create_publisher(Odometry, "/bluerov2/odometry", 10)
    node.create_subscription(Float64MultiArray, "/bluerov2/setpoint/pwm", take_all, 10)
    node.create_service(Trigger, "disable_currents", lambda request, response: response)


def step():
    if given.dave:
        wrench = stacks.dave_wrench(set_points)
    else:
        wrench = stacks.stonefish_wrench(set_points, normalized=not given.not_normalized)
    vehicle.push(wrench * [1, 1, -1 if given.upside_down else 1, 1])
    stamp, place, heading, nu = vehicle.measured()
    message = Odometry(child_frame_id="base_link" if given.dave else "bluerov2/odometry")
    message.header.frame_id = "map" if given.dave else "world_ned"
    message.header.stamp.sec, message.header.stamp.nanosec = stamp
    if not given.dave:
        place, heading, nu = (
            place[[1, 0, 2]] * [1, 1, -1],
            math.pi / 2 - heading,
            nu * [1, -1, -1, -1],
        )
    hull.fill(message.pose.pose, message.twist.twist, place, heading, nu)
    odom.publish(message)


hull.spin(step, hull.PERIOD / given.speed, node)
