"""Set-points for a vehicle's own position controller, held against the real firmware's answers."""

import dataclasses
import math

import numpy as np
import pytest

from dps_ros.controllers import Kinematics
from dps_ros.estimation.identification.prediction import prediction_errors
from dps_ros.estimation.identification.segment import Segment
from dps_ros.mission.mission_file import changed_mission, load_mission
from dps_ros.robots.marine.setpoints import SetpointGenerator
from support import ROOT, STORED

DIRECT = ("plant.kind=ardusub", "plant.address=udpin:127.0.0.1:14551")
# Those of ArduPilot's SIM_Submarine.h and its default parameters, in which the recording was made.
SITL = {
    "mass": 10.5,
    "volume": 0.0105,
    "added_mass": (0, 0, 0, 0.19, 0.14, 0.22),
    "linear_drag": (0, 0, 0, 0, 0.8, 0),
    "quadratic_drag": (48, 62, 69, 1.19, 0.47, 1.5),
    "thruster_limit": 51.48,
    "thruster_efficiency": (*[math.sqrt(2)] * 4, 1, 1),
    "thruster_reverse": 1.0,
    "thruster_lag": 0.0,
    "ardusub_dead_band": 0.0,
    "ardusub_curve": 1.0,
    "ardusub_velocity_p": 5.0,
    "ardusub_climb_gain": 3.2,
    "ardusub_climb_integral": 2.0,
    "position_gain": 2.5,
    "position_climb_jerk": 8.0,
    "current": (-0.4, 0, 0),
}


@pytest.fixture(scope="module")
def recording():
    """ArduSub 4.7 in SITL, in a current of 0.4 m/s: steps to four places, and then an orbit."""
    return {key: one.astype(float) for key, one in np.load(STORED / "ardusub_sitl.npz").items()}


def test_the_model_follows_the_firmware(recording):
    mission = changed_mission({}, [*DIRECT, "task.model=bluerov2_standard"])
    task, conditions = mission.robot_task, mission.simulation.conditions
    segment = Segment.of(task, recording, after_reset=False)

    def velocity_errors(**changes):
        errors = prediction_errors(
            task, dataclasses.replace(conditions, **SITL, **changes), segment
        )
        return np.sqrt(np.square(task.axes.velocity(errors)).mean(axis=0))

    assert (velocity_errors() < [0.04, 0.04, 0.06]).all()
    assert velocity_errors(position_loop=False)[:2].min() > 0.06


def test_the_stand_in_follows_the_firmware(recording, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "test" / "robots")
    from ardusub import ArduSub
    from hull import PERIOD, Hull

    drag = {"linear_drag": np.zeros(4), "quadratic_drag": np.array([48, 62, 69, 1.5])}
    hull = Hull(recording["state"][0, 3], mass=np.array([10.5] * 3 + [0.6]), lift=0, lag=0, **drag)
    hull.place, hull.current = recording["state"][0, :3], np.array([-0.4, 0, 0])

    def thrust(outputs):
        """A level one pushes with all its force on both axes. There are only two upright ones."""
        return 51.48 * np.repeat([math.sqrt(2), 0.5], 4) * outputs * np.abs(outputs)

    autopilot, generator = ArduSub(hull, 5.0, 2.5, thrust), SetpointGenerator(1.0, 0.4)
    autopilot.set_posvel(hull.place, np.zeros(3), hull.heading)
    for _ in range(round(60 / PERIOD)):  # The real one had taken up the current.
        hull.push(autopilot.wrench(PERIOD))
    errors, began = [], hull.seconds
    for seconds, state, command in zip(*recording.values(), strict=False):
        while hull.seconds - began < seconds - PERIOD / 2:
            hull.push(autopilot.wrench(PERIOD))
        errors.append(hull.place - state[:3])
        autopilot.set_posvel(*generator.step(command, state, seconds))
    assert (np.sqrt(np.square(errors).mean(axis=0)) < [0.03, 0.03, 0.09]).all()


def sent(places, velocity, correction=0.0):
    """The last set-point for a straight reference, while the vehicle is measured at `places`."""
    controller = changed_mission({}, DIRECT).robot_task.controller
    generator = SetpointGenerator(1.0, 0.4)
    for step, place in enumerate(places):
        reference = Kinematics(velocity * step / 10, velocity)
        command = controller.command(reference, Kinematics(place, 0 * place)) + correction
        point = generator.step(np.append(command, 0), np.append(place, 0), step / 10)
    return point.position - reference.position, point.velocity - velocity


def test_with_no_correction_the_reference_itself_is_sent_wherever_the_vehicle_is():
    velocity, noise = np.array([0.3, -0.1, 0]), np.random.default_rng(0).normal(0, 0.1, (150, 3))
    places = np.outer(np.arange(150) / 10, velocity) + noise
    assert np.hstack(sent(places, velocity)) == pytest.approx(np.zeros(6), abs=1e-5)
    assert sent(places, velocity, 0.1)[0] == pytest.approx([0.1] * 3, abs=1e-5)


def test_the_setpoint_waits_for_a_vehicle_that_is_held():
    offset, _ = sent(np.zeros((300, 3)), np.array([0.5, 0, 0]))
    assert offset[0] + 0.5 * 29.9 == pytest.approx(1.0, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "command"),
    [
        (["plant.kind=external", "simulation.autopilot=ardusub"], "setpoint"),
        (
            ["plant.kind=external", "simulation.autopilot=ardusub", "plant.command_frame=world"],
            "velocity",
        ),
        (["plant.kind=external", "simulation.autopilot=ardusub", "controller.kp=1"], "velocity"),
        (["plant.kind=external"], "velocity"),
        (["simulation.autopilot=ardusub"], "velocity"),
        ([*DIRECT, "plant.command=velocity"], "velocity"),
    ],
)
def test_setpoints_are_the_default_for_a_real_ardusub(changes, command):
    mission = changed_mission({"task": {"name": "vehicle"}}, changes)
    assert mission.plant.command == command
    assert mission.simulation.conditions.position_loop == (command == "setpoint")


@pytest.mark.slow
def test_a_policy_is_learned_on_setpoints_and_beats_the_autopilot():
    from dps_ros.papers import runs
    from dps_ros.search import Trial

    loops = "simulation.autopilot=ardusub", "plant.command=setpoint"
    changes = *loops, "controller={name: autopilot}", "global.episodes=600", "global.rollouts=2"
    mission = load_mission("bluerov2_survey", [*changes, "simulation.thruster_limit=40"])
    alone, learned = (
        mission.task.run(
            mission.policy, Trial(theta), mission.simulation.conditions, mission.rng("test")
        )
        for theta in (np.zeros(mission.policy.size), runs.global_phase(mission).theta)
    )
    assert -1 < alone.reward < learned.reward / 0.8


@pytest.mark.ros
def test_a_fix_carries_the_setpoint_along_and_a_halt_holds_the_newest_place():
    from rclpy.clock import Clock

    from dps_ros.estimation.health import HealthMonitor
    from dps_ros.robots.probing.rig import Reading
    from dps_ros.ros.interfaces.base import interface_for
    from dps_ros.ros.interfaces.setpoint import read_setpoint

    mission, rng = changed_mission({}, DIRECT), np.random.default_rng(0)
    interface, stop = interface_for(mission), np.zeros(4)
    interface.health, leads = HealthMonitor(mission.robot_task), []
    for step in range(60):
        state = np.append([1.0 if step >= 50 else 0.0, 0, -3], np.zeros(9))
        raw = Reading(step * 10**8, state + rng.normal(0, 0.002, 12))
        interface.recent, blended = [raw], interface.health.observe(raw, stop)
        (message,) = interface.encode(None, stop, blended, Clock().now)
        leads.append(read_setpoint(message).position[0] - raw.state[0])
    assert np.abs(leads).max() < 0.05
    (halt,) = interface.encode_halt(None, blended, Clock().now)
    assert read_setpoint(halt).position == pytest.approx([1, 0, -3], abs=0.01)
    assert not read_setpoint(halt).velocity.any()
