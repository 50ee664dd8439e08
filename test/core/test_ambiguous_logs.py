"""Logs whose meaning is not plain from their columns: compasses, and a torpedo's fins."""

import math

import numpy as np
import pytest
from sdf_making import mission_of, torpedo
from test_csv_logs import saved, text_of

from dps_ros.errors import InputError
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.logs.robots import read_recording
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.marine.torpedo.dynamics import PROPELLER
from dps_ros.robots.marine.torpedo.trials import turning_radius
from dps_ros.search import Trial

TIMES = np.arange(600) / 10


def drive_of(turning):
    """The columns of a vehicle that does as it is told, and its yaw (rad)."""
    commands = np.random.default_rng(0).uniform(-0.4, 0.4, (20, 4)).repeat(30, axis=0)
    commands[:, 3] *= turning
    yaw = math.pi / 4 + np.cumsum(commands[:, 3]) / 10
    level = np.cumsum((commands[:, 0] + 1j * commands[:, 1]) * np.exp(1j * yaw)) / 10
    return np.column_stack([TIMES, level.real, level.imag, 0 * TIMES - 2, commands]), yaw


def yaw_read(tmp_path, name, angles, columns, **names):
    headings = ["time", "x", "y", "z", "cmd_vx", "cmd_vy", "cmd_vz", "cmd_wz", f"{name} [deg]"]
    path = saved(tmp_path, text_of(headings, np.column_stack([columns, np.degrees(angles)])))
    return np.unwrap(read_recording(load_mission("bluerov2"), path, names).state.values[:, 3])


@pytest.mark.parametrize("name", ["heading", "yaw"])
def test_a_compass_is_never_taken_for_a_yaw(tmp_path, name):
    columns, yaw = drive_of(turning=1)
    compass = (math.pi / 2 - yaw) % math.tau
    assert yaw_read(tmp_path, name, yaw, columns) == pytest.approx(yaw)
    with pytest.raises(InputError, match="is mirrored; name it with `--remap compass:=NAME`"):
        yaw_read(tmp_path, name, compass, columns)
    assert yaw_read(tmp_path, name, compass, columns, compass=name) == pytest.approx(yaw)
    assert yaw_read(tmp_path, "compass_heading", compass, columns) == pytest.approx(yaw)


def test_velocities_in_the_bodys_frame_do_not_hide_a_compass(tmp_path):
    columns, yaw = drive_of(turning=1)
    headings = ["time", "x", "y", "z", "cmd_vx", "cmd_vy", "cmd_vz", "cmd_wz", "vx", "vy", "vz"]
    values = np.column_stack([columns, columns[:, 4:7], math.pi / 2 - yaw])
    path = saved(tmp_path, text_of([*headings, "yaw"], values))
    with pytest.raises(InputError, match="is mirrored"):
        read_recording(load_mission("bluerov2"), path, {})


def test_a_heading_that_the_driving_does_not_tell_is_asked_about(tmp_path):
    columns, yaw = drive_of(turning=0)
    with pytest.raises(InputError, match="may be a compass's or a yaw"):
        yaw_read(tmp_path, "heading", yaw, columns)
    assert yaw_read(tmp_path, "heading", yaw, columns, yaw="heading") == pytest.approx(yaw)


def zig_zag(tmp_path, mission, form):
    """A log of what its autopilot asked of the propeller and the fins."""
    model, sea = mission.task.robot.dynamics, mission.plant_world.conditions
    body, rows = model.body_at(sea, np.array([0, 0, -20.0])), []
    commands = np.random.default_rng(0).uniform([1.1, 0, -0.2, -0.05], [2, 0, 0.2, 0.05], (24, 4))
    for step, command in enumerate(commands.repeat(50, axis=0)):
        state = body[[0, 1, 2, 4, 5, 3]].tolist()
        model.advance(model.record(sea), body, command, 0.1)
        propeller, *fins = body[PROPELLER:]
        helm = [-fins[0], -fins[1]] if form == "helm" else np.degrees(fins).tolist()
        rows.append([step / 10, *state, 60 * propeller, *helm])
    names = ["rudder", "elevator"] if form == "helm" else [f"fin{n} [deg]" for n in range(1, 5)]
    headings = ["t", "x", "y", "z", "roll", "pitch", "yaw [rad]", "propeller_rpm", *names]
    return saved(tmp_path, text_of(headings, rows))


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("form", ["fins", "helm"])
def test_a_torpedo_is_fitted_to_its_fins_and_its_propeller(tmp_path, form):
    perfect = ["plant.fin_lag=0", "plant.propeller_lag=0", "plant.sensor_noise=0"]
    truth = ["plant.current=[0.2, -0.1, 0]", "plant.linear_drag=[0, 0, 3, 0.6, 10.8, 12]"]
    mission = load_mission("remus100_survey", [*perfect, *truth])
    path = zig_zag(tmp_path, mission, form)
    findings = fit_logs(mission, read_segments(mission, path, {}, print), print)
    assert findings.calibration.fit.conditions.current == pytest.approx([0.2, -0.1, 0], abs=0.03)
    assert [one.seconds for one in findings.horizons] == [1, 3, 10]
    assert findings.horizons[-1].model < findings.horizons[-1].constant_velocity / 4


def test_a_directionally_unstable_torpedo_is_given_turns_that_it_can_leave(tmp_path):
    munk = "<xDotU>-1</xDotU><yDotV>-25</yDotV><zDotW>-25</zDotW><nRabsR>-30</nRabsR><kP>"
    text = torpedo().replace("<kP>", munk).replace("<nR>-9</nR>", "")
    route = "task.goal=route", "task.waypoints=[[90, 0, -3], [90, 90, -3]]", "task.duration=null"
    mission = mission_of(tmp_path, text.replace(">0.3</alpha", ">0.17</alpha"), *route)
    layout, record = mission.task.robot.sheet.layout, mission.task.robot.dynamics.record
    at_full_rudder = turning_radius(layout, record(mission.simulation.conditions), 1.2, 0.25)
    assert layout.tightest > 1.5 * at_full_rudder
    trial, sea = Trial(np.zeros(mission.policy.size)), mission.plant_world.conditions
    assert -mission.task.run(mission.policy, trial, sea, mission.rng("t")).reward < 1
