"""The regulator: its margins, its forecast, and how it yields to the base controller."""

import numpy as np
import pytest
from serving_support import play

from benchmarks.served_robot import ServedRobot
from benchmarks.wired_robot import WiredRobot
from dps_ros.control.regulation.design import Designer, Forecast, Timing, price_of_change
from dps_ros.control.regulation.forecast import Forecaster
from dps_ros.control.regulation.step import Estimate, measure, next_command, note_command
from dps_ros.execution.job import Purpose
from dps_ros.execution.orders import Correction

TIMING = Timing(0.1)
AT_REST = np.zeros((1, 3))


def response(gain=0.8, lag=0.4, delay=0.3):
    return np.tile(-gain * np.expm1(-(TIMING.times - delay).clip(0) / lag), (3, 1))


def errors_in(disturbance, robot, gains, forecaster=None):
    """For a linear `robot`, given as its step response. `gains()` gives the latest gains."""
    estimate, in_use = Estimate.under(gains(), np.zeros(3)), gains()
    ahead, position, errors = np.zeros(robot.shape), np.zeros(3), []
    for step, pushed in enumerate(disturbance):
        before, ahead[:, :-1] = ahead[:, 0].copy(), ahead[:, 1:]
        position += 0.1 * ((before + ahead[:, 0]) / 2 + pushed)
        command = np.zeros(3)
        for axis in range(3):
            measure(in_use, estimate, axis, position[axis], ahead[axis, 0] + pushed)
            command[axis] = next_command(in_use, estimate, axis, -position[axis], AT_REST, 0)
        ahead += robot * (command - estimate.command)[:, np.newaxis]
        note_command(in_use, estimate, command)
        estimate.periods[0] += 1
        errors.append(position[0])
        if forecaster:
            forecaster.add(estimate, is_linear=True)
            in_use = in_use if step % 20 else gains()
    return np.array(errors)


@pytest.fixture(scope="module")
def in_a_swell():
    """The errors of a minute in which it learns a swell, and the gains that it ends with."""
    times = np.arange(600) / 10
    swell = 0.1 * np.sin(0.9 * times) + 0.08 * np.sin(1.2 * times + 1)
    swell += np.random.default_rng(0).normal(0, 0.003, len(times))
    designer, forecaster = Designer(TIMING, response()), Forecaster(TIMING)

    def gains():
        return designer.gains(forecaster.forecast(), price_of_change(1.0, forecaster.doubt))

    return errors_in(swell, response(), gains, forecaster), gains()


def test_a_swell_is_foreseen(in_a_swell):
    errors, _ = in_a_swell
    assert errors[-200:].std() < 0.25 * errors[:100].std()
    assert errors[-200:].std() < 0.012  # Left alone, it would sway by 0.09 m.


@pytest.mark.parametrize(("gain", "delay"), [(1.2, 0.4), (1.2, 0.3), (0.54, 0.4)])
def test_it_is_stable_with_half_as_much_gain_again_and_more_delay(in_a_swell, gain, delay):
    kick = np.append(np.full(5, 0.2), np.zeros(600))
    errors = errors_in(kick, response(gain, delay=delay), lambda: in_a_swell[1])
    assert np.abs(errors[-100:]).max() < 0.05 * np.abs(errors).max()


def test_a_steady_push_leaves_no_offset_on_a_wrong_model():
    prices, forecast = price_of_change(1.0, np.full(3, 0.03)), Forecast.before_any_data(TIMING)
    gains = Designer(TIMING, response()).gains(forecast, prices)
    assert abs(errors_in(np.full(700, 0.2), response(0.5), lambda: gains)[-1]) < 1e-3


def held(folder, *changes):
    """The RMS error and the command's change a step in a minute's hold, and what was said."""
    currents = [f"{world}.current=[-0.15, 0, 0]" for world in ("plant", "simulation")]
    sea = *currents, "plant.wave_height=0.8", "plant.sensor_noise=0.01", "online.freeze_model=true"
    robot = ServedRobot("bluerov2_hold", folder, [*sea, *changes], piece=0.005)
    (end,) = play(robot, 20, "{goal: hold, target: [0, 0, -3], duration: 40}")
    return -end["reward"], np.abs(np.diff(robot.commands[-400:], axis=0)).mean(), robot.lines


@pytest.mark.slow
@pytest.mark.long
def test_in_waves_it_beats_a_pid_and_more_effort_spares_the_robot(tmp_path):
    pid = "controller={name: pid, kp: 1, kd: 0.8, ki: 0.05}", "safety.max_correction=0"
    ours, sparing, theirs = (
        held(tmp_path / str(i), *changes) for i, changes in enumerate([(), ["task.effort=30"], pid])
    )
    assert ours[0] < 0.8 * theirs[0]
    assert ours[1] < theirs[1]
    assert sparing[1] < 0.8 * ours[1]


@pytest.mark.slow
@pytest.mark.long
def test_on_a_model_that_is_far_off_it_yields_to_the_base_controller(tmp_path):
    wrong = "simulation.sensor_delay=0", "plant.sensor_delay=0.7", "plant.wave_height=0"
    error, _, lines = held(tmp_path / "ours", *wrong)
    assert any("PD steers alone" in line for line in lines)
    assert error < 1.1 * held(tmp_path / "alone", *wrong, "safety.max_correction=0")[0]


@pytest.mark.slow
@pytest.mark.parametrize("rate", [4, 30])
def test_it_works_at_other_rates_and_with_states_that_are_lost(served, rate):
    robot = served(f"task.control_rate={rate}", "online.freeze_model=true", name="bluerov2_hold")
    dice = np.random.default_rng(0)
    robot.navigation = lambda reading: None if rate > 4 and dice.random() < 0.2 else reading
    (end,) = play(robot, 15, "{goal: hold, target: [0, 0, -3], duration: 10}")
    assert end["reward"] > -0.12  # PD alone is 0.3 m off.


def deployed(current, bias, *more, episodes=2):
    """The error of the last hold under a policy that only pushes east, and what was said."""
    currents = [f"{world}.current=[{current}, 0, 0]" for world in ("plant", "simulation")]
    changes = *currents, "plant.reset=none", "safety.probe=false", "task.duration=40"
    robot = WiredRobot("bluerov2_hold", [*changes, *more])
    task, law = robot.mission.robot_task, Correction(heights=np.array([[bias, 0.0, 0.0]])).law
    for _ in range(episodes):
        reference = task.own_reference
        outcome = robot.executor.carry_out(reference, law(reference), Purpose.DEPLOYMENT)
    return -outcome.episode.reward, [line for line in robot.warnings if "steers alone" in line]


@pytest.mark.slow
def test_a_deployed_policy_fades_out_in_a_current_that_it_was_not_learned_for():
    error, warnings = deployed(current=0.15, bias=0.3, episodes=4)
    assert warnings
    assert error < 1.25 * deployed(current=0.15, bias=0.0)[0]


@pytest.mark.slow
def test_a_deployed_policy_that_helps_is_left_alone():
    error, warnings = deployed(current=-0.15, bias=0.08)
    assert not warnings
    assert error < 0.7 * deployed(current=-0.15, bias=0.0)[0]


@pytest.mark.slow
def test_a_deployed_policy_that_keeps_the_vehicle_off_its_fence_is_left_alone():
    site = "safety.fence=[[-0.15, -9, -5.5], [9, 9, 1]]", "task.radius=1", "task.start=[0, 0, -3]"
    error, warnings = deployed(-0.15, 0.27, *site, episodes=1)
    assert not warnings
    assert error < 0.6
