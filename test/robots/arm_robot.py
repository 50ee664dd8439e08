"""An arm as ros2_control presents one, with ideal drives. It imports nothing from dps_ros.

Its joints come in another order than the commands, beside an extra one, and a gripper publishes
on the same topic. With --simulator it has a reset, and its states have no velocities.
"""

import sys

import hull
import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Empty

COMMANDED = ("pan", "lift", "bend")
PUBLISHED = ("bend", "wrist", "pan", "lift")
PERIOD, SPEED = 0.02, 3
START = {"pan": -1.0, "lift": 0.25, "bend": -0.8, "wrist": 7.0}
IS_SIMULATOR = "--simulator" in sys.argv


class Arm:
    def __init__(self, node):
        self.angles = dict(START)
        self.rates = dict.fromkeys(PUBLISHED, 0.0)
        self.steps = 0
        self.states = node.create_publisher(JointState, "joint_states", 10)
        node.create_subscription(
            Float64MultiArray,
            "forward_velocity_controller/commands",
            lambda message: self.rates.update(zip(COMMANDED, message.data, strict=True)),
            10,
        )
        if IS_SIMULATOR:
            node.create_service(Empty, "reset", self.reset)

    def reset(self, request, response):
        self.angles.update(START)
        return response

    def step(self):
        self.steps += 1
        if self.steps % 50 == 0:
            self.states.publish(JointState(name=["finger"], position=[0.0]))
        for joint, rate in self.rates.items():
            self.angles[joint] += rate * PERIOD
        message = JointState(
            name=PUBLISHED,
            position=[self.angles[joint] for joint in PUBLISHED],
            velocity=[] if IS_SIMULATOR else [self.rates[joint] for joint in PUBLISHED],
        )
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(round(self.steps * PERIOD * 1e9), 10**9)
        self.states.publish(message)


rclpy.init()
node = rclpy.create_node("test_arm")
hull.spin(Arm(node).step, PERIOD / SPEED, node)
