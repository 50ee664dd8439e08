"""A stock ArduSub vehicle: what the check says of it, and the service that holds it in place."""

import os
import signal
import time

import pytest

from support import PATIENT, journal, wait_for

pytestmark = pytest.mark.ros
HOLD = "safety.stop_service=/pilot/poshold"
BRIEF = ("global.episodes=0", "online.calibrate=false", "online.guided_directions=0")


def test_the_check_names_all_that_a_vehicle_fresh_from_the_box_lacks(stand_in, example):
    stand_in("mavros", "--disarmed", "--manual", "--slow-stream")
    changes = ("safety.stop_service=/pilot/arm", "safety.stop_request={value: false}")
    output = example("mavros", "--set", *changes, command="check").finish(1)
    assert "autopilot: it is disarmed and its mode is MANUAL, not GUIDED; it must be" in output
    assert "3.0 Hz, below task.control_rate" in output
    assert "ros2 service call /mavros/set_message_interval" in output
    assert "/pilot/arm: safety.stop_request.value: unknown key" in output


@pytest.fixture
def dive(stand_in, example, probe):
    """Start a run with these changes, and give it and its vehicle once that is under way.

    It sends velocities, after which the vehicle needs the stop service.
    """
    from geometry_msgs.msg import TwistStamped

    def start(*changes):
        vehicle = stand_in("mavros")
        sent = probe.listen(TwistStamped, "/mavros/setpoint_velocity/cmd_vel")
        changes += (*BRIEF, *PATIENT, "safety.probe=false", "task.duration=8")
        changes += ("plant.command=velocity", "plant.command_frame=world", "controller.name=pd")
        rules = "odom:=/mavros/local_position/odom", "cmd_vel:=/mavros/setpoint_velocity/cmd_vel"
        flags = "--out", "run", "--remap", *rules, "--set", *changes, "safety.stop_timeout=20"
        process = example("mavros", *flags, remap=False)
        wait_for(lambda: len(sent) > 3)
        return process, vehicle, sent

    return start


def test_it_is_held_for_a_pause_and_at_the_end_but_not_between_episodes(dive, probe, tmp_path):
    process, vehicle, _ = dive(HOLD, "online.episodes=3")
    probe.call("/dps/pause")
    wait_for(lambda: "mode POSHOLD" in vehicle.output, 5)
    probe.call("/pilot/guided")
    probe.call("/dps/resume")
    assert "MAY DRIFT" not in process.finish()
    assert [line["status"] for line in journal(tmp_path / "run", "online")][-2:] == ["ok", "ok"]
    assert vehicle.output.split()[1::2] == ["POSHOLD", "GUIDED", "POSHOLD"]


def test_the_guard_calls_for_a_controller_that_hangs_or_dies(dive, probe):
    from std_srvs.srv import SetBool

    changes = ("safety.stop_service=/pilot/arm", "safety.stop_request={data: false}")
    process, vehicle, sent = dive(*changes)
    controller = process.descendant("controller")
    controller.suspend()
    wait_for(lambda: "armed False" in vehicle.output, 10)
    controller.resume()
    wait_for(lambda: "Make it take commands again" in process.output, 10)
    probe.call("/pilot/arm", SetBool, data=True)
    sent.clear()
    assert probe.call("/dps/resume").success
    wait_for(lambda: sum(bool(one.twist.linear.z) for _, one in list(sent)) > 15)
    calls = vehicle.output.count("armed False")
    os.killpg(controller.pid, signal.SIGKILL)
    wait_for(lambda: vehicle.output.count("armed False") > calls, 5)


def test_a_mode_that_the_pilot_has_chosen_ends_the_episode_and_is_left_alone(dive, probe, tmp_path):
    process, vehicle, sent = dive(HOLD)
    probe.call("/pilot/manual")
    changed = time.monotonic()
    (line,) = wait_for(lambda: journal(tmp_path / "run"), 10)
    assert line["cause"] == "its mode is MANUAL, not GUIDED"
    probe.call("/dps/stop")
    process.popen.wait(30)
    assert max(at for at, one in sent if one.twist.linear.z) < changed + 2
    assert vehicle.output.split() == ["mode", "MANUAL"]


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("no_such_msgs/srv/SetMode", {}, "no_such_msgs/srv/SetMode is not installed"),
        ("std_srvs/srv/SetBool", {"data": "perhaps"}, "stop_request.data: expected true or false"),
        ("lifecycle_msgs/srv/ChangeState", {"transition": {"id": 256}}, "id: must be below 256"),
        ("rcl_interfaces/srv/GetParameters", {"names": ["a"]}, "names: is a sequence"),
    ],
)
def test_a_request_that_does_not_fit_is_refused(kind, fields, cause):
    from dps_ros.errors import SettingError
    from dps_ros.ros.service_call import ServiceCall

    with pytest.raises(SettingError, match=cause):
        ServiceCall("/stop", kind, fields).request()


@pytest.mark.parametrize(("answers", "cause"), [(True, "refused: no fix"), (False, "not answer")])
def test_a_call_that_fails_raises_the_alarm(runtime, answers, cause):
    from std_srvs.srv import Trigger

    from dps_ros.mission.mission_file import load_mission
    from dps_ros.ros.stop_service import StopService

    refusal = Trigger.Response(success=False, message="no fix")
    server = runtime.node.create_service(Trigger, "hold", lambda *_: refusal)
    simulated = StopService(runtime, load_mission("auv", ["safety.stop_service=hold"]))
    mission = load_mission("auv", ["safety.stop_service=hold", "plant.kind=external"])
    service, alarms = StopService(runtime, mission), []
    wait_for(lambda: not next(service.findings()).blocks)
    assert not list(simulated.findings())
    service.connect()
    wait_for(service.matched)
    if not answers:
        runtime.node.destroy_service(server)
    service.owed = True
    assert service.begin()
    assert runtime.wait(lambda: service.settle(alarms.append), time.monotonic() + 5)
    assert cause in alarms[0]
