"""A fit says no more than the data shows, and `dps identify` gets the data that it needs."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

from benchmarks import true_model
from benchmarks.wired_robot import WiredRobot
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.failures import failure_in
from dps_ros.estimation.identification.findings import Findings
from dps_ros.estimation.identification.fit import fit_conditions
from dps_ros.estimation.identification.fitted_mission import fitted_mission
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.pattern import pattern_mission
from dps_ros.estimation.identification.prediction import prediction_errors
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.estimation.identification.stretches import approaches, unbroken
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import SimulatedRobot
from dps_ros.simulators.builtin import BuiltinPhysics
from support import STORED, journal

pytestmark = [pytest.mark.slow, pytest.mark.long]
CALM = ("plant.tether_drag=0", "plant.gusts=0", "plant.current=[0.15, -0.1, 0]")


def by_joystick(mission, seconds, at=lambda seconds, sea: sea, seed=0):
    """A drive on the mission's plant, whose conditions `at` may change."""
    task, sea, rng = mission.robot_task, mission.plant_world.conditions, np.random.default_rng(seed)
    robot = SimulatedRobot(task, physics := BuiltinPhysics(task))
    states, commands = [robot.reset(mission.reference, sea, rng)], []
    for step in range(round(10 * seconds)):
        if not step % 30:
            command = rng.uniform(-1, 1, 4) * [0.3, 0.3, 0.1, 0.4]
            physics.reset(at(step / 10, sea), physics._body)
        states.append(robot.advance(command))
        commands.append(command)
    trace = {"time": np.arange(len(states)) / 10, "state": states, "command": commands}
    return Segment.of(task, trace, after_reset=True)


def fitted(mission, *segments):
    return Findings(mission, Calibration(mission, prior_of(mission), segments), None)


@pytest.mark.parametrize("seed", [100, 101])
def test_a_pattern_finds_a_foreign_vehicles_current_within_its_stated_error(seed):
    findings, (_, plant) = true_model.identified(seed), true_model.vehicle(seed)
    assert math.dist(findings.calibration.fit.conditions.current[:2], plant.current) < 0.08
    shares = dict(true_model.covered(findings, plant))
    assert min(shares.values()) >= 0.5
    assert findings.values()["current[0]"]["error"] < 0.06


def test_a_weak_current_is_found_under_a_dead_band_from_a_belief_in_its_opposite():
    """The drive is one of `dps identify` on test/robots/mavros_robot.py."""
    sea = "simulation={autopilot: ardusub, current: [-0.1, 0.1, 0], layer_depth: 0}"
    changes = (sea, "task.start=[0, 0, -1]", "task.target=[2, 1, -2]")
    mission = load_mission("bluerov2", changes)
    task = mission.robot_task
    trace = {key: one.astype(float) for key, one in np.load(STORED / "ardusub_drive.npz").items()}
    segments = [*approaches(task, trace), *unbroken(task, trace, after_reset=False)]
    found = fit_conditions(task, prior_of(mission), segments).conditions
    assert found.current == pytest.approx((0.1, -0.05, 0), abs=0.02)


def test_the_same_path_again_and_again_does_not_make_a_fit_sure_of_a_wrong_current():
    mission, plant = true_model.vehicle(100)
    episodes = [true_model.driven(mission, plant, np.zeros(18), i) for i in range(15)]
    values = fitted(mission, *episodes).values()
    for axis, truth in enumerate(plant.current):
        found = values[f"current[{axis}]"]
        assert abs(found["value"] - truth) < 2.5 * found["error"] < 0.1


@pytest.mark.parametrize("stiffness", [0, 2])
def test_a_tether_is_fitted_only_if_there_is_one(stiffness):
    mission = load_mission("bluerov2_hold", [*CALM, f"plant.tether_stiffness={stiffness}"])
    values = fitted(mission, by_joystick(mission, 90)).values()
    assert values.get("tether_stiffness", {"value": 0})["value"] == pytest.approx(
        stiffness, rel=0.3
    )
    assert "tether_drag" not in values


def test_a_place_far_from_the_origin_fits_as_it_does_near_it_and_keeps_its_digits():
    def found(east, north):
        place = [east, north, -3]
        changes = [
            *CALM,
            f"task.start={place}",
            f"task.target={place}",
            "simulation.mass=13.51234567",
        ]
        mission = load_mission("bluerov2_hold", changes)
        return fitted_mission(mission, fitted(mission, by_joystick(mission, 90)).calibration.fit)

    near, far = (found(*site).simulation.conditions for site in ((0, 0), (612345.6, 5432149.3)))
    assert far.current == pytest.approx(near.current, abs=0.005)
    assert far.current == pytest.approx((0.15, -0.1, 0), abs=0.03)
    assert (far.mass, far.tether_anchor, far.tether_drag) == (13.51234567, (0, 0, 0), 0)


def test_a_drag_that_is_fitted_to_next_to_nothing_still_gives_a_mission():
    mission = load_mission("bluerov2_hold", CALM)
    fit = fitted(mission, by_joystick(mission, 30)).calibration.fit
    is_drag = [slot.key in ("linear_drag", "quadratic_drag") for slot in fit.prior.slots]
    slippery = dataclasses.replace(fit, values=np.where(is_drag, 1e-9, fit.values))
    assert 0 < min(fitted_mission(mission, slippery).simulation.conditions.quadratic_drag) <= 1


def test_our_own_loop_is_not_fitted():
    keys = {
        command: {one.key for one in prior_of(load_mission("bluerov2", changes)).slots}
        for command in ("velocity", "thrusters")
        for changes in [["plant.kind=external", f"plant.command={command}"]]
    }
    assert keys["velocity"] - keys["thrusters"] >= {"velocity_gain", "integral_rate", "feedforward"}


def test_thrusts_fit_the_hull_and_leave_the_loop_as_believed():
    mission = load_mission("bluerov2_hold", [*CALM, "plant.added_mass=[12, 7, 19, 0.2, 0.1, 0.2]"])
    task, sea = mission.robot_task, mission.plant_world.conditions
    hull, rng = task.robot.dynamics.under_thrusts(), np.random.default_rng(0)
    thrusts = np.repeat(rng.uniform(-1, 1, (60, 3)), 10, axis=0) @ [
        [8, 8, -8, -8, 0, 0, 0, 0],
        [4, -4, 4, -4, 0, 0, 0, 0],
        [0, 0, 0, 0, 2, 2, 2, 2],
    ]
    body, states = hull.body_at(sea, np.array([0, 0, -3.0])), []
    for forces in [*thrusts, thrusts[-1]]:
        states.append(body[:12].copy())
        hull.advance(hull.record(sea), body, forces, 0.1)
    trace = {"time": np.arange(601) / 10, "state": states, "thrust": thrusts}
    values = fitted(mission, Segment.of(task, trace, after_reset=False)).values()
    assert values["added_mass[0]"]["value"] == pytest.approx(12, abs=2)
    assert "velocity_gain[0]" not in values


def test_what_a_vehicle_does_afloat_says_nothing_of_its_buoyancy():
    mission = load_mission("bluerov2", CALM)
    drive = by_joystick(mission, 6)
    floating = drive.states.copy()
    floating[:, [2, 8]] = -0.1, 0
    assert not fitted(mission, dataclasses.replace(drive, states=floating)).values()["volume"][
        "determined"
    ]
    errors = prediction_errors(
        mission.robot_task,
        mission.simulation.conditions,
        dataclasses.replace(drive, states=floating),
    )
    assert not errors[:, [2, 8]].any()


def test_a_stretch_begins_with_the_robots_velocity_and_its_integrators():
    mission = load_mission(
        "bluerov2_hold",
        [
            "plant={autopilot: ardusub}",
            "simulation.gusts=0",
            "simulation.sensor_noise=0",
            "simulation.thruster_limit=40",
        ],
    )
    task, sea, drive = mission.robot_task, mission.plant_world.conditions, by_joystick(mission, 70)
    carried = drive.end(240)
    cut = dataclasses.replace(
        carried,
        times=carried.times[carried.lead :] - carried.times[carried.lead],
        states=carried.states[carried.lead :],
        commands=carried.commands[carried.lead :],
        lead=0,
        run_in=None,
    )
    with_past, without = (
        np.abs(prediction_errors(task, sea, one, 0.0)[:, :3]).max() for one in (carried, cut)
    )
    assert with_past < 0.05 < 0.3 < without


def test_a_model_explains_the_plant_only_on_data_that_it_has_not_seen():
    mission = load_mission("bluerov2_hold", [*CALM, "online.fit_tolerance=0.5"])
    findings = fitted(mission, by_joystick(mission, 40))
    assert not findings.explained
    assert "untried on data that it has not seen" in findings.verdict
    same, turned = (
        findings.calibration.foresee(
            by_joystick(
                mission, 20, lambda _, sea, one=one: dataclasses.replace(sea, current=one), 1
            )
        )
        for one in ((0.15, -0.1, 0), (-0.1, 0.15, 0))
    )
    assert dataclasses.replace(findings, unseen=same).explained
    assert not dataclasses.replace(findings, unseen=turned).explained


def test_a_loop_without_the_believed_integrator_is_found_on_a_long_survey():
    mission = load_mission(
        "bluerov2_survey", ["task.lawnmower={length: 20, spacing: 3, lines: 7}"], 1
    )
    trial, task = Trial(np.zeros(mission.policy.size)), mission.robot_task
    lap = mission.task.run(
        mission.policy, trial, mission.plant_world.conditions, mission.rng("test")
    )
    findings = fitted(mission, Segment.of(task, lap.trace, after_reset=True))
    assert sum(map(len, findings.calibration.segments)) <= 3600
    assert findings.calibration.fit.conditions.integral_rate < 0.05
    assert findings.calibration.fit.conditions.velocity_gain[1] == pytest.approx(100, rel=0.3)


def broken(after):
    def at(seconds, sea):
        efficiency = (1, 0.85, 0.1, 1, 1, 1, 1, 1)
        return dataclasses.replace(sea, thruster_efficiency=efficiency) if seconds >= after else sea

    return at


def test_a_failed_thruster_is_named_and_a_turned_current_is_not():
    mission = load_mission("bluerov2_hold", CALM)
    fit = fitted(mission, by_joystick(mission, 60)).calibration.fit

    def failure(at):
        return failure_in(
            mission.robot_task, prior_of(mission), fit, by_joystick(mission, 20, at, 1)
        )

    assert "thruster_efficiency[2] has fallen" in str(failure(broken(0)))
    assert failure(lambda _, sea: dataclasses.replace(sea, current=(-0.2, 0.2, 0))) is None


def test_a_log_with_a_failure_in_it_gives_the_robot_as_it_is_now():
    mission, said = load_mission("bluerov2_hold", CALM), []
    conditions = fit_logs(
        mission, [by_joystick(mission, 135, broken(66))], said.append
    ).calibration.fit.conditions
    assert "thruster_efficiency[2] has fallen" in said[0]
    assert conditions.thruster_efficiency[2] < 0.25
    assert conditions.current == pytest.approx((0.15, -0.1, 0), abs=0.04)


def test_the_probe_and_the_way_home_are_kept_with_the_episode_and_lead_into_it():
    robot = WiredRobot("bluerov2", [*CALM, "plant.reset=home", "safety.rest_tolerance=0.3"])
    task, sea = robot.mission.robot_task, robot.mission.plant_world.conditions
    probed, fetched = (robot.run().episode.trace for _ in range(2))
    assert approaches(task, probed)[0].seconds > 9
    (episode,) = unbroken(task, fetched, after_reset=False)
    assert (len(episode), episode.lead > 50) == (240, True)
    for one in [*approaches(task, fetched), episode]:
        assert np.abs(prediction_errors(task, sea, one)[:, :3]).mean() < 0.04


@pytest.mark.mujoco
def test_identify_keeps_an_arm_clear_and_finds_its_load(dps, no_report):
    dps("identify", "manipulator", "--out", "fitted.yaml")
    (line,) = journal("fitted-drive")
    assert line["status"] == "ok"
    found = load_mission("fitted.yaml")
    assert found.simulation.conditions.payload == pytest.approx(3, abs=0.1)
    assert found.document["task"] == load_mission("manipulator").document["task"]
    assert Path("fitted-fit.png").exists()


def test_a_vehicles_pattern_turns_keeps_inside_the_fence_and_takes_under_three_minutes():
    fence = [[-1, -1, -4], [1.5, 1, -2]]
    drive = pattern_mission(load_mission("bluerov2_hold", [f"safety.fence={fence}"]))
    places, _, headings, *_ = drive.reference.tables
    assert 120 < drive.reference.goal.duration <= 180
    assert ((fence[0] < places) & (places < fence[1])).all()
    assert math.pi < np.ptp(headings) <= 2 * math.pi + 0.01


def test_the_pattern_for_a_wide_survey_stays_near_its_depth():
    wide = ("task.lawnmower={length: 60, spacing: 5, lines: 4}", "simulation.seabed_depth=null")
    depths = pattern_mission(load_mission("bluerov2_survey", wide)).reference.tables.position[:, 2]
    assert np.abs(depths + 3).max() <= 0.75


def test_identify_does_not_drive_if_nothing_is_left_to_fit(dps):
    fixed = "simulation.ranges={payload: [1, 1], friction: [1, 1], sensor_delay: [0, 0]}"
    assert (
        "nothing is left" in dps("identify", "arm", "--out", "f.yaml", "--set", fixed, status=2).err
    )
    assert not Path("f-drive").exists()


def test_identify_refuses_a_robot_that_has_no_room(dps):
    fence = "safety.fence=[[-0.11, -0.11, -3.11], [0.11, 0.11, -2.89]]"
    changes = (fence, "simulation.current=[-0.9, 0, 0]")
    assert (
        "no pattern is safe"
        in dps("identify", "bluerov2_hold", "--out", "f.yaml", "--set", *changes, status=2).err
    )


def test_a_search_meets_excerpts_of_a_survey_of_two_hours_that_score_like_the_whole():
    mission = load_mission(
        "bluerov2_survey", ["task.lawnmower={length: 90, spacing: 3, lines: 20}"]
    )
    trial, sea = Trial(np.zeros(mission.policy.size)), mission.simulation.conditions
    whole, short = (
        task.run(mission.policy, trial, sea, mission.rng("test"))
        for task in (mission.task, mission.task.for_search)
    )
    assert len(short.trace["state"]) < 1000 < 72_000 < len(whole.trace["state"])
    assert short.reward == pytest.approx(whole.reward, rel=0.3)
