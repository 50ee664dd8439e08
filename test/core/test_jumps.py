"""States that the robot cannot have reached make no command and no reward."""

import numpy as np
import pytest

from benchmarks.wired_robot import WiredRobot

pytestmark = pytest.mark.slow
VEHICLE = ("bluerov2", ("safety.probe=false", "plant.reset=home"))
ARM = ("arm", ("safety.probe=false", "plant.reset=home", "task.target=[-1.8, 0.8, -1.5]"))
JUMPS = pytest.mark.parametrize(
    ("robot", "index", "size", "step", "cause"),
    [
        (VEHICLE, 0, 4, 220, "a jump in position: x"),
        (VEHICLE, 0, 25, 60, "a jump in position: x"),
        (VEHICLE, 2, -3, 60, "a jump in position: z"),
        (VEHICLE, 3, 1.5, 60, "a jump in heading"),
        (VEHICLE, 7, 3, 60, "a jump in velocity: y"),
        (ARM, 1, 0.8, 20, "a jump in position: shoulder"),
        (ARM, 3, 9, 20, "a jump in velocity: turntable"),
    ],
)


def run(robot, index=0, size=0.0, steps=()):
    wired = WiredRobot(*robot)
    wired.reports = lambda state: (
        state + size * np.eye(len(state))[index] * (len(wired.states) in steps)
    )
    return wired.run().episode, np.array(wired.commands)


@JUMPS
def test_one_wrong_state_changes_next_to_nothing(robot, index, size, step, cause):
    (clean, _), (episode, _) = run(robot), run(robot, index, size, [step])
    assert episode.status == "ok"
    assert episode.reward == pytest.approx(clean.reward, abs=0.05)
    assert episode.trace["command"] == pytest.approx(clean.trace["command"], abs=0.15)


@JUMPS
def test_a_lasting_jump_stops_the_robot_and_is_called_one(robot, index, size, step, cause):
    (_, clean), (episode, commands) = run(robot), run(robot, index, size, range(step, 9999))
    assert episode.status == "void"
    assert episode.cause.startswith(cause)
    driven = np.flatnonzero(commands.any(axis=1))[-1] + 1
    assert np.array_equal(commands[:driven], clean[:driven])
    assert driven < len(commands)


@pytest.mark.parametrize(("size", "steps"), [(8, 4), (25, 50)])
def test_a_jump_that_a_filter_spreads_out_is_one(size, steps):
    robot = WiredRobot(*VEHICLE)
    robot.reports = lambda state: (
        state + size * np.eye(12)[0] * np.clip((len(robot.states) - 200) / steps, 0, 1)
    )
    assert robot.run().episode.cause.startswith("a jump in position: x")


def test_a_jump_between_the_episodes_of_a_hold_is_reported():
    robot = WiredRobot("bluerov2_hold", ["safety.probe=false"])
    assert robot.run().episode.status == "ok"
    robot.reports = lambda state: state + 4 * np.eye(12)[0]
    robot.spend(5)
    assert robot.run().episode.cause.startswith("a jump in position: x")
    assert not robot.commands[-1].any()


@pytest.mark.parametrize("step", range(1, 8))
def test_no_episode_begins_from_a_wrong_fix(step):
    anywhere = ("bluerov2", (*VEHICLE[1], "plant.reset=none"))
    episode, _ = run(anywhere, 0, 25, [step])
    assert episode.status == "ok"
    assert episode.trace["state"][:, 0].max() < 10


def test_a_slow_or_noisy_fix_and_a_heading_that_wraps_are_no_jumps():
    robot = WiredRobot("bluerov2", [*VEHICLE[1], "plant.reset=none", "plant.heading=3.14"])
    rng, fix = np.random.default_rng(0), np.zeros(2)

    def reports(state):
        if len(robot.states) % 15 == 0:
            fix[:] = state[:2]
        heading = (state[3] + rng.normal(0, 0.02) + np.pi) % (2 * np.pi) - np.pi
        return np.r_[fix, state[2] + rng.normal(0, 0.3), heading, state[4:]]

    robot.reports = reports
    episode = robot.run().episode
    assert episode.status == "ok"
    assert (np.diff(episode.trace["time"]) > 0).mean() > 0.98
