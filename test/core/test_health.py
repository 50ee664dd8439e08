"""Which states are believed: healthy ones repeat too, and have covariances of many kinds."""

import numpy as np
import pytest

from dps_ros.estimation.health import HealthMonitor
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.probing.rig import Reading

AHEAD = np.array([0.3, 0, 0, 0])


def doubted_at(state, command=AHEAD, variances=lambda t: (0, 0, 0), name="auv", changes=()):
    """When the first doubt comes in two minutes of `state(t)`, and its words."""
    task = load_mission(name, changes).robot_task
    health = HealthMonitor(task)
    for t in np.arange(0, 120, task.period):
        reading = Reading(round(t * 1e9), np.array(state(t), dtype=float), variances(t))
        health.observe(reading, command if t else None)
        if health.fault:
            return t, health.fault.text
    return None


def along_x(position, speed=0.3):
    return lambda t: [position(t), 0, -2, 0, speed, 0, 0, 0]


@pytest.mark.parametrize(
    ("state", "command"),
    [
        (along_x(lambda t: 1.0, 0), None),
        (along_x(lambda t: 1.0, 0), 0 * AHEAD),
        (along_x(lambda t: 1.0, 0), AHEAD / 30),
        (along_x(lambda t: 0.3 * t), AHEAD),
        (along_x(lambda t: 0.6 * (t // 2)), AHEAD),
        (along_x(lambda t: round(0.02 * t, 1), 0.02), AHEAD / 15),
        (along_x(lambda t: 0.29 * t), AHEAD),
    ],
    ids=["halted", "at rest", "dead band", "noiseless", "slow fix", "coarse", "biased speed"],
)
def test_a_healthy_vehicle_is_believed(state, command):
    assert doubted_at(state, command) is None


def test_an_arm_with_a_coarse_encoder_is_believed():
    def creeping(t):
        return [round(0.005 * t, 2), 0.4, -1, 0.005, 0, 0]

    assert doubted_at(creeping, np.array([0.005, 0, 0]), name="arm") is None


@pytest.mark.parametrize(
    ("state", "latest", "words"),
    [
        (along_x(lambda t: 0.3 * min(t, 10)), 10.7, "x repeats, although its velocity says"),
        (along_x(lambda t: 0.01 * np.sin(99 * (min(t, 10) // 0.2) ** 2), 0), 10.8, "never did"),
        (along_x(lambda t: round(0.01 * np.sin(999 * min(t, 10) ** 2), 3), 0), 11, "never did"),
        (along_x(lambda t: 1.0, 0), 3, "x repeats, although it is told to move"),
        (
            lambda t: along_x(lambda t: -0.3 * t, 0.3 + 1e-3 * np.sin(t))(t),
            6,
            "x and its velocity disagree",
        ),
    ],
)
def test_values_that_repeat_or_contradict_each_other_are_not(state, latest, words):
    when, doubt = doubted_at(state)
    assert when < latest
    assert words in doubt


@pytest.mark.parametrize(
    ("variance", "changes", "expected"),
    [
        (lambda t: 0.01 + 0.05 * t * t / 120, (), None),
        (lambda t: 25, (), None),
        (lambda t: 0.05 * (7200 + t), (), None),
        (lambda t: 0.1 + 0.55 * (t % 2), (), None),
        (lambda t: 1e6, ("safety.max_uncertainty=null",), None),
        (lambda t: 1e6, (), 0),
        (lambda t: 0.01 if t < 10 else 4, (), 16),
        (lambda t: 4 if 10 <= t % 60 <= 15 else 0.01, (), None),
    ],
    ids=[
        "slow drift",
        "a cautious constant",
        "two hours of reckoning",
        "fixes",
        "switched off",
        "disowned",
        "a leap that lasts",
        "a dropout",
    ],
)
def test_a_covariance_counts_if_it_is_huge_or_leaps(variance, changes, expected):
    found = doubted_at(
        along_x(lambda t: 0.3 * t), AHEAD, lambda t: (variance(t), 0, 0), "auv", changes
    )
    assert (found and found[0]) == pytest.approx(expected, abs=0.11)


@pytest.mark.parametrize("pulse", [-0.2, 0.2])
def test_a_pulse_that_ends_at_rest_is_no_command_to_move(pulse):
    """orca4's `odom` is so: its speed ramps, and can reach zero just as a pulse ends."""
    task = load_mission("auv").robot_task
    health, z = HealthMonitor(task), -2.0
    for step in range(600):
        rate = -pulse * max(1 - step / 10, 0)
        z += rate * task.period
        state = np.array([0, 0, z, 0, 0, 0, rate, 0])
        health.observe(
            Reading(step * task.period_ns, state), np.array([0, 0, pulse * (step < 12), 0])
        )
        assert not health.fault
