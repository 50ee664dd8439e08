"""The keys that describe an external robot, and our own velocity loop."""

import dataclasses

import numpy as np
import pytest

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.marine import rigid_body
from dps_ros.robots.marine.vehicle.autopilot import Autopilot

THRUSTERS = "plant.command=thrusters"


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("auv", [THRUSTERS], "plant.command: for this task.name it must be velocity"),
        ("arm", ["plant.state=pose_and_twist"], "plant.state: .* auto or joint_states"),
        ("arm", ["plant.command_axes=ned"], "plant.command_axes: is not for this robot"),
        ("arm", ["plant.command_joints=[elbow, shoulder]"], r"lacks \['turntable'\]"),
        ("arm", ["plant.command_joints=[elbow, elbow]"], "has a name twice"),
        ("arm", ["plant.command_scale=[1, -1]"], "expected one factor, or 3"),
        ("arm", ["plant.command_scale=[1, 0, 1]"], "cannot be 0"),
        ("bluerov2", ["plant.thruster_unit=newtons"], "with command: velocity"),
        ("bluerov2", [THRUSTERS, "plant.thruster_topics=[a, b]"], "has 8 thrusters"),
        ("bluerov2", [THRUSTERS, "plant.thruster_topics=[a b]"], "not a valid ROS name"),
        ("bluerov2", ["plant.command_scale=2", "plant.kind=gazebo"], "only with kind: external"),
    ],
)
def test_a_wiring_that_cannot_be_is_refused(name, changes, message):
    with pytest.raises(InputError, match=message):
        load_mission(name, ["plant.kind=external", *changes])


def test_our_velocity_loop_asks_of_a_tilted_vehicle_what_the_models_own_does():
    mission = load_mission("bluerov2")
    perfect = {"thruster_lag": 0.0, "thruster_reverse": 1.0, "thruster_dead_band": 0.0}
    vehicle = mission.robot_task.robot
    conditions = dataclasses.replace(mission.simulation.conditions, **perfect)
    body = vehicle.dynamics.body_at(conditions, np.array([0, 0, -3, 2.0, 0.3, -0.2]))
    body[rigid_body.VELOCITY : rigid_body.CLOCK] = 0.1, -0.05, 0.02, 0.2, -0.1, 0.15
    command, record = np.array([0.15, 0.05, -0.1, 0.2]), vehicle.dynamics.record(conditions)
    vehicle.dynamics.advance(record, body, command, 1e-7)
    forces = Autopilot(vehicle, conditions).forces(command, body[:12], 0.0)
    assert np.abs(forces).min() > 0.01
    assert forces == pytest.approx(body[rigid_body.THRUSTS :][:8], abs=1e-3)
