"""A stand-in for a UR under its driver: 500 states a second, with the joints in its own order.

Its trajectory controller follows the speed slider. The forward controllers keep their last command
for ever, and an inactive one still subscribes. The servos follow the set-point late, as `servoj`
does. It rejects what `external_control.urscript` and `ur_controllers.yaml`'s path tolerance do.
"""

import collections
import time

import hull
import numpy as np
import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_controller import Trajectories, manager
from trajectory_msgs.msg import JointTrajectory

NAMES = ("shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3", "shoulder_pan")
JOINTS = [f"{name}_joint" for name in NAMES]
PERIOD, LAG, DELAY = 0.002, 0.08, 0.02
LONGEST_LEAP, PATH_TOLERANCE = 0.04, 0.2
given = hull.options(
    "mirrored-elbow", "print-latencies", "publishes-scaling", "inactive", "humble", scaling=1.0
)
angles, rates = np.array([-1.3, 1.9, -2.17, -1.57, 0, -0.9]), np.zeros(6)
if given.mirrored_elbow:
    angles[1] = 0.5 - angles[1]
set_point, set_rate, steps, fastest = angles.copy(), np.zeros(6), 0, 0.0
follower, accepted = Trajectories(JOINTS, angles), angles.copy()
published, number_of, answered, previous = [], {}, None, None
late, rng = collections.deque(maxlen=round(DELAY / PERIOD)), np.random.default_rng(0)


def print_latency(message):
    """A move begins at a measured pose. Later set-points tell the time by how far they have got."""
    global answered, previous
    point, moves = message.points[0], len(message.points) > 1
    if previous is None or not moves:
        answered = number_of.get(point.positions[message.joint_names.index(JOINTS[0])])
    elif answered is not None and any(speeds := previous.velocities):
        travel = np.subtract(point.positions, previous.positions)
        seconds = max(way / speed for way, speed in zip(travel, speeds, strict=True) if speed)
        answered += round(seconds / PERIOD)
        if answered >= len(published):  # The count has gone wrong, so this move tells no more.
            answered = None
    else:  # A set-point at rest does not tell.
        answered = None
    if previous and moves and answered is not None:  # The first command waits for a plan.
        print(time.monotonic() - published[answered], flush=True)
    previous = point if moves else None


def take_trajectory(message):
    if given.print_latencies:
        print_latency(message)
    if not given.inactive:
        follower.take(message, angles, rates)


def controller(name, topic, kind, take, interface=None):
    node = rclpy.create_node(name)
    node.declare_parameter("joints", JOINTS)
    if interface:
        node.declare_parameter("interface_name", interface)
    node.create_subscription(kind, f"~/{topic}", take, 1)
    return node


def forward_controller(interface, target):
    def take(message):
        if len(message.data) == len(JOINTS):
            target[:] = message.data

    return controller(
        f"forward_{interface}_controller", "commands", Float64MultiArray, take, interface
    )


nodes = [
    rclpy.create_node("joint_state_broadcaster"),
    controller(
        "scaled_joint_trajectory_controller", "joint_trajectory", JointTrajectory, take_trajectory
    ),
    forward_controller("position", set_point),
    forward_controller("velocity", set_rate),
]
states, message = nodes[0].create_publisher(JointState, "joint_states", 10), JointState(name=JOINTS)
if given.publishes_scaling:
    scalings = nodes[0].create_publisher(
        Float64, "speed_scaling_state_broadcaster/speed_scaling", 1
    )
state = "inactive" if given.inactive else "active"
nodes.append(manager({one.get_name(): state for one in nodes[1:]}, given.humble))


def step():
    global steps, fastest
    steps += 1
    if follower.advance(given.scaling * PERIOD):
        set_point[:] = follower.position
    set_point[:] += PERIOD * set_rate
    ahead, leap = (np.abs(set_point - one).max() for one in (angles, accepted))
    if ahead > PATH_TOLERANCE or min(ahead, leap) > LONGEST_LEAP:
        print(f"rejected: {ahead:.3f} rad from the arm, {leap:.3f} from the last", flush=True)
    else:
        accepted[:] = set_point
    late.append(accepted.copy())
    if given.publishes_scaling and steps % 5 == 0:
        scalings.publish(Float64(data=100 * given.scaling))
    rates[:] = (late[0] - angles) / LAG
    angles[:] += PERIOD * rates
    if not given.print_latencies and np.abs(rates).max() > fastest + 1e-3:
        print("fastest:", fastest := np.abs(rates).max(), flush=True)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(steps * 2_000_000, 10**9)
    message.position = (angles + rng.normal(0, 2e-5, 6)).tolist()
    message.velocity = (rates + rng.normal(0, 1e-3, 6)).tolist()
    if given.print_latencies:
        published.append(time.monotonic())
        number_of[message.position[0]] = steps - 1
    states.publish(message)


hull.spin(step, PERIOD / given.speed, *nodes)
