"""The AUV's physics against closed forms, its frames, its control law and its reward."""

import math

import numpy as np
import pytest

from dps_ros.control.live import LiveEpisode
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.task_space import Aim
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import run_stepped
from dps_ros.simulators.builtin import BuiltinPhysics

TOP_SPEED = math.sqrt(30 / 148)


def drive(command, seconds, *changes):
    mission = load_mission("auv", changes)
    task, sea = mission.robot_task, mission.plant_world.conditions
    body = task.robot.dynamics.body_at(sea, mission.reference.start)
    for _ in range(round(seconds / task.period)):
        task.robot.dynamics.advance(
            task.robot.dynamics.record(sea), body, np.array(command, float), task.period
        )
    return body


def episode(theta, *changes):
    mission = load_mission("auv", changes)
    conditions = mission.plant_world.conditions
    return mission.task.run(mission.policy, Trial(theta), conditions, mission.rng("test"))


def test_top_speed_balances_thrust_and_drag():
    assert drive([5, 0, 0, 0], 30)[4] == pytest.approx(TOP_SPEED, rel=1e-6)


def test_speed_follows_tanh_with_the_added_mass():
    speed = drive([5, 0, 0, 0], 2, "plant.thruster_lag=1e-6")[4]
    assert speed == pytest.approx(TOP_SPEED * math.tanh(2 * 30 / 147 / TOP_SPEED), rel=0.01)


def test_the_current_wins_against_full_thrust():
    drift = drive([0.5, 0, 0, 0], 40, "task.start=[0, 0, -4]")[4]
    assert drift == pytest.approx(TOP_SPEED - 0.6, rel=1e-6)


def test_there_is_no_current_above_the_layer():
    assert drive([0, 0, 0, 0], 10, "task.start=[0, 0, -1.9]")[:3].tolist() == [0, 0, -1.9]


@pytest.mark.parametrize("seconds", [0.1, 0.2, 0.6])
def test_thrust_lags_exponentially(seconds):
    assert drive([5, 0, 0, 0], seconds)[8] == pytest.approx(30 * (1 - math.exp(-seconds / 0.2)))


def test_the_vehicle_cannot_rise_above_the_surface():
    assert drive([0, 0, 0.5, 0], 10, "task.start=[0, 0, -1]")[[2, 6]] == pytest.approx([0, 0])


def test_surge_at_a_heading_of_90_degrees_goes_north():
    body = drive([0.3, 0, 0, 0], 30, f"plant.heading={math.pi / 2}")
    assert body[4:6] == pytest.approx([0, 0.3], abs=1e-6)


def test_a_quarter_turn_changes_the_commands_and_not_the_path():
    theta = np.random.default_rng(0).uniform(-0.3, 0.3, 18)
    east, north = (episode(theta, f"plant.heading={h}").trace for h in (0, math.pi / 2))
    assert north["state"][:, :3] == pytest.approx(east["state"][:, :3], abs=1e-9)
    assert north["command"][:, 0] == pytest.approx(east["command"][:, 1], abs=1e-9)
    assert north["command"][:, 1] == pytest.approx(-east["command"][:, 0], abs=1e-9)


def test_the_heading_is_held_the_short_way_round():
    command = np.zeros(4)
    first, now = np.zeros((2, 8))
    first[3], now[3] = 3.1, -3.1
    load_mission("auv").robot_task.robot.space.to_command(0.5, Aim(first[3]), now, command)
    assert command[3] == pytest.approx(6.2 - 2 * math.pi)


def test_the_pd_term_is_limited_before_the_correction_is_added():
    theta = np.zeros(18)
    theta[0], theta[6 + 2] = -0.05, 0.1  # x from the error in x, y from the error in z
    trace = episode(theta).trace
    assert trace["pd"][0] == pytest.approx([0.5, 0.5, -0.5])
    assert trace["command"][0] == pytest.approx([0.3, 0.02, -0.5, 0])


@pytest.mark.parametrize("seed", range(5))
def test_limits_hold_for_any_policy_and_heading(seed):
    rng = np.random.default_rng(seed)
    changes = (f"plant.heading={rng.uniform(-3, 3)}", "safety.max_correction=0.7")
    trace = episode(rng.normal(0, 10.0**seed, 18), *changes).trace
    assert np.abs(trace["correction"]).max() <= 0.7
    assert np.abs(trace["command"][:, :3]).max() <= 0.5 + 1e-12


def test_reward_is_minus_the_nearest_approach_for_a_miss():
    result = episode(np.zeros(18))
    distances = np.linalg.norm(result.trace["state"][:, :3] - [4, 1, -4.8], axis=1)
    assert result.reward == pytest.approx(-distances.min())
    assert result.reward < -1
    assert not result.success


def test_reward_is_the_seconds_within_the_radius_less_the_radius():
    mission = load_mission("auv")
    live = LiveEpisode(mission.robot_task, mission.policy.idle, mission.reference)
    for step, seconds in enumerate(mission.reference.times):  # Straight through at 0.3 m/s.
        live.observe(step, seconds, np.array([0.3 * seconds, 1, -4.8, 0, 0.3, 0, 0, 0]))
    assert live.conclude().reward == pytest.approx(2 / 0.3 - 1)


def test_crossing_the_fence_ends_the_episode_below_any_completed_one():
    fence = "safety.fence=[[-1, -1, -6], [6, 3, 1]]"
    theta = np.zeros(18)
    theta[0] = -1
    crossed = episode(theta, fence)
    assert (crossed.status, crossed.success) == ("aborted", False)
    assert "fence at x" in crossed.cause
    assert crossed.trace["state"][-1, 0] < -1 <= crossed.trace["state"][-2, 0]
    assert crossed.reward < episode(theta, "safety.max_command=1e-9").reward


def test_noise_has_the_stated_spread():
    still = episode(np.zeros(18), "safety.max_command=1e-9", "plant.sensor_noise=0.02")
    assert still.trace["state"][:, :3].std() == pytest.approx(0.02, rel=0.1)
    assert still.trace["state"][:, 4:7].std() == pytest.approx(0.01, rel=0.1)


def test_a_delay_shifts_the_readings():
    prompt, late = (episode(np.zeros(18), f"plant.sensor_delay={d}").trace for d in (0, 0.3))
    assert late["state"][3:20, 0] == pytest.approx(prompt["state"][:17, 0])


@pytest.mark.parametrize("name", ["auv", "arm", "bluerov2", "bluerov2_hold", "bluerov2_survey"])
@pytest.mark.long
def test_stepping_from_outside_equals_the_compiled_episode(name):
    mission = load_mission(name, ["plant.sensor_noise=0.01", "plant.sensor_delay=0.12"])
    trial, conditions = (
        Trial(np.linspace(-0.02, 0.03, mission.policy.size)),
        mission.plant_world.conditions,
    )
    whole = mission.task.run(mission.policy, trial, conditions, mission.rng("test"))
    physics = BuiltinPhysics(mission.robot_task)
    stepped = run_stepped(
        mission.task, physics, mission.policy, trial, conditions, mission.rng("test")
    )
    assert stepped.trace["state"] == pytest.approx(whole.trace["state"], abs=1e-9)
    assert stepped.reward == pytest.approx(whole.reward, abs=1e-9)
