"""The model of ArduSub's loop, and where a mission may have it."""

import math

import numpy as np
import pytest
from test_vehicle import Sea

from benchmarks.wired_robot import WiredRobot
from dps_ros.errors import InputError
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.mission.mission_file import load_mission
from support import ROOT

STANDARD = ("task.model=bluerov2_standard", "simulation={}", "plant={}")


def test_the_loop_is_slow_and_zero_does_not_stop_it():
    sea = Sea("bluerov2_standard")
    speeds = sea.drive(20, (0.2, 0, 0, 0), period=0.25)[:, 6] / 0.2
    assert speeds[[2, -1]] == pytest.approx([0.4, 0.76], abs=0.06)
    path = sea.drive(10)[:, 0]
    assert path[-1] - path[0] > 0.25


@pytest.mark.parametrize("gain", [1, 2])
def test_the_thrusters_stand_until_the_integral_has_crossed_the_dead_band(gain):
    sea = Sea(autopilot="ardusub", ardusub_velocity_p=gain)
    needed = 9.81 * math.tan(math.radians(45) * 28 / 400)
    speeds = sea.drive(6, (0.2, 0, 0, 0))[:, 6]
    assert 0.1 * np.argmax(speeds > 0) == pytest.approx((needed - 0.2 * gain) / 0.1, abs=0.15)


def test_the_integral_stays_in_the_world_as_the_vehicle_turns():
    sea = Sea(autopilot="ardusub", current=[0.3, 0, 0])
    before = sea.drive(200)[-1]
    sea.drive(math.pi / 0.5, (0, 0, 0, 0.5))
    after = sea.drive(3)[-1]
    assert after[3] == pytest.approx(math.pi, abs=0.05)
    assert np.abs(after[:2] - before[:2]).max() < 0.25


def test_depth_and_heading_make_up_what_they_lost_wherever_the_body_is_put():
    sea = Sea("bluerov2_standard", volume=0.0125, thruster_efficiency=[0.7, 1, 1, 1, 1, 1])
    sea.drive(5, (0, 0, -0.2, 0.2))
    sea.body[2] -= 50
    assert sea.drive(30)[-1, 2:4] == pytest.approx([-151, 1], abs=0.05)


def test_only_the_keys_of_the_chosen_loop_are_fitted():
    ours, theirs = (prior_of(load_mission("bluerov2", one)) for one in ((), STANDARD))
    keys = [{slot.key for slot in prior.slots} for prior in (ours, theirs)]
    loop = {"velocity_gain", "integral_rate", "feedforward", "shared_saturation"}
    assert keys[0] - keys[1] == loop | {"thruster_dead_band"}
    row = [slot.key for slot in theirs.slots].index("ardusub_velocity_p")
    assert max(theirs.low[row], theirs.mean[row] - 2 * theirs.spread[row]) < 1


def test_thrusts_go_past_the_sheets_autopilot():
    changes = [*STANDARD[:2], "plant={kind: external, command: thrusters}"]
    mission = load_mission("bluerov2", changes)
    assert mission.simulation.conditions.autopilot == "generic"
    with pytest.raises(InputError, match=r"simulation\.autopilot: .* the loop is our own"):
        load_mission("bluerov2", [*changes, "simulation.autopilot=ardusub"])


@pytest.mark.parametrize("section", ["simulation", "plant"])
def test_gazebo_classic_refuses_it(section):
    with pytest.raises(InputError, match=rf"{section}\.autopilot: Gazebo Classic has no ardusub"):
        load_mission("bluerov2", [*STANDARD, f"{section}.kind=gazebo"])


def slow_vehicle(gain, current=(0, 0, 0), heading=0.0):
    plant = {"ardusub_velocity_p": gain, "current": list(current), "heading": heading}
    plant |= {"command": "velocity", "sensor_noise": 0.005, "sensor_delay": 0.1}
    changes = [f"plant.{key}={value}" for key, value in plant.items()]
    return WiredRobot(
        ROOT / "examples" / "mavros" / "mission.yaml", [*changes, "safety.stop_timeout=20"]
    )


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize(
    ("gain", "current"),
    [(6, (0, 0, 0)), (1, (0, 0, 0)), (1, (-0.14, -0.17, 0)), (2, (0.2, 0.2, 0))],
)
def test_a_slow_vehicle_passes_the_probe_and_raises_no_alarm(gain, current):
    robot = slow_vehicle(gain, current)
    assert [robot.run().episode.status for _ in range(3)] == ["ok"] * 3
    assert not robot.warnings + robot.alarms + robot.requests


@pytest.mark.long
@pytest.mark.parametrize(
    ("signs", "finding"),
    [
        ((1, -1, 1, 1), "y with the opposite sign"),
        ((0, 0, 1, 1), "does not move for commands in surge and sway"),
    ],
)
def test_the_long_pulses_still_find_a_fault(signs, finding):
    robot = slow_vehicle(1)
    robot.takes = lambda command: command * signs
    (found,) = robot.executor.probe()
    assert finding in found.text


@pytest.mark.long
def test_a_disarmed_vehicle_gets_no_long_pulses():
    robot = slow_vehicle(1)
    robot.takes = lambda command: 0 * command
    assert "does not move" in robot.executor.probe()[0].text
    assert robot.seconds < 15
