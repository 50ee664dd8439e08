"""The controller answers the newest state, whatever else is waiting for it."""

import time

import pytest

from dps_ros.mission.mission_file import load_mission

pytestmark = pytest.mark.ros


def test_after_a_stall_an_arms_newest_state_is_taken(runtime, probe):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import String

    from dps_ros.ros.state_port import StatePort

    mission = load_mission("arm", ["plant.kind=external"])
    state = JointState(name=mission.robot_task.axes.names, position=[0.0] * 3)
    port = StatePort(runtime, mission)
    runtime.node.create_subscription(String, "other", lambda _: None, 10)
    states, other = probe.publisher(JointState, "joint_states"), probe.publisher(String, "other")
    runtime.every(0.05, lambda: states.publish(state))
    assert runtime.wait(lambda: port.unread, time.monotonic() + 30)
    for state.header.stamp.nanosec in range(1, 11):
        states.publish(state)
        other.publish(String())
    time.sleep(0.5)
    assert port.take().stamp == 10


def test_after_a_stall_the_newest_pose_gets_the_newest_twist(runtime, probe):
    from geometry_msgs.msg import PoseStamped, Twist

    from dps_ros.ros.state_port import StatePort

    port = StatePort(
        runtime, load_mission("auv", ["plant={kind: external, state: pose_and_twist}"])
    )
    port.listen("pose", PoseStamped)
    port.listen("twist", Twist)
    poses, twists = probe.publisher(PoseStamped, "pose"), probe.publisher(Twist, "twist")
    pose, twist = PoseStamped(), Twist()
    runtime.every(0.05, lambda: (twists.publish(twist), poses.publish(pose)))
    assert runtime.wait(lambda: port.unread, time.monotonic() + 30)
    pose.header.stamp.nanosec, twist.linear.x = 10, 0.3
    poses.publish(pose)
    twists.publish(twist)
    time.sleep(0.5)
    reading = port.take()
    assert (reading.stamp, reading.state[4]) == (10, 0.3)


def test_known_joints_are_still_updated_after_a_flood_of_names():
    from sensor_msgs.msg import JointState

    from dps_ros.ros.states.joint_states import JointStates

    mission = load_mission("arm", ["plant.kind=external"])
    source, own = JointStates(mission), mission.robot_task.axes.names[0]
    names = [f"wheel_{i}" for i in range(1001)]
    source.take("joint_states", JointState(name=names, position=[0.0] * len(names)))
    source.take("joint_states", JointState(name=["wheel_0", own], position=[1.0, 0.5]))
    assert (source.reported["wheel_0"], source.reported[own]) == (1.0, 0.5)
    assert "wheel_1000" not in source.reported
