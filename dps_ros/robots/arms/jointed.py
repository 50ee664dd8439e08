"""What arms share: their state is their joints, and their command those joints' velocities."""

import sys
from collections.abc import Mapping
from typing import ClassVar

from dps_ros.robots.arms.checks import JointProbe, JointTrackingMonitor
from dps_ros.robots.handling import Standing
from dps_ros.robots.robot import Robot
from dps_ros.robots.senses import HealthThresholds


class JointHandling(Standing):
    """An arm's handling: it stands still, and is checked joint by joint."""

    probe = JointProbe
    tracking_monitor_for = JointTrackingMonitor
    senses = HealthThresholds(
        slowest_fix=0.15, blind_travel=2.5, memory=2.0, sticks=range(sys.maxsize)
    )
    home_patience = 2.0
    pattern_seconds = 30.0
    usual_ramps = (4.0, 100.0)
    holds_itself = True


class JointedArm(Robot):
    """A robot that publishes `joint_states`, and has one of ros2_control's controllers."""

    states = ("joint_states",)
    interfaces: ClassVar[Mapping[str, str]] = {
        "velocity": "joint_velocity",
        "position": "joint_position",
        "trajectory": "joint_trajectory",
    }
    wiring_keys = ("command_joints", "joint_signs", "joint_offsets")
