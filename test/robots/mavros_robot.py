"""A stand-in for mavros on an ArduSub vehicle, and with --blue for the stack `blue` above it.

Names, types, QoS and frames are those of mavros's plugins `local_position`, `setpoint_velocity`,
`setpoint_trajectory`, `setpoint_attitude` and `sys_status`, and of blue's sliding mode controller.
mavros_msgs has no wheel, so the services under /pilot stand for its `set_mode` and `cmd/arming`.

It begins armed and in GUIDED, unless it is --disarmed or in --manual. --slow-stream gives the
position at ArduSub's own 3 Hz, and --low-gain has PSC_VELXY_P at 1.
"""

import itertools
from functools import partial

import hull
import numpy as np
import rclpy
from ardusub import ArduSub
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data as sensor_data
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory

given = hull.options("blue", "disarmed", "manual", "slow-stream", "low-gain")
vehicle, command, steps = hull.Hull(given.heading), np.zeros(4), itertools.count()
autopilot = ArduSub(vehicle, velxy_p=1.0 if given.low_gain else 6.0)
autopilot.armed = not given.disarmed
autopilot.set_mode("MANUAL" if given.manual or given.blue else "GUIDED")
position = rclpy.create_node("local_position", namespace="mavros")
publishers = [
    position.create_publisher(kind, f"~/{name}", sensor_data)
    for kind, name in (
        (Odometry, "odom"),
        (PoseStamped, "pose"),
        (TwistStamped, "velocity_body"),
        (TwistStamped, "velocity_local"),
    )
]


def take(twist):
    command[:] = hull.rates_of(twist)
    autopilot.set_velocity(command[:3], command[3])


def take_trajectory(message):
    (point,) = message.points
    p, q = point.transforms[0].translation, point.transforms[0].rotation
    velocity = hull.rates_of(point.velocities[0])[:3]
    autopilot.set_posvel([p.x, p.y, p.z], velocity, 2 * np.arctan2(q.z, q.w))


def set_mode(mode, request, response):
    autopilot.set_mode(mode)
    print("mode", mode, flush=True)
    response.success = True
    return response


def arm(request, response):
    autopilot.armed, response.success = request.data, True
    print("armed", request.data, flush=True)
    return response


def heartbeat(count):
    values = {
        "Heartbeats since startup": str(count),
        "Frequency (Hz)": "1.000000",
        "Vehicle type": "Submarine",
        "Autopilot type": "ArduPilot",
        "Mode": autopilot.mode,
        "System status": autopilot.system_status,
    }
    status = DiagnosticStatus(name="mavros: Heartbeat", message="Normal", hardware_id="uas:///uas1")
    status.values = [KeyValue(key=key, value=value) for key, value in values.items()]
    return DiagnosticArray(status=[status])


diagnostics = position.create_publisher(DiagnosticArray, "/diagnostics", 1)
position.create_service(SetBool, "/pilot/arm", arm)
for mode in ("GUIDED", "POSHOLD", "MANUAL"):
    position.create_service(Trigger, f"/pilot/{mode.lower()}", partial(set_mode, mode))

attitude = rclpy.create_node("setpoint_attitude", namespace="mavros")
attitude.create_subscription(TwistStamped, "~/cmd_vel", lambda message: None, sensor_data)
trajectory = rclpy.create_node("setpoint_trajectory", namespace="mavros")
trajectory.declare_parameter("mav_frame", "LOCAL_NED")
trajectory.create_subscription(MultiDOFJointTrajectory, "~/local", take_trajectory, sensor_data)
if given.blue:
    driver = rclpy.create_node("integral_sliding_mode_controller")
    driver.create_subscription(Twist, "~/reference", take, 1)
else:
    driver = rclpy.create_node("setpoint_velocity", namespace="mavros")
    driver.declare_parameter("mav_frame", "LOCAL_NED")
    driver.create_subscription(TwistStamped, "~/cmd_vel", lambda one: take(one.twist), sensor_data)


def step():
    if given.blue and autopilot.armed:
        vehicle.follow(command * [1, -1, -1, -1])
    else:
        vehicle.push(autopilot.wrench(hull.PERIOD))
    stamp, place, heading, nu = vehicle.measured()
    seconds, part = divmod(next(steps), round(1 / hull.PERIOD))
    if not part:
        diagnostics.publish(heartbeat(seconds))
    if given.slow_stream and part % 10:
        return
    odometry, local = Odometry(child_frame_id="base_link"), TwistStamped()
    odometry.header.frame_id, (odometry.header.stamp.sec, odometry.header.stamp.nanosec) = (
        "map",
        stamp,
    )
    hull.fill(odometry.pose.pose, odometry.twist.twist, place, heading, nu)
    body = TwistStamped(twist=odometry.twist.twist)
    linear = local.twist.linear
    linear.x, linear.y, linear.z = (vehicle.to_world() @ nu[:3]).tolist()
    for twist in (body, local):  # mavros gives both the body's name.
        twist.header.frame_id, twist.header.stamp = "base_link", odometry.header.stamp
    pose = PoseStamped(header=odometry.header, pose=odometry.pose.pose)
    for publisher, message in zip(publishers, (odometry, pose, body, local), strict=True):
        publisher.publish(message)


hull.spin(step, hull.PERIOD / given.speed, position, attitude, trajectory, driver)
