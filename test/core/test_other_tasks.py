"""The papers' benchmark tasks, Gymnasium, and a user's own task and method."""

import numpy as np
import pytest

from dps_ros.errors import InputError
from dps_ros.mission.mission import build_mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers.runs import mean_reward
from dps_ros.papers.tasks import double_pole, swimmer
from dps_ros.search import Trial
from dps_ros.store.journal import Record
from dps_ros.store.replay import ranked
from dps_ros.store.summary import measure
from support import ROOT, journal, stored

EXAMPLES = ROOT / "docs" / "examples"


def episode(theta, **task):
    mission = build_mission({"task": task})
    theta = np.zeros(mission.policy.size) + theta
    return mission.task.run(mission.policy, Trial(theta), None, mission.rng("test"))


@pytest.mark.long
def test_the_functions():
    assert episode([0, 3], name="sphere", dimensions=2).reward == -5
    assert episode([2, 3], name="rosenbrock", dimensions=2).reward == -101
    assert episode(1, name="rosenbrock").success


@pytest.mark.long
def test_the_regulators_best_gain_leaves_only_the_noise():
    mission = build_mission({"task": {"name": "regulator"}})
    assert mean_reward(mission, np.array([-1.0]), 500) == pytest.approx(
        -(0.3**2) - 10 * 0.1**2, rel=0.05
    )


@pytest.mark.long
def test_the_mountain_car_needs_its_swing():
    assert episode([0, 1], name="mountain_car").reward > -130
    assert episode([-1, 0], name="mountain_car").reward == -500


@pytest.mark.long
def test_an_unpushed_pole_falls_and_pays_for_the_rest_of_the_episode():
    rewards = episode(0, name="single_pole").trace["reward"]
    assert rewards[-1] == -2 * (500 - (len(rewards) - 1))
    assert episode([0, 0.5, 5, 1], name="cart_pole").reward == 200


def test_the_double_pole_keeps_its_momentum():
    state = np.array([0, 0, 0.1, 0, -0.05, 0])
    for step in range(8):
        double_pole._move(state, np.zeros(1), step)
    swings = [
        m * length * state[i + 1] * np.cos(state[i])
        for m, length, i in ((0.1, 0.5, 2), (0.01, 0.05, 4))
    ]
    assert state[2] > 0.1 > -0.05 > state[4]
    assert 1.11 * state[1] + sum(swings) == pytest.approx(0, abs=2e-4)


def test_the_normalised_double_pole_differs_only_in_its_units():
    gains = np.array([0.2, -3.1, -3.2, -24, 15.6, 8.6])
    units = np.array([4.8, 2, 0.52, 2, 0.52, 2]) / 10
    plain = episode(gains, name="double_pole").trace["observation"]
    scaled = episode(gains * units, name="double_pole", normalised=True).trace["observation"]
    assert scaled[:20] == pytest.approx(plain[:20])


@pytest.mark.long
def test_a_straight_swimmer_glides_lengthwise_and_is_braked_sideways():
    state = np.zeros(10)
    state[8:] = 1, 1
    for _ in range(5):
        swimmer._swim(state, np.zeros(2), np.empty((3, 6)))
    assert state[8:] == pytest.approx([1, np.exp(-10 * 0.1)], rel=0.03)


@pytest.mark.long
def test_without_friction_a_swimmer_could_not_turn_itself():
    # Just after a torque sets in, friction has had no time to act: angular momentum is still 0.
    state, system = np.zeros(10), np.empty((3, 6))
    state[:3] = 0.3, -0.5, 1.0
    swimmer._advance(state, np.array([5.0, -2]), system, 1e-6)

    def middles(angles):
        ends = np.append(0, np.exp(1j * angles).cumsum())
        points = (ends[1:] + ends[:-1]) / 2
        return points - points.mean()

    rates = state[5:8] / 1e-6
    velocities = (middles(state[:3] + 1e-8 * rates) - middles(state[:3])) / 1e-8
    assert np.abs(rates).max() > 1
    assert (middles(state[:3]).conj() * velocities).imag.sum() + rates.sum() / 12 == pytest.approx(
        0, abs=1e-4
    )


def test_the_via_point_is_missed_by_the_minimum_jerk_movement():
    at_300_ms = 0.6**3 * (10 - 15 * 0.6 + 6 * 0.6**2)
    assert episode(0, name="via_point", number=2).reward == pytest.approx(
        -1e8 * (at_300_ms - 0.25) ** 2, rel=0.02
    )
    assert build_mission({"task": {"name": "via_point", "number": 5}}).policy.size == 100


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["task={name: sphere}", "global.method=pi2"], "needs each step's reward"),
        (["policy.name=mlp", "online.method=enac"], "linear in its parameters"),
        (["online.method=pi2", "online.exploration=per_basis"], "dmp or rbf"),
        (["online.method=enac", "online.population=4"], "must be at least 5"),
        (["online.method=rl_es", "online.reward=progress"], "needs the best point"),
        (["policy.name=dmp"], "moves from a start to a goal"),
        (["task.name=via_point", "policy.name=linear"], "takes only dmp"),
        (["plant.kind=gazebo"], "is for the robots"),
        (["online.calibrate=true"], "needs a robot"),
        (["policy.name=rbf", "policy.functions=1000", "task.name=swimmer"], "the limit is 1,000"),
        (["task.name=no_such_module:Task"], "cannot import"),
        (["task.name=os:getcwd"], "no subclass of Task"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused(tmp_path, changes, message):
    (tmp_path / "m.yaml").write_text("task: {name: cart_pole}")
    with pytest.raises(InputError, match=message):
        load_mission(tmp_path / "m.yaml", changes)


def test_a_gymnasium_task_is_no_robot_and_needs_a_known_id(dps):
    pytest.importorskip("gymnasium")
    assert "not a robot" in dps("launch", "cartpole", status=2).err
    assert "task.id" in dps("learn", "cartpole", "--set", "task.id=Nope-v0", status=2).err


@pytest.mark.parametrize(("name", "size"), [("Pendulum-v1", 3), ("Acrobot-v1", 18)])
def test_box_and_discrete_actions(name, size):
    pytest.importorskip("gymnasium")
    assert len(episode(np.ones(size), name="gymnasium", id=name, steps=7).trace["reward"]) == 7


@pytest.mark.long
def test_the_worked_example_of_a_task(dps):
    assert len((EXAMPLES / "pendulum.py").read_text().splitlines()) < 60
    dps("learn", EXAMPLES / "pendulum.yaml", "--out", "run")
    summary = stored("run", "summary")
    assert (summary["baseline_successes"], summary["final_successes"]) == (0, 5)


@pytest.mark.long
def test_the_worked_example_of_a_method(dps, tmp_path):
    (tmp_path / "m.yaml").write_text("task: {name: sphere}\nonline: {episodes: 3}")
    dps(
        "learn",
        "m.yaml",
        "--out",
        "run",
        "--set",
        f"global.method={EXAMPLES}/hill_climb.py:HillClimb",
    )
    assert stored("run", "summary")["final_reward"] > -0.2


@pytest.mark.long
def test_an_episode_without_a_finite_reward_is_recorded_as_failed(dps, tmp_path):
    (tmp_path / "holey.py").write_text(
        "from dps_ros.papers.tasks.functions import Sphere\n"
        "class Holey(Sphere):\n"
        "    def cost(self, x): return float('nan') if x[0] < 0 else super().cost(x)\n"
    )
    (tmp_path / "m.yaml").write_text(
        "task: {name: 'holey.py:Holey'}\nglobal: {episodes: 150}\nonline: {episodes: 9}"
    )
    dps("learn", "m.yaml", "--out", "run")
    assert all(
        (line["theta"][0] < 0) == (line["status"] == "failed") == (line["reward"] is None)
        for line in journal("run")
    )
    assert stored("run", "policy")["theta"][0] >= 0


def test_failures_outrank_rewards_and_are_shown():
    def record(theta, reward):
        return Record("global", 0, "finalist", np.array([theta]), reward, "ok")

    flaky, steady = [record(1.0, 9), record(1.0, np.nan)], [record(2.0, 1), record(2.0, 1)]
    assert [theta[0] for theta in ranked(flaky + steady)] == [2, 1]
    figures = measure("final", [9, np.nan], [True, False])
    assert (figures["final_reward"], figures["final_episodes"], figures["final_failures"]) == (
        9,
        2,
        1,
    )
