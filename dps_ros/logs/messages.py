"""Conversions between ROS messages and rows of numbers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dps_ros.logs.libraries import typestore
from dps_ros.logs.log import NANOSECONDS
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import variances_of

ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"
JOINT_STATE = "sensor_msgs/msg/JointState"
JOINT_TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
MULTI_ARRAY = "std_msgs/msg/Float64MultiArray"
FLOAT = "std_msgs/msg/Float64"
_NO_COVARIANCE = (0.0,) * 36


class Row(NamedTuple):
    """The numbers of a message, and its stamp in nanoseconds or 0 if it has none."""

    values: Sequence[float]
    stamp: int = 0
    names: tuple[str, ...] = ()
    partial: bool = False
    """Whether NaN stands for a value that other messages give."""
    rows: int = 1
    """How many rows of equal length the values make up."""
    variances: tuple[float, ...] = ()


class UnusableError(Exception):
    """A message that gives no row. The text goes on from "messages that"."""


class OtherJointsError(UnusableError):
    """A sound message about some other part of the robot."""


def odometry_row(message: Any) -> Row:
    """Position, quaternion with w last, and twist."""
    values = (*pose_row(message).values, *twist_row(message).values)
    variances = variances_of(message.pose.covariance, message.twist.covariance)
    frames = message.header.frame_id, message.child_frame_id
    return Row(values, _stamp(message), frames, variances=variances)


def pose_row(message: Any) -> Row:
    """Position, and quaternion with w last, of any message with a header and a pose."""
    pose, covariance = _bare(message, "pose")
    values = (*_xyz(pose.position), *_xyz(pose.orientation), pose.orientation.w)
    variances = variances_of(covariance, _NO_COVARIANCE)
    return Row(values, _stamp(message), (message.header.frame_id,), variances=variances)


def twist_row(message: Any) -> Row:
    """Linear, then angular velocity, of a twist or of any message that holds one."""
    twist, _ = _bare(message, "twist")
    return Row(_xyz(twist.linear) + _xyz(twist.angular), _stamp(message))


def measured_twist_row(message: Any) -> Row:
    """A `twist_row` with its frame and its variances."""
    frame = message.header.frame_id if hasattr(message, "header") else ""
    variances = variances_of(_NO_COVARIANCE, _bare(message, "twist")[1])
    return twist_row(message)._replace(names=(frame,), variances=variances)


def wrench_row(message: Any) -> Row:
    """Force, then torque."""
    wrench, _ = _bare(message, "wrench")
    return Row(_xyz(wrench.force) + _xyz(wrench.torque), _stamp(message))


def numbers_row(message: Any) -> Row:
    """The number or the array that a message of std_msgs holds, or the channels of an RCOut."""
    values = np.ravel(message.channels if hasattr(message, "channels") else message.data)
    if not len(values):
        raise UnusableError("are empty")
    return Row(values.tolist())


def joint_state_row(joints: tuple[str, ...], message: Any) -> Row:
    """Positions, then velocities, in the order of `joints`; NaN for any that the message lacks."""
    places = [message.name.index(joint) if joint in message.name else -1 for joint in joints]
    if max(places) < 0:
        named = ", ".join(message.name) or "no joints"
        raise OtherJointsError(f"are about {named}, not {', '.join(joints)}")
    if len(message.position) != len(message.name):
        raise UnusableError("lack the joints' positions")
    values = np.full((2, len(message.name) + 1), np.nan)
    values[0, :-1] = message.position
    if len(message.velocity) == len(message.name):
        values[1, :-1] = message.velocity
    values[np.isinf(values)] = np.nan
    return Row(values[:, places].ravel().tolist(), _stamp(message), joints, partial=True)


def multi_array_row(size: int, message: Any) -> Row:
    """The values of a Float64MultiArray, which must have one for each of `size` joints."""
    if len(message.data) != size:
        raise OtherJointsError(f"have a length of {len(message.data)}, not {size}")
    return Row(message.data.tolist())


def trajectory_row(joints: tuple[str, ...], message: Any) -> Row:
    """A row for each point of a JointTrajectory.

    A row has the point's number, its seconds from the start, and then the positions, velocities
    and accelerations of `joints`, with NaN for those that the point lacks.
    """
    if not set(joints) <= set(message.joint_names):
        raise OtherJointsError(
            f"are about {', '.join(message.joint_names)}, not {', '.join(joints)}"
        )
    if {len(point.positions) for point in message.points} != {len(message.joint_names)}:
        raise UnusableError("lack the joints' positions")
    places, values = [message.joint_names.index(joint) for joint in joints], []
    for number, point in enumerate(message.points):
        due = point.time_from_start
        values += [number, due.sec + due.nanosec / NANOSECONDS]
        for field in (point.positions, point.velocities, point.accelerations):
            if len(field) not in (0, len(message.joint_names)) or not np.isfinite(field).all():
                raise UnusableError("lack a finite value for some joint")
            values += field[places].tolist() if len(field) else [np.nan] * len(joints)
    return Row(values, _stamp(message), partial=True, rows=len(message.points))


def odometry_message(values: Array, stamp: int, names: tuple[str, ...]) -> Any:
    """The inverse of `odometry_row`, with zero covariances."""
    frame, child_frame = names or ("odom", "base_link")
    pose = _geometry("Pose", _geometry("Point", *values[:3]), _geometry("Quaternion", *values[3:7]))
    return typestore().types[ODOMETRY](
        _header(stamp, frame),
        child_frame,
        _geometry("PoseWithCovariance", pose, np.zeros(36)),
        _geometry("TwistWithCovariance", twist_message(values[7:], 0, ()), np.zeros(36)),
    )


def twist_message(values: Array, stamp: int, names: tuple[str, ...]) -> Any:
    """The inverse of `twist_row`."""
    return _geometry("Twist", _geometry("Vector3", *values[:3]), _geometry("Vector3", *values[3:]))


def joint_state_message(values: Array, stamp: int, names: tuple[str, ...]) -> Any:
    """The inverse of `joint_state_row`, with no efforts."""
    positions, velocities = values[: len(names)], values[len(names) :]
    return typestore().types[JOINT_STATE](
        _header(stamp, ""), list(names), positions, velocities, np.zeros(0)
    )


def multi_array_message(values: Array, stamp: int, names: tuple[str, ...]) -> Any:
    """The inverse of `multi_array_row`."""
    types = typestore().types
    return types[MULTI_ARRAY](types["std_msgs/msg/MultiArrayLayout"]([], 0), values)


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def _bare(message: Any, field: str) -> tuple[Any, Any]:
    """What a message wraps under the name `field`, and the covariance that comes with it."""
    covariance = _NO_COVARIANCE
    while hasattr(message, field):
        covariance, message = getattr(message, "covariance", covariance), getattr(message, field)
    return message, covariance


def _stamp(message: Any) -> int:
    if not hasattr(message, "header"):
        return 0
    return int(message.header.stamp.sec * NANOSECONDS + message.header.stamp.nanosec)


def _geometry(name: str, *fields: Any) -> Any:
    return typestore().types[f"geometry_msgs/msg/{name}"](*fields)


def _header(stamp: int, frame: str) -> Any:
    types = typestore().types
    time = types["builtin_interfaces/msg/Time"](*divmod(stamp, NANOSECONDS))
    return types["std_msgs/msg/Header"](time, frame)
