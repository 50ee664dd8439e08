"""A level BlueROV2 in a current, for the stand-ins. It imports nothing from dps_ros.

Its own frames are east-north-up and forward-left-up. It is the vehicle of von Benzon et al. (2022)
unless a stack has a body of its own.
"""

import argparse
import collections
import math
import time
from types import SimpleNamespace

import numpy as np

MASS = np.array([19.9, 20.6, 32.2, 0.6])
LINEAR_DRAG, QUADRATIC_DRAG = np.array([13.7, 4, 33, 0.3]), np.array([141, 217, 190, 1.5])
MOST = np.array([80, 80, 110, 18])
PERIOD, DELAY = 1 / 30, 0.07


class Hull:
    def __init__(self, heading, **body):
        usual = {"mass": MASS, "linear_drag": LINEAR_DRAG, "quadratic_drag": QUADRATIC_DRAG}
        self.body = SimpleNamespace(**usual | {"lift": 1.0, "lag": 0.08, "waterline": 0.0} | body)
        self.place, self.heading, self.seconds = np.array([0, 0, -1.0]), heading, 1000.0
        self.nu, self.thrust, self.integral = np.zeros((3, 4))
        self.current, self.rng = np.array([0.1, -0.05, 0]), np.random.default_rng(0)
        self.history = collections.deque(maxlen=round(DELAY / PERIOD) + 1)

    def to_world(self):
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])

    def follow(self, wanted):
        """One step under an autopilot's velocity loop."""
        push = 3 * MASS * (wanted - self.nu)
        self.integral = (self.integral + push * PERIOD).clip(-MOST / 2, MOST / 2)
        self.push((push + self.integral).clip(-MOST, MOST))

    def push(self, wrench):
        """One step under the thrusters' forces and their moment about the vertical."""
        body = self.body
        self.thrust = self.thrust + (wrench - self.thrust) * PERIOD / (body.lag + PERIOD)
        flow = self.nu - np.append(self.current @ self.to_world(), 0)
        lift = body.lift - body.waterline * max(self.place[2], 0)  # It floats at the surface.
        force = (
            self.thrust
            + np.array([0, 0, lift, 0])
            - (body.linear_drag + body.quadratic_drag * abs(flow)) * flow
        )
        self.nu = self.nu + PERIOD * force / body.mass
        self.place = self.place + PERIOD * self.to_world() @ self.nu[:3]
        self.heading += PERIOD * self.nu[3]
        self.seconds += PERIOD

    def measured(self):
        """The stamp's two parts, the place, the heading and the body's rates; late and noisy."""
        noise = self.rng.normal(0, 0.005, 8)
        stamp = divmod(round(self.seconds * 1e9), 10**9)
        self.history.append(
            (stamp, self.place + noise[:3], self.heading + noise[3], self.nu + noise[4:])
        )
        return self.history[0]


def fill(pose, twist, place, heading, nu):
    pose.position.x, pose.position.y, pose.position.z = map(float, place)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z = map(float, nu)


def rates_of(twist):
    return np.array([twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z])


def options(*flags, **numbers):
    """Start ROS, and read the command line."""
    import rclpy

    parser = argparse.ArgumentParser()
    parser.add_argument("--speed", type=float, default=4, help="times real time")
    parser.add_argument("--heading", type=float, default=0.0)
    for flag in flags:
        parser.add_argument(f"--{flag}", action="store_true")
    for name, default in numbers.items():
        parser.add_argument(f"--{name}", type=float, default=default)
    rclpy.init()
    return parser.parse_known_args()[0]


def spin(step, seconds, *nodes):
    """By its own clock, since a timer keeps the events executor busy."""
    try:  # It leaves the cores to the nodes under test.
        from rclpy.experimental import EventsExecutor as Executor
    except ImportError:
        from rclpy.executors import SingleThreadedExecutor as Executor

    executor, due = Executor(), time.monotonic()
    for node in nodes:
        executor.add_node(node)
    while True:
        executor.spin_once(timeout_sec=max(due - time.monotonic(), 0))
        if (now := time.monotonic()) >= due:
            step()
            due += seconds * (1 + (now - due) // seconds)
