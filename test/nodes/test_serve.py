"""`dps serve`, approval and whole missions, through the nodes."""

import json
import math
import signal
import time

import numpy as np
import pytest

from support import PATIENT, SHORT, journal, stored, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.slow]
ENDS = ("succeeded", "failed", "cancelled", "rejected")
JOINTS = ["base_yaw", "shoulder_pitch", "elbow_pitch", "forearm_roll", "wrist_pitch", "flange_roll"]


class Client:
    def __init__(self, probe):
        from nav_msgs.msg import Path
        from std_msgs.msg import String

        from dps_ros.ros.runtime import latched

        self.probe, self.String = probe, String
        self._heard = probe.listen(String, "dps/goal_status", latched(100))
        self.paths = probe.listen(Path, "dps/predicted_path", latched(100))

    @property
    def statuses(self):
        return [json.loads(message.data) for _, message in self._heard]

    def status(self, name, *states):
        def latest():
            found = [one for one in self.statuses if one["id"] == name]
            return next((one for one in found if one["state"] in (states or ENDS)), None)

        return wait_for(latest, 150)

    def connect(self):
        self.status(None, "idle")
        self._goals = self.probe.publisher(self.String, "dps/goal")

    def send(self, text):
        self._goals.publish(self.String(data=text))


@pytest.fixture
def client(probe):
    return Client(probe)


def test_a_vehicle_takes_a_pose_a_path_and_text(robot, external, probe, client, tmp_path):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Path

    robot("--speed", 2, "--rate", 20, "--frame", "map")
    server = external(
        "serve", *PATIENT, "task.start=here", "task.radius=0.4", flags=("--out", "kept")
    )
    client.connect()
    poses, routes = probe.publisher(PoseStamped, "goal_pose"), probe.publisher(Path, "dps/route")
    seen = probe.listen(PoseStamped, "dps/pose", 10)

    def pose(x, y, z, frame="map"):
        message = PoseStamped()
        message.header.frame_id, point = frame, message.pose.position
        point.x, point.y, point.z = x, y, z
        message.pose.orientation.z, message.pose.orientation.w = math.sin(0.5), math.cos(0.5)
        return message

    def place():
        point = seen[-1][1].pose.position
        return [point.x, point.y, point.z]

    poses.publish(pose(0.8, 0.0, -1.0))
    assert client.status("pose-1")["state"] == "succeeded"
    assert place() == pytest.approx([0.8, 0, -1], abs=0.3)
    assert seen[-1][1].pose.orientation.z == pytest.approx(math.sin(0.5), abs=0.1)
    assert client.paths[0][1].poses[-1].pose.position.z == pytest.approx(-1, abs=0.3)
    poses.publish(pose(3.0, 0.0, -1.0, "odom"))
    assert "'odom'" in client.status("pose-2", "rejected")["reason"]
    routes.publish(Path(poses=[pose(0.8, 1.0, 0.0)]))
    assert client.status("route-3")["measured"][""].endswith("m RMS")
    assert place() == pytest.approx([0.8, 1, -1], abs=0.3)
    client.send("{id: far, goal: route, waypoints: [[9, 1, -1]]}")
    client.status("far", "executing")
    assert probe.call("dps/cancel").success
    assert client.status("far")["state"] == "cancelled"
    assert not probe.call("dps/cancel").success
    for number in range(8):
        client.send(f"{{id: {number}, goal: route, waypoints: [[9, 1, -1]]}}")
    assert probe.call("dps/cancel").success
    assert {client.status(number)["state"] for number in range(8)} == {"cancelled"}
    client.send("{id: last, goal: hold, duration: 100}")
    client.status("last", "executing")
    probe.call("dps/stop")
    assert client.status("last")["reason"] == "stopped on request"
    assert "which is now its start" in server.finish()
    assert "Of 4 goals, 2 succeeded" in (tmp_path / "kept" / "report.html").read_text()
    (drive,) = (tmp_path / "kept" / "drives").iterdir()
    assert len(drive.read_text().splitlines()) > 200


@pytest.mark.mujoco
def test_an_arm_waits_for_approval_and_a_kill_loses_nothing(
    spawn_dps, namespace, probe, client, tmp_path
):
    from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

    changes = ("--set", "safety.approve=true", *PATIENT)
    server = spawn_dps("serve", "manipulator", "--namespace", namespace, "--out", "kept", *changes)
    client.connect()
    assert not probe.call("dps/approve").success
    for name, answer, end in (("no", "reject", "rejected"), ("yes", "approve", "succeeded")):
        client.send(f"{{id: {name}, goal: carry, target: [0.4, -0.3, 0.3], duration: 3}}")
        assert "within 3 cm" in client.status(name, "awaiting_approval")["predicted"][""]
        assert probe.call(f"dps/{answer}").success
        assert client.status(name)["state"] == end
    plans = probe.publisher(JointTrajectory, "dps/trajectory")
    point = JointTrajectoryPoint(positions=[-0.9, 0.4, 1.3, 0.0, 0.9, 0.3])
    point.time_from_start.sec = 3
    plans.publish(JointTrajectory(joint_names=JOINTS, points=[point]))
    client.status("trajectory-3", "awaiting_approval")
    assert probe.call("dps/approve").success
    assert client.status("trajectory-3")["measured"][""].endswith("m RMS")
    others = server.descendants()
    server.descendant("planner").send_signal(signal.SIGKILL)
    assert "the same command resumes" in server.finish(1)
    wait_for(lambda: not any(one.is_running() and one.status() != "zombie" for one in others))
    assert stored(tmp_path / "kept", "corrections")["goals"]
    assert (tmp_path / "kept" / "drive-000000.bin").stat().st_size


def test_a_trial_waits_for_a_yes_and_a_no_skips_it(spawn_dps, namespace, probe, client, tmp_path):
    changes = ("--set", *SHORT, "online.episodes=4", "safety.approve=true")
    run = spawn_dps("launch", "auv", "--namespace", namespace, "--out", "run", *changes)
    for count, answer in enumerate(["approve", "approve", "reject", "approve", "approve"]):
        wait_for(
            lambda n=count: sum(one["state"] == "awaiting_approval" for one in client.statuses) > n
        )
        time.sleep(0.2)
        assert len(journal(tmp_path / "run", "online")) == count
        assert probe.call(f"dps/{answer}").success
    output = run.finish()
    assert [one["seconds"] > 0 for one in journal(tmp_path / "run", "online")] == [1, 1, 0, 1, 1]
    assert "1 trial had no approval" in output
    assert "; measured " in output
    assert client.paths


def test_a_leg_keeps_its_altitude_by_the_range(spawn_dps, namespace, tmp_path):
    legs = "task.legs=[{goal: route, waypoints: [[8, 0, -4]], altitude: 2, speed: 0.3}]"
    changes = (legs, "task.start=[0, 0, -4]", "global.episodes=0", "online.episodes=1")
    spawn_dps(
        "launch", "bluerov2_mission", "--namespace", namespace, "--out", "run", "--set", *changes
    ).finish()
    x, y, z = np.load(tmp_path / "run" / "traces" / "000000.npz")["state"][150:, :3].T
    assert z - (0.12 * x - 0.05 * y - 6.5) == pytest.approx(2, abs=0.15)
