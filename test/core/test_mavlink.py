"""The direct connection to ArduSub, against a stand-in over MAVLink on loopback."""

import math
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from dps_ros.errors import InputError, RunError
from dps_ros.mavlink.configuration import read_configuration
from dps_ros.mavlink.first_mission import mission_of_vehicle
from dps_ros.mavlink.guidance import Guidance
from dps_ros.mavlink.link import Link
from dps_ros.mavlink.telemetry import Telemetry
from dps_ros.mission.mission_file import changed_mission, load_mission
from dps_ros.robots.marine.setpoints import Setpoint

pytest.importorskip("pymavlink")
FENCE = "safety.fence=[[-5, -5, -5], [5, 5, 0.5]]"


class Connected:
    """Our side of the link, as the node puts it together."""

    def __init__(self, link):
        self.link, self.states, self.ranges = link, [], []
        self.telemetry = Telemetry(link, lambda *row: self.states.append(row), self.ranges.append)
        self.guidance = Guidance(link, self.telemetry, read_configuration(link).conditions())

    def until(self, condition):
        assert self.link.wait(lambda: self.telemetry.keep_streams() or condition(), 20)


@pytest.fixture
def connected(mavlink_vehicles):
    vehicle = mavlink_vehicles.add(speed=4)
    with closing(Link(mavlink_vehicles.address, 1)) as link:
        link.connect(10)
        ours = Connected(link)
        ours.until(lambda: ours.ranges and ours.states and ours.telemetry.status.mode)
        yield vehicle, ours


def test_init_takes_the_frame_the_gains_and_the_speed_limit_under_the_names_of_4_7(
    dps, mavlink_vehicles
):
    renamed = {"PSC_NE_VEL_P": 4.0, "PSC_D_ACC_P": 0.2, "PSC_D_ACC_I": 0.4, "WP_SPD": 0.7}
    old = ("PSC_VELXY_P", "PSC_ACCZ_P", "PSC_ACCZ_I", "WPNAV_SPEED")
    parameters = {k: v for k, v in mavlink_vehicles.parameters.items() if k not in old}
    vehicle = mavlink_vehicles.add(
        system=7, version=(4, 7, 0), parameters=parameters | renamed | {"FRAME_CONFIG": 1}
    )
    output = dps("init", "rov.yaml", "--set", *mavlink_vehicles.keys, FENCE).out
    assert "ArduSub 4.7.0" in output
    assert "FS_LEAK_ENABLE: with 1 it does not surface for a leak" in output
    mission = load_mission("rov.yaml")
    believed = mission.simulation.conditions
    assert (mission.robot_task.robot.thrusters, mission.plant.system_id) == (6, 7)
    assert (believed.ardusub_velocity_p, believed.ardusub_climb_gain) == (4.0, 3.2)
    assert mission.robot_task.safety.max_command == believed.position_speed == 0.7
    assert (mission.plant.command, believed.position_loop) == ("setpoint", True)
    kinds = {(one.get_type(), getattr(one, "command", None)) for one in vehicle.heard}
    assert kinds == {("HEARTBEAT", None), ("PARAM_REQUEST_READ", None), ("COMMAND_LONG", 512)}
    assert 255 not in {one.get_srcSystem() for one in vehicle.heard}


def test_old_firmware_is_refused_by_its_version(dps, mavlink_vehicles):
    mavlink_vehicles.add(version=(4, 1, 2))
    error = dps("init", "rov.yaml", "--set", *mavlink_vehicles.keys, status=1).err
    assert "ArduSub 4.1.2" in error
    assert "update it to 4.5" in error
    assert not Path("rov.yaml").exists()


def test_of_several_vehicles_it_takes_only_the_one_that_is_named(mavlink_vehicles):
    first, second = (
        mavlink_vehicles.add(system=1),
        mavlink_vehicles.add(system=2, version=(4, 6, 1)),
    )
    address = mavlink_vehicles.address
    with closing(Link(address, None)) as link, pytest.raises(InputError, match=r"\[1, 2\]"):
        link.connect(10)
    with closing(Link(address, 2)) as link:
        link.connect(10)
        assert read_configuration(link).version == second.version
    assert {one.get_type() for one in first.heard} <= {"HEARTBEAT"}
    with closing(Link(address, 3)) as link, pytest.raises(RunError, match="with the id 3"):
        link.connect(0.3)


def test_a_port_that_is_closed_is_named(mavlink_vehicles):
    address = mavlink_vehicles.address.replace("udpin", "tcp")
    with closing(Link(address, None)) as link, pytest.raises(RunError, match="cannot be opened"):
        link.connect(0.2)


def test_the_state_and_the_range_are_east_north_up_at_the_rate_asked_for(connected):
    vehicle, ours = connected
    ours.guidance.send_setpoint(Setpoint(np.array([0.6, -0.3, -1.4]), np.zeros(3), 1.5))
    ours.until(lambda: math.dist(ours.states[-1][1][:4], [0.6, -0.3, -1.4, 1.5]) < 0.15)
    assert [*vehicle.hull.place, vehicle.hull.heading] == pytest.approx(
        [0.6, -0.3, -1.4, 1.5], abs=0.2
    )
    assert ours.ranges[-1].distance == pytest.approx(4.6, abs=0.15)
    assert np.diff([stamp for stamp, _ in ours.states[-20:]]).mean() / 1e9 < 0.06


def test_a_vehicle_keeps_its_speed_and_stops_soon_after_its_link_is_cut(connected):
    vehicle, ours = connected
    start, began, velocity = vehicle.hull.place, vehicle.hull.seconds, np.array([0.2, 0, -0.1])
    while (seconds := vehicle.hull.seconds - began) < 8:
        ours.guidance.send_setpoint(Setpoint(start + velocity * seconds, velocity, 0.5))
        ours.link.wait(lambda: False, 0.02)
    place, vehicle.is_cut = vehicle.hull.place, True
    assert place == pytest.approx(start + velocity * seconds, abs=0.4)
    ours.until(lambda: vehicle.hull.seconds > began + 15)
    assert math.dist(vehicle.hull.place, start + velocity * seconds) < 0.4


def test_a_vehicle_whose_velocities_stop_is_held_and_a_pilots_is_left_alone(connected):
    vehicle, ours = connected
    moving = Setpoint(vehicle.hull.place, np.array([0.3, 0, 0]), 0.5)
    ours.guidance.send_velocity(np.array([0.3, 0, 0, 0.2]))
    ours.guidance.watch(0.0)
    ours.until(lambda: vehicle.setpoints() and vehicle.autopilot.goal is not None)
    assert vehicle.setpoints()[0].yaw_rate == pytest.approx(-0.2)
    vehicle.set_mode("POSHOLD")
    ours.until(lambda: ours.telemetry.status.mode == "POSHOLD")
    sent, seen = len(vehicle.setpoints()), len(ours.states)
    ours.guidance.send_setpoint(moving)
    ours.guidance.watch(0.0)
    ours.until(lambda: len(ours.states) > seen + 10)
    assert len(vehicle.setpoints()) == sent


@pytest.mark.parametrize("has_left", [False, True])
def test_a_vehicle_that_is_armed_again_does_not_go_back_to_our_setpoint(connected, has_left):
    vehicle, ours = connected
    ours.guidance.send_setpoint(Setpoint.holding(ours.states[-1][1]))
    if has_left:
        ours.guidance.leave()
    ours.until(lambda: len(vehicle.setpoints()) == 1 + 3 * has_left)
    vehicle.autopilot.armed = False
    ours.until(lambda: not ours.telemetry.status.is_armed)
    if not has_left:
        ours.guidance.watch(1.0)
    ours.until(lambda: vehicle.autopilot.goal is None)


def test_no_place_is_sent_by_a_state_that_is_old(connected, monkeypatch):
    vehicle, ours = connected
    monkeypatch.setattr("dps_ros.mavlink.telemetry.SILENCE", 0.0)
    seen = len(ours.states)
    ours.guidance.send_setpoint(Setpoint.holding(ours.states[-1][1]))
    ours.until(lambda: len(ours.states) > seen + 10)
    assert not vehicle.setpoints()


def test_a_second_command_does_not_take_the_port_from_the_first(connected):
    _, ours = connected
    with closing(Link(ours.link.address, 1)) as second, pytest.raises(RunError, match="in use"):
        second.connect(0.1)


@pytest.mark.parametrize("address", ["udpout:127.0..1:14599", "/dev/no/such:00:14.0-usb"])
def test_an_address_that_cannot_be_opened_gives_no_traceback(address):
    keys = "plant.kind=ardusub", f"plant.address={address}", "plant.connect_timeout=0.2"
    with pytest.raises((InputError, RunError), match=r"plant\.address"):
        mission_of_vehicle(keys)


def test_a_written_mission_keeps_its_velocity_commands(dps, mavlink_vehicles):
    mavlink_vehicles.add()
    changes = "plant.command=velocity", "plant.system_id=1"
    dps("init", "rov.yaml", "--set", *mavlink_vehicles.keys, *changes)
    assert load_mission("rov.yaml").plant.command == "velocity"


def test_it_follows_the_filter_and_asks_again_after_a_reboot(connected):
    vehicle, ours = connected
    vehicle.filter_flags = 0b1010_0111
    ours.until(lambda: not ours.telemetry.status.is_located)
    ours.until(lambda: ours.states[-1][0] - ours.states[0][0] > 3e9)
    vehicle.reboot()
    seen = len(ours.states)
    ours.until(lambda: len(ours.states) > seen + 5 and "servo_output_raw" in vehicle.intervals)
    assert vehicle.intervals["local_position_ned"] == 0.05
    assert ours.telemetry.restarts == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([], "plant.address: is missing"),
        (["plant.address=/bin/ls"], "plant.address: expected one such as"),
        (["plant.address=udpin:127.0.0.1:70000"], "plant.address: expected one such as"),
        (["plant.address=/dev/ttyACM0", "task.name=auv"], "plant.command: for this task.name"),
        (["plant.address=/dev/ttyACM0", "plant.axes=ned"], "plant.axes: can differ"),
        (["plant.address=/dev/ttyACM0", "plant.reset=service"], "plant.reset: with kind"),
        (["plant.address=/dev/ttyACM0", "simulation.position_loop=false"], "must be true"),
    ],
)
def test_a_wrong_mission_is_refused_by_its_key(changes, cause):
    with pytest.raises(InputError, match=cause):
        changed_mission({}, ["plant.kind=ardusub", *changes])
