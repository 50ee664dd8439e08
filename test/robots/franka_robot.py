"""A stand-in for a Franka under franka_ros2, whose own rate limiters are off.

It judges the commanded motion each millisecond by libfranka's `rate_limiting.h`, and a step past
those limits is a reflex that stops it for good. Its trajectory controller has `open_loop_control`.
"""

import hull
import numpy as np
import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_controller import Trajectories
from trajectory_msgs.msg import JointTrajectory

JOINTS = [f"panda_joint{i}" for i in range(1, 8)]
TICK, TICKS, LAG, ACCELERATION, JERK = 0.001, 8, 0.02, 10, 5000
given = hull.options()
angles = np.array([-0.7, 0.2, 0, -2.1, 0, 2.3, 0.8])
set_point, set_rate, last = angles.copy(), np.zeros(7), [angles.copy(), np.zeros(7), np.zeros(7)]
follower, steps, reflex, rng = Trajectories(JOINTS, angles), 0, False, np.random.default_rng(0)


def controller(name, topic, kind, take, **parameters):
    node = rclpy.create_node(name)
    node.declare_parameters("", [*(parameters | {"joints": JOINTS}).items()])
    node.create_subscription(kind, f"~/{topic}", take, 1)
    return node


def forward_controller(interface, target):
    def take(message):
        target[:] = message.data

    name = f"forward_{interface}_controller"
    return controller(name, "commands", Float64MultiArray, take, interface_name=interface)


nodes = [
    rclpy.create_node("joint_state_broadcaster"),
    controller(
        "joint_trajectory_controller",
        "joint_trajectory",
        JointTrajectory,
        lambda message: follower.take(message, follower.position, follower.velocity),
        open_loop_control=True,
    ),
    forward_controller("position", set_point),
    forward_controller("velocity", set_rate),
]
states, message = nodes[0].create_publisher(JointState, "joint_states", 10), JointState(name=JOINTS)


def tick():
    global reflex
    set_point[:] = follower.position if follower.advance(TICK) else set_point + TICK * set_rate
    velocity = (set_point - last[0]) / TICK
    acceleration = (velocity - last[1]) / TICK
    most, jerk = np.abs(acceleration).max(), np.abs(acceleration - last[2]).max() / TICK
    if reflex := most > ACCELERATION or jerk > JERK:
        print(f"rejected: {most:.0f} rad/s², {jerk:.0f} rad/s³", flush=True)
    else:
        last[:] = set_point.copy(), velocity, acceleration


def step():
    global steps
    steps += 1
    for _ in range(TICKS):
        if not reflex:
            tick()
    rates = (last[0] - angles) / LAG
    angles[:] += TICKS * TICK * rates
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(steps * TICKS * 10**6, 10**9)
    message.position = (angles + rng.normal(0, 1e-5, 7)).tolist()
    message.velocity = (rates + rng.normal(0, 1e-3, 7)).tolist()
    states.publish(message)


hull.spin(step, TICKS * TICK / given.speed, *nodes)
