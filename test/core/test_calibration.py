"""Calibration, the robust global phase, and the options for noise and speed."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

from dps_ros import search
from dps_ros.control.scenario import Scenario
from dps_ros.controllers import Controller
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.findings import Findings
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.learning.calibrating import CalibratingLearner
from dps_ros.learning.directions import influential_directions
from dps_ros.learning.plant import LocalPlant
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers.runs import global_phase, mean_reward, online_phase
from dps_ros.search import Trial
from support import SHORT, crash_after, journal, stored

WORN = (
    "plant.current=[-0.6, 0.1, 0]",
    "plant.layer_depth=1.7",
    "plant.max_thrust=27",
    "plant.drag=160",
)
QUICK = ("global.episodes=3000", "global.population=40", "online.calibration_episodes=6000")


def segments_on(mission, count, first=0):
    theta = np.zeros(18)
    theta[6] = 0.8 * (not mission.robot_task.axes.spatial)  # Lifts the payload on its way.
    conditions, task = mission.plant_world.conditions, mission.robot_task
    episodes = (
        mission.task.run(mission.policy, Trial(theta), conditions, mission.rng("test", index))
        for index in range(first, first + count)
    )
    return [Segment.of(task, episode.trace, after_reset=True) for episode in episodes]


def findings_on(name, *changes, count=3):
    mission = load_mission(name, changes)
    model = Calibration(mission, prior_of(mission), segments_on(mission, count))
    return Findings(mission, model, model.foresee(*segments_on(mission, 1, first=count)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("auv_adaptive", WORN),
        ("auv_adaptive", ("plant.current=[-0.3, -0.15, 0]", "plant.heading=1", "plant.drag=110")),
        ("arm_adaptive", ()),
    ],
    ids=["worn", "turned and outside the ranges", "arm"],
)
def test_the_fit_finds_the_plants_conditions(name, changes):
    findings = findings_on(name, *changes)
    fit, ranged = findings.calibration.fit, slice(len(findings.mission.ranges))
    truth = np.array(
        [slot.value_in(findings.mission.plant_world.conditions) for slot in fit.prior.slots]
    )
    assert findings.explained
    assert fit.values[ranged] == pytest.approx(truth[ranged], rel=0.06, abs=0.01)
    assert (np.abs(fit.values - truth) < 4 * fit.errors).all()


@pytest.mark.slow
@pytest.mark.long
def test_the_fit_finds_a_vehicles_faults_and_says_what_it_cannot_tell_apart():
    findings = findings_on("bluerov2", "plant.volume=0.0138", "plant.gusts=0")
    values = findings.values()
    for name, truth in {"layer_depth": 1.8, "sensor_delay": 0.2, "volume": 0.0138}.items():
        assert values[name]["determined"] or name == "volume"  # Thrust can make up for buoyancy.
        assert abs(values[name]["value"] - truth) < 3 * values[name]["error"]
    first, second = (values[f"thruster_efficiency[{i}]"]["value"] for i in (0, 1))
    assert first - second == pytest.approx(0.15, abs=0.05)
    assert findings.unseen.error < 0.05
    words = " ".join(findings.sentences())
    assert "layer_depth is 1.8" in words
    assert "cannot tell apart" in words


@pytest.mark.slow
def test_any_condition_can_be_fitted_or_fixed():
    changes = (
        "simulation.ranges={sensor_delay: [0, 0.5], current_noise: [0, 0.3], drag: [148, 148]}",
        "simulation.ranges.thruster_lag=[0.2, 0.2]",
        "simulation.current=[-0.6, 0, 0]",
    )
    values = findings_on("auv_adaptive", *changes, "plant.sensor_delay=0.23").values()
    assert values["sensor_delay"]["value"] == pytest.approx(0.23, abs=0.02)
    assert [values[key]["determined"] for key in ("sensor_delay", "current_noise")] == [True, False]
    assert "drag" not in values


@pytest.mark.slow
def test_what_the_fit_has_no_term_for_is_learned_as_a_residual_and_lowers_the_trust():
    upwelling = findings_on(
        "auv_adaptive", "plant.current=[-0.6, 0, 0.15]", "plant.current_noise=0"
    )
    model, (unseen,) = upwelling.calibration, segments_on(upwelling.mission, 1, first=9)
    with_residual = model.predict(unseen).error
    model.residual = dataclasses.replace(model.residual, readout=0 * model.residual.readout)
    assert with_residual < 0.5 * model.predict(unseen).error
    assert upwelling.trust < findings_on("auv_adaptive", "plant.current_noise=0").trust


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["pd", "test_calibration:SlowPd"])
@pytest.mark.long
def test_the_model_with_its_leftover_repeats_a_real_episode(controller):
    changes = (f"controller.name={controller}", "plant.gusts=0.05", "plant.sensor_noise=0")
    mission = load_mission("bluerov2", changes)
    task, (real,) = mission.robot_task, segments_on(mission, 1)
    model = Calibration(mission, prior_of(mission), [real])
    conditions = model.fit.conditions
    plain = Scenario(
        task.robot.dynamics.record(conditions),
        task.robot.dynamics.body_at(conditions, mission.reference.start),
        0 * real.states,
    )
    anchored = plain._replace(residual=model.residual.with_leftover(0, mission.reference.steps))
    without, within = (
        np.abs(
            task.simulate(mission.policy.idle, mission.reference, one).trace["state"] - real.states
        )[:, :3].max()
        for one in (plain, anchored)
    )
    assert within < min(0.05, without / 2)


class SlowPd(Controller):
    def command(self, reference, state):
        return 0.5 * (reference.position - state.position) - 0.3 * state.velocity


@pytest.mark.slow
@pytest.mark.long
def test_ten_episodes_adapt_to_a_worn_plant_and_resume_exactly(dps):
    command = (
        "learn",
        "auv_adaptive",
        "--out",
        "run",
        "--set",
        *WORN,
        *QUICK,
        "online.episodes=10",
    )
    dps(*command)
    assert stored("run", "summary")["calibration"]["values"]["layer_depth"][
        "value"
    ] == pytest.approx(1.7, abs=0.03)
    assert float(dps("evaluate", "run", "--episodes", 100).out.splitlines()[-1].split()[2]) > 4
    assert re.search("layer_depth</td><td>2</td><td>1.(69|7)", Path("run/report.html").read_text())
    whole = Path("run/episodes.jsonl").read_bytes()
    crash_after("run", -5)
    dps(*command)
    assert Path("run/episodes.jsonl").read_bytes() == whole


@pytest.mark.slow
@pytest.mark.long
def test_a_poor_fit_is_named_and_still_used_and_then_rewards_carry_on(dps):
    changes = ("plant.current_turn=0.6", "plant.current=[-0.5, 0, 0.2]", "online.episodes=20")
    out = dps(
        "learn",
        "auv_adaptive",
        "--out",
        "run",
        "--set",
        *QUICK,
        *changes,
        "online.fit_tolerance=0.001",
    ).out
    assert "explains the plant only in part" in out
    assert out.index("and is kept") < out.index("line_search carries on")
    summary = stored("run", "summary")
    assert summary["online_episodes"] == 20
    # The hand-over has one episode in a sea that varies, so fresh ones must tell the two apart.
    mission = load_mission("auv_adaptive", [*QUICK, *changes])
    before, after = (
        mean_reward(mission, np.array(stored("run", name)["theta"]), 200)
        for name in ("handover", "policy")
    )
    assert after > before + 1
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert "an episode that the fit had not seen" in page


@pytest.mark.slow
@pytest.mark.long
def test_a_proposal_that_fails_on_the_plant_is_dropped():
    mission, said = load_mission("auv_adaptive", QUICK), []
    learner = CalibratingLearner(mission, np.zeros(18), lambda fit: None, said.append)
    for index in range(3):
        (trial,) = learner.ask(1)
        conditions = mission.plant_world.conditions
        episode = mission.task.run(mission.policy, trial, conditions, mission.rng("test", index))
        learner.tell([dataclasses.replace(episode, reward=-9) if trial.theta.any() else episode])
        assert not learner.recommend().any()
    assert "scored -9 against" in next(line for line in said if "is dropped" in line)


@pytest.mark.slow
@pytest.mark.long
def test_a_policy_that_measures_worse_at_the_end_is_not_handed_back(tmp_path):
    mission = load_mission("auv_adaptive", [*QUICK, "online.episodes=15"])
    start = np.zeros(18)
    start[0] = 0.01

    def simulate(job):
        episode = mission.task.run(
            mission.policy, job.trial, job.conditions, mission.rng(job.stream, job.index)
        )
        return dataclasses.replace(episode, reward=-9) if job.index >= 12 else episode

    run = online_phase(mission, start, LocalPlant(mission, simulate, "plant"))
    assert run.rewards[11] > 4
    assert not run.theta.any()  # The hand-over had measured worse than no correction.


@pytest.mark.long
def test_robust_candidates_meet_the_same_draws_and_finalists_fresh_ones(dps, no_report):
    changes = (
        *SHORT,
        "task.duration=4",
        "task.radius=0.01",
        "simulation.sensor_noise=0.01",
        "online.episodes=0",
        "global.robust=true",
        "global.rollouts=3",
        "global.finalists=2",
        "global.finalist_episodes=4",
        "global.episodes=68",
        "safety.max_correction=0",
    )
    dps("learn", "auv", "--out", "run", "--set", *changes)
    lines = journal("run")
    assert [line["role"] for line in lines] == ["search"] * 60 + ["finalist"] * 8
    # With no correction allowed, the rewards differ only by the draws.
    rewards = [line["reward"] for line in lines]
    assert rewards[:60] == rewards[:3] * 20
    assert rewards[60:64] == rewards[64:]
    assert len(set(rewards)) == 7


@pytest.mark.long
def test_the_hand_over_is_the_best_finalist_and_survives_an_interruption(dps, no_report):
    changes = (
        *SHORT,
        "simulation.sensor_noise=0.1",
        "online.episodes=0",
        "global.finalists=4",
        "global.finalist_episodes=2",
    )
    dps("learn", "auv", "--out", "run", "--set", *changes)
    lines = journal("run")
    best = np.reshape([line["reward"] for line in lines[-8:]], (4, 2)).mean(axis=1).argmax()
    assert stored("run", "policy")["theta"] == lines[-8 + 2 * best]["theta"]
    crash_after("run", -3)
    dps("learn", "auv", "--out", "run", "--set", *changes)
    assert journal("run") == lines


@pytest.mark.parametrize(("noisy", "expected"), [(False, 0), (True, 1)])
def test_one_lucky_episode_stops_only_the_papers_line_search(noisy, expected):
    method = search.create("line_search", x0=[0], step=0.25, noisy=noisy, budget=150)
    rng = np.random.default_rng(0)
    while not method.done:
        luck = 5 * (method.evaluations == 0) + rng.normal(0, 0.05)
        method.tell([luck - 4 * (method.ask()[0, 0] - 1) ** 2])
    assert method.recommend()[0] == pytest.approx(expected, abs=0.2)


def test_guided_directions_leave_out_what_cannot_matter():
    mission = load_mission("auv", ["task.target=[4, 0, -4.8]", "simulation.current=[-0.5, 0, 0]"])
    directions = influential_directions(mission, np.zeros(18), mission.simulation.conditions, 4)
    assert np.linalg.matrix_rank(directions) == 4
    assert np.abs(directions.reshape(4, 3, 6)[:, :, [1, 4]]).max() < 1e-9  # Nothing moves along y.


@pytest.mark.slow
@pytest.mark.long
def test_crs_with_mutation_is_ahead_after_300_episodes():
    def median_best(*changes):
        missions = (
            load_mission("auv", ["global.episodes=300", *changes], seed) for seed in range(7)
        )
        return np.median([global_phase(mission).rewards.max() for mission in missions])

    assert median_best("global.mutation=true", "global.population=null") > median_best()


def test_crs_with_mutation_starts_afresh_on_a_plateau():
    method = search.create("crs", x0=np.zeros(6), bounds=(-1, 1), mutation=True, budget=500)
    sizes = []
    while not method.done:
        sizes.append(len(points := method.ask()))
        method.tell(np.minimum(points[:, 0], 0) + 1e-4 * np.sin(1e3 * points[:, 1]))
    assert sizes.count(40) > 1
