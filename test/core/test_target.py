"""The estimate of a target's motion."""

import numpy as np
import pytest

from benchmarks.moving_targets import swaying
from dps_ros.estimation.target import Sighting, Target
from dps_ros.maths.frames import pose_of
from dps_ros.mission.mission_file import load_mission

PATH = swaying(0, [1, 2, -3])


@pytest.fixture(scope="module")
def space():
    return load_mission("auv").robot_task.robot.space


def errors(target, rate, noise, *, ahead=0.0, spoil=None, velocity=None, seconds=50):
    """The errors of its predictions (m), in each step of the last 20 s."""
    rng, found = np.random.default_rng(0), []
    for step in range(1, 10 * seconds):
        times = step / 10 + np.array([0, 0.01, ahead])
        now, soon, later = PATH(times)[:, :3]
        if step % (10 // rate) == 0:
            place = rng.normal(now, noise) + (spoil(step) if spoil else 0)
            rates = None if velocity is None else velocity * (soon - now) / 0.01
            target.add(Sighting(step * 10**8, pose_of(np.eye(3), place), rates))
        target.note_state(step * 10**8, np.zeros(8))
        if step > 10 * seconds - 200:
            found.append(np.linalg.norm(target.poses(np.array([ahead]))[0][0] - later))
    return np.array(found)


def rms(values):
    return np.sqrt(np.square(values).mean())


def test_a_sway_is_foreseen_far_better_than_by_its_velocity(space):
    times = np.arange(30, 50, 0.1)
    straight = PATH(times) + (PATH(times + 0.01) - PATH(times)) / 0.01
    by_velocity = rms(np.linalg.norm((straight - PATH(times + 1))[:, :3], axis=1))
    assert rms(errors(Target(space), 10, 0.002, ahead=1.0)) < 0.4 * by_velocity


@pytest.mark.parametrize("rate", [1, 2])
def test_slow_and_noisy_sightings_are_smoothed_and_never_count_as_lost(space, rate):
    target = Target(space)
    assert rms(errors(target, rate, 0.03)) < 0.08 / rate**0.5
    assert not target.is_lost


def test_a_true_velocity_helps_and_a_wrong_one_does_little_harm(space):
    alone, true, wrong = (rms(errors(Target(space), 2, 0.03, velocity=v)) for v in (None, 1, -1))
    assert true < 0.8 * alone
    assert wrong < 1.5 * alone


def test_outliers_are_passed_over(space):
    assert errors(Target(space), 10, 0.005, spoil=lambda step: (step % 17 == 3) * 2.0).max() < 0.03


def test_a_jump_that_lasts_is_taken_up(space):
    found = errors(Target(space), 10, 0.005, spoil=lambda step: (step < 250) * 2.0)
    assert found.max() < 0.05


def test_stamps_of_another_clock_are_named(space):
    target = Target(space)
    for step in range(1, 20):
        target.add(Sighting(10**18 + step * 10**8, np.eye(4)))
        target.note_state(step * 10**8, np.zeros(8))
    assert target.is_lost
    assert "1e+09 s from those of the state" in target.trouble
