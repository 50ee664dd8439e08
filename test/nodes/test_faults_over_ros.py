"""Each kind of fault once through the nodes. The cases are in test/core/test_faults.py."""

import signal
import time

import pytest

from support import PATIENT, as_on_a_robot, journal, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.slow]
SIMPLE_AUV, SIMPLE_ARM = 3, 0  # Seeds of `draw_robot`.
CHANGES = ("task.duration=6", "global.episodes=0", "online.episodes=2", "safety.probe=false")


@pytest.mark.parametrize(
    ("fault", "activity", "family", "seconds", "words"),
    [
        ("x and y freeze, with a covariance of 1e6", "episode", "vehicle", 0.5, "max_uncertainty"),
        ("the whole state repeats", "episode", "arm", 1, "MAY STILL BE MOVING"),
        ("it is held on its way home", "way home", "arm", 3, "Check the robot, then: ros2 service"),
        ("the link drops for up to 3 s", "deployment", "vehicle", 0.5, "stops, and carries on"),
        ("the guard hangs", "episode", "vehicle", 3, "the guard hung"),
        ("the controller hangs", "episode", "vehicle", 0.5, "void: the controller node hung"),
        ("Ctrl-Z on dps", "episode", "vehicle", 1, "void: paused"),
    ],
)
def test_the_robot_is_stopped_and_the_cause_named(fault, activity, family, seconds, words):
    from benchmarks.faults_over_ros import meet_over_ros

    seed = SIMPLE_ARM if family == "arm" else SIMPLE_AUV
    result = meet_over_ros(seed, fault, activity, family, as_on_a_robot())
    assert words in result.causes[-1], result.causes[-1]
    assert result.seconds < seconds
    assert (result.left_moving, result.set_off_again, result.scored) == (False, False, False)


def test_after_ctrl_c_in_a_drop_the_guard_goes_on_with_the_stop(robot, external, probe):
    from geometry_msgs.msg import Twist

    vehicle, commands = robot(), probe.listen(Twist, "cmd_vel")
    process = external("launch", *CHANGES, "task.duration=60", "safety.stop_timeout=4")
    wait_for(lambda: len(commands) > 3)
    process.descendants()
    vehicle.popen.send_signal(signal.SIGSTOP)
    wait_for(lambda: commands[-1][1] == Twist(), 5)
    process.popen.send_signal(signal.SIGINT)
    assert "MAY STILL BE MOVING" in process.finish(130)
    ended = time.monotonic()
    wait_for(lambda: commands[-1][0] > ended + 1, 5)
    assert commands[-1][1] == Twist()


def test_a_pilot_has_the_robot_until_dps_resume(robot, external, probe, tmp_path):
    from geometry_msgs.msg import Twist, Vector3

    robot("--speed", 1.5)
    commands, pilot = probe.listen(Twist, "cmd_vel"), Twist(angular=Vector3(z=0.0123))
    process, joystick = external("launch", *CHANGES, *PATIENT), probe.publisher(Twist, "cmd_vel")
    wait_for(lambda: len(commands) > 3)
    joystick.publish(pilot)
    wait_for(lambda: journal(tmp_path / "run"), 5)
    wait_for(lambda: commands[-1][1] == Twist(), 5)  # The one stop may still be on its way.
    joystick.publish(pilot)
    time.sleep(1.5)
    after = [twist for _, twist in commands]
    after = [twist for twist in after[after.index(pilot) :] if twist != pilot]
    assert len(after) <= 2
    assert after[-1] == Twist()
    assert commands[-1][1] == pilot
    assert probe.call("dps/resume").success
    process.finish()
    lines = journal(tmp_path / "run")
    assert [line["status"] for line in lines] == ["void", "ok"]
    assert lines[0]["cause"] == "someone else commanded the robot"
