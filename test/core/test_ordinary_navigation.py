"""What real navigation does to a state stops no robot, and loses no goal."""

import dataclasses

import numpy as np
import pytest

from benchmarks.ordinary_navigation import (
    BIAS,
    EVENTS,
    SILENCE,
    TOGETHER,
    EventfulVehicle,
    ride,
)
from dps_ros.estimation.blending import FixBlender
from dps_ros.estimation.seabed import SeabedEstimator
from dps_ros.estimation.standstill import StandstillTest
from dps_ros.execution.states import State
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.probing.rig import Echo, Reading

pytestmark = [pytest.mark.slow, pytest.mark.mujoco]
UNPROBED = ("safety.probe=false",)
LINE = {"goal": "route", "waypoints": [[12, 0, -1]], "speed": 0.15, "radius": 1}


@pytest.mark.long
@pytest.mark.parametrize(
    ("seed", "events"), [*enumerate([*zip(EVENTS), TOGETHER])], ids=lambda one: str(one)[:30]
)
def test_a_healthy_robot_works_on(seed, events):
    result = ride(events, seed, 150)
    assert result.lost == []
    assert bool(result.stops) == (SILENCE in events)


def test_a_biased_velocity_costs_one_short_push():
    biased, sound = (EventfulVehicle(events, 1, UNPROBED) for events in ([BIAS], []))
    for robot in (biased, sound):
        assert robot.fly({"goal": "hold", "duration": 200}).outcome.verdict == "succeeded"
    apart = np.linalg.norm(np.subtract(biased.states[:2000], sound.states[:2000])[:, :2], axis=1)
    assert apart.max() < 0.35
    assert np.count_nonzero(apart > 0.1) < 150


@pytest.mark.parametrize("step", [0.5, 2.0])
def test_a_fix_is_blended_in_with_no_leap_in_the_command(step):
    robot = EventfulVehicle([], 2, [*UNPROBED, "controller.kd=0"])
    robot.reports = lambda state: state + step * (robot.seconds > 20) * np.eye(12)[0]
    assert robot.fly({"goal": "hold", "duration": 70, "radius": 0.5}).outcome.verdict == "succeeded"
    changes = np.abs(np.diff(robot.commands, axis=0))[:, :2].max(axis=1)
    assert changes[150:].max() < 0.08
    assert robot.states[-1][0] - robot.states[190][0] == pytest.approx(-step, abs=0.2)


def test_a_noisy_joint_that_moves_by_little_more_than_its_noise_is_not_stuck():
    test, rng = StandstillTest(0.1, 0.125), np.random.default_rng(0)
    for seconds in np.arange(0, 1, 0.05):
        position = 0.2 * (1 - np.exp(-seconds / 0.2)) + rng.normal(0, 0.004)
        test.update(position, np.exp(-(seconds - 0.025) / 0.2), 0.018, 0.0, 0.05)
        assert not test.is_stuck


def test_a_goal_succeeds_only_where_the_last_fix_puts_the_robot():
    robot = EventfulVehicle([], 2, UNPROBED)
    robot.reports = lambda state: state + 2 * (robot.seconds > 18) * np.eye(12)[0]
    assert robot.fly({"goal": "hold", "duration": 20, "radius": 0.5}).outcome.verdict == "succeeded"
    assert robot.states[-1][0] + 2 == pytest.approx(robot.states[0][0], abs=0.6)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_after_a_long_outage_a_route_goes_on_from_where_it_stopped(seed):
    robot, seen = EventfulVehicle([], seed, UNPROBED), set()
    healthy, frozen = robot.navigation, []

    def navigation(reading):
        reading = healthy(reading)
        seen.add(robot.executor.state)
        if 30 < robot.seconds < 60:
            frozen[:] = frozen or reading.state[:2]
            reading.state[:2] = frozen
        return reading

    robot.navigation = navigation
    result = robot.fly(LINE)
    assert result.outcome.verdict == "succeeded", result.outcome.reason
    assert State.SUSPENDED in seen
    assert not (robot.requests)
    assert not (robot.alarms)
    assert robot.seconds > 80 + 29


def test_without_its_range_it_holds_and_then_goes_on():
    robot = EventfulVehicle([], 0, UNPROBED)
    step = robot.step
    robot.step = lambda: step() if not 30 < robot.seconds < 60 else blind(step())

    def blind(reading):
        return dataclasses.replace(reading, echo=None)

    assert robot.fly(LINE | {"altitude": 6, "radius": 1.5}).outcome.verdict == "succeeded"
    assert np.ptp(np.array(robot.states)[450:590, :3], axis=0).max() < 0.3
    assert not robot.executor.stops


def test_an_outage_that_lasts_fails_the_goal_by_name_and_calls_a_person():
    robot = EventfulVehicle([], 0, [*UNPROBED, "safety.max_drop=8"])
    robot.navigation = lambda reading: dataclasses.replace(
        reading, variances=(1e6 if robot.seconds > 10 else 0.1, 0, 0)
    )
    outcome = robot.fly(LINE).outcome
    assert outcome.verdict == "failed"
    assert "safety.max_uncertainty, for longer than safety.max_drop" in outcome.reason
    assert robot.executor.state is State.FAULT


def seabeds(distance, late=0.0):
    """The estimates for a vehicle that bobs over a seabed at 6 m. `distance` spoils the ranges."""
    estimator = SeabedEstimator(load_mission("auv").robot_task.axes)
    found, rng = [], np.random.default_rng(0)
    for t in np.arange(0, 20, 0.1):
        state = np.array([0, 0, np.sin(t) - 4, 0, 0, 0, np.cos(t), 0])
        echo = Echo(
            round(1e9 * (t - late)), distance(t, 2 + np.sin(t - late) + rng.normal(0, 2e-3))
        )
        found.append(estimator.update(Reading(round(1e9 * t), state, echo=echo)))
    return np.array(found[20:])


@pytest.mark.parametrize(
    ("distance", "late"),
    [
        (lambda t, true: true, 0.8),
        (lambda t, true: 2 * true if 5 < t < 9 else true, 0),
        (lambda t, true: 0.3 if 5 < t < 5.35 else true, 0),
    ],
    ids=["late", "a second echo", "a fish"],
)
def test_a_bad_range_does_not_move_the_seabed(distance, late):
    found = seabeds(distance, late)
    assert np.nanmax(np.abs(found + 6)) < 0.02
    assert found[-1] == pytest.approx(-6, abs=0.02)


def test_a_range_that_sticks_is_given_up_and_a_real_step_is_believed():
    stuck = seabeds(lambda t, true: 2 + np.sin(5) if t > 5 else true)
    assert np.isnan(stuck[60:]).all()
    assert np.nanmax(np.abs(stuck + 6)) < 0.04  # Its first repeat is one step of 3 cm old.
    assert seabeds(lambda t, true: true - 0.8 * (t > 5))[40] == pytest.approx(-5.2, abs=0.02)
    assert seabeds(lambda t, true: true + 0.8 * (t > 5))[-1] == pytest.approx(-6.8, abs=0.02)


def test_a_sideways_fix_is_blended_in_at_full_speed():
    blender, ahead = FixBlender(3, 0.5), np.array([0.5, 0.0, 0.0])
    blender.update(np.array([0.0, 2.0, 0.0]), ahead, 0.1)
    for _ in range(350):
        blender.update(np.zeros(3), ahead - blender.rate, 0.1)
    assert abs(blender.offset[1]) < 0.05
