"""The standard actions of `dps serve`, through real action clients."""

import collections
import math

import pytest
from test_serve import JOINTS, Client

from support import PATIENT, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.actions, pytest.mark.slow]
SUCCEEDED, CANCELED, ABORTED = 4, 5, 6
Call = collections.namedtuple("Call", "result cancel")


class Caller:
    def __init__(self, probe, kind, name):
        from rclpy.action import ActionClient

        self._client, self._run = ActionClient(probe.node, kind, name), probe.in_its_thread
        self._kind, self.feedback = kind, []
        assert self._client.wait_for_server(30)

    def send(self, **fields):
        self.feedback.clear()
        note = lambda message: self.feedback.append(message.feedback)  # noqa: E731
        accepted = self._run(lambda: self._client.send_goal_async(self._kind.Goal(**fields), note))
        wait_for(accepted.done, 10)
        handle = accepted.result()
        return Call(self._run(handle.get_result_async), lambda: self._run(handle.cancel_goal_async))

    def call(self, **fields):
        return ending(self.send(**fields))


def ending(call):
    wait_for(call.result.done)
    return call.result.result().status, call.result.result().result


def pose(x, y, frame="map"):
    from geometry_msgs.msg import PoseStamped

    message = PoseStamped()
    message.header.frame_id, point = frame, message.pose.position
    point.x, point.y, point.z = float(x), float(y), 0.0
    return message


def test_a_vehicle_takes_nav2s_actions(robot, external, probe):
    from nav2_msgs.action import FollowPath, NavigateToPose
    from nav_msgs.msg import Path

    robot("--speed", 3, "--rate", 20, "--frame", "map")
    changes = "task.start=here", "task.radius=0.4", "safety.probe=false"
    server = external("serve", *PATIENT, *changes, flags=("--out", "kept"))
    Client(probe).connect()
    navigate = Caller(probe, NavigateToPose, "navigate_to_pose")
    follow = Caller(probe, FollowPath, "follow_path")

    assert navigate.call(pose=pose(1, 0, "base_link"))[0] == SUCCEEDED
    first, last = navigate.feedback[0], navigate.feedback[-1]
    assert first.distance_remaining > 0.6 > 0.3 > last.distance_remaining
    assert last.current_pose.header.frame_id == "map"

    earlier = follow.send(path=Path(poses=[pose(1, 8)]))
    wait_for(lambda: follow.feedback and follow.feedback[-1].speed > 0.1)
    later = follow.send(path=Path(poses=[pose(8, 1)]))
    status, result = ending(earlier)
    assert (status, result.error_msg) == (ABORTED, "follow_path-2 replaced it")
    later.cancel()
    assert ending(later)[0] == CANCELED

    for path, code in (
        (Path(poses=[pose(900, 0)]), FollowPath.Result.INVALID_PATH),
        (Path(poses=[pose(1, 0, "moon")]), FollowPath.Result.TF_ERROR),
    ):
        status, result = follow.call(path=path)
        assert (status, result.error_code) == (ABORTED, code)

    last = follow.send(path=Path(poses=[pose(8, 1)]))
    wait_for(lambda: follow.feedback)
    probe.call("dps/stop")
    assert ending(last)[0] == ABORTED
    server.finish()


@pytest.mark.mujoco
def test_an_arm_follows_moveits_action(spawn_dps, namespace, probe):
    from control_msgs.action import FollowJointTrajectory
    from control_msgs.msg import JointTolerance
    from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

    def to(yaw, seconds=2, names=JOINTS, stamp=0):
        point = JointTrajectoryPoint(positions=[yaw, 0.5, 1.4, 0.0, 0.9, 0.0][: len(names)])
        point.time_from_start.sec = seconds
        message = JointTrajectory(joint_names=names, points=[point])
        message.header.stamp.sec = stamp
        return message

    changes = ("--set", "task.radius=0.08", *PATIENT)
    spawn_dps("serve", "manipulator_trace", "--namespace", namespace, "--out", "kept", *changes)
    Client(probe).connect()
    arm = Caller(probe, FollowJointTrajectory, "dps/follow_joint_trajectory")
    codes, tight = FollowJointTrajectory.Result, [JointTolerance(name=JOINTS[0], position=1e-5)]

    status, result = arm.call(trajectory=to(0.2))
    assert (status, result.error_code) == (SUCCEEDED, codes.SUCCESSFUL)
    assert arm.feedback[-1].joint_names == JOINTS
    assert math.isclose(arm.feedback[-1].actual.positions[0], 0.2, abs_tol=0.08)
    assert 0 < max(one.error.positions[0] for one in arm.feedback) < 0.1

    for fields, code in (
        ({"trajectory": to(0.0, names=JOINTS[:5])}, codes.INVALID_JOINTS),
        ({"trajectory": to(9.0)}, codes.INVALID_GOAL),
        ({"trajectory": to(0.0, stamp=1)}, codes.OLD_HEADER_TIMESTAMP),
        ({"trajectory": to(0.0), "goal_tolerance": tight}, codes.GOAL_TOLERANCE_VIOLATED),
        ({"trajectory": to(0.2), "path_tolerance": tight}, codes.PATH_TOLERANCE_VIOLATED),
    ):
        status, result = arm.call(**fields)
        assert (status, result.error_code) == (ABORTED, code), result.error_string

    slow = arm.send(trajectory=to(-0.5, seconds=30))
    wait_for(lambda: arm.feedback)
    slow.cancel()
    assert ending(slow)[0] == CANCELED
