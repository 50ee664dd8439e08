"""What `dps serve` learns and keeps: its models, its folder and its report."""

import dataclasses
import os
import shutil
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from serving_support import DEEP, SITE, play, send

from benchmarks.foreign_vehicle import draw_plant
from benchmarks.served_robot import ServedRobot
from benchmarks.wired_robot import WiredRobot
from dps_ros.errors import InputError
from dps_ros.estimation.identification.validation import predicts_better
from dps_ros.execution.job import Purpose
from dps_ros.mission.mission_file import load_mission
from dps_ros.process.worker_pool import SpareWorker
from dps_ros.report.goals import write_deployment_page
from dps_ros.serving.hindsight import disturbance_over
from dps_ros.serving.refit import _read
from dps_ros.serving.source import first_knowledge
from support import STORED, stored

pytestmark = pytest.mark.slow
ROUTE = "{goal: route, lawnmower: {length: 3, spacing: 1, lines: 4}, speed: 0.3}"


def fitted_at_once(robot):
    robot._pool.grant = lambda seconds, grant=robot._pool.grant: grant(100)
    return robot


@pytest.mark.long
def test_a_better_model_is_kept_beside_the_old_and_the_user_can_go_back_or_freeze(served):
    plant = draw_plant(100, (0.2, 0.25), 1.0, layered=False)
    options = {"name": "bluerov2_hold", "foreign": plant}
    first = fitted_at_once(served(SITE, **options))
    before = first.server._learner.estimator.model
    play(first, 5, ROUTE, ROUTE, ROUTE)
    after = first.server._learner.estimator
    assert (before.is_fitted, after.model.is_fitted) == (False, True)
    assert after.model.conditions.current[:2] == pytest.approx(plant.current, abs=0.08)
    assert first.folder.goals.read()[-1]["model"] == 1
    resumed = served(SITE, **options).server._learner
    assert resumed.estimator.model.belief.mean == pytest.approx(after.model.belief.mean)
    back = served(SITE, "online.restore_model=0", "online.freeze_model=true", **options)
    back._pool.submit = lambda *job: pytest.fail("a frozen model was fitted")
    play(back, ROUTE)
    assert back.server._learner.estimator.model.belief.mean == pytest.approx(before.belief.mean)
    with pytest.raises(InputError, match=r"online.restore_model: .* has no model 7; it has 0, 1"):
        served(SITE, "online.restore_model=7", **options)


@pytest.mark.long
def test_a_model_that_hardly_answers_does_not_win_on_a_hold_in_waves(served):
    robot = served("plant.wave_height=1", "plant.sensor_delay=0.2", name="bluerov2_hold")
    play(robot, "{goal: hold, duration: 38}")
    task, true = robot.mission.robot_task, robot.mission.plant_world.conditions
    unseen = _read(task, robot.folder.drive(0))
    deaf = dataclasses.replace(true, velocity_gain=(2, 2, 2, 3, 3, 3), feedforward=0.0)
    assert sum(map(len, unseen)) > 300
    assert not predicts_better(task, deaf, true, unseen)
    late = dataclasses.replace(true, sensor_delay=0.9, current=(0.1, 0.0, 0.0))
    assert predicts_better(task, true, late, unseen)


def test_the_last_rows_before_a_stop_stay_out_of_the_drive(served):
    robot, sizes = served(*DEEP), []

    def note():
        sizes.append(robot.folder.drive(0).stat().st_size // (8 * 13))

    play(robot, send(robot, "{goal: hold}"), 10, note, robot.executor.pause, 0.3, note)
    assert sizes[0] - sizes[1] >= 27


@pytest.mark.long
def test_the_report_holds_each_goal_against_the_base_controller(served, dps):
    hold = "{id: <b>, goal: hold, target: [0, 0, -3], duration: 30}"
    robot = served("online.freeze_model=true", name="bluerov2_hold")
    (end,) = play(robot, 10, hold)
    dps("report", robot.folder.path)
    page = robot.folder.report.read_text()
    assert "The correction helped" in page
    assert "<b>" not in page
    assert page.count("<img") == 2
    assert end["predicted_reward"] == pytest.approx(end["reward"], rel=1)


def test_a_changed_limit_does_not_make_a_model_fitted(served):
    served().server.close()
    assert not served("safety.max_command=0.4").server._learner.estimator.model.is_fitted


@pytest.mark.parametrize("name", ["model.json", "corrections.json", "serve.json"])
@pytest.mark.parametrize("text", ["{", '{"format": 1, "goals": {"a": 1}}', '{"format": 2}'])
def test_a_damaged_folder_is_named_and_left_as_it_is(served, name, text):
    (path := served().folder.path / name).write_text(text)
    with pytest.raises(InputError, match="kept"):
        served()
    assert path.read_text() == text


def test_a_folder_of_another_robot_or_of_a_run_is_refused(served, tmp_path):
    served()
    with pytest.raises(InputError, match="another robot"):
        served(name="bluerov2")
    (tmp_path / "kept" / "serve.json").unlink()
    with pytest.raises(InputError, match="is not an output folder of dps serve"):
        served()


def test_a_goal_that_a_kill_cuts_short_stays_on_record(served, dps):
    robot = served(*DEEP)
    play(robot, "{id: first, goal: hold, duration: 1}", send(robot, "{id: cut, goal: hold}"), 4)
    dps("report", robot.folder.path)
    assert "<td>cut</td><td>unfinished</td>" in robot.folder.report.read_text()
    goals = served(*DEEP).folder.goals.read()
    assert [(one["id"], one["state"]) for one in goals] == [
        ("first", "succeeded"),
        ("cut", "failed"),
    ]


@pytest.mark.long
def test_a_worker_that_dies_is_replaced():
    with closing(SpareWorker()) as worker:
        assert isinstance(worker.submit(os._exit, 1).exception(60), BrokenExecutor)
        assert worker.submit(os.nice, 0).result(60) == 19


def test_a_fit_that_dies_does_not_disturb_the_goal(served):
    robot, dead = served(*DEEP), Future()
    dead.set_exception(BrokenExecutor("its process has died"))
    robot._pool.submit = lambda *job: dead
    (end,) = play(robot, "{goal: route, waypoints: [[7, 0, -3]], speed: 0.15}")
    assert end["state"] == "succeeded"
    assert any("A fit has failed" in line for line in robot.lines)


def test_a_drive_whose_fit_has_died_is_fitted_once_more(served):
    play(served(*DEEP), "{goal: hold, duration: 3}")
    robot, dead, paths = served(*DEEP), Future(), []
    dead.set_exception(BrokenExecutor("its process has died"))

    def submit(fit, name, document, path, *more):
        paths.append((path, path.exists()))
        return dead

    robot._pool.submit = submit
    play(robot, 1)
    assert paths == [(robot.folder.drive(0), True)] * 2


@pytest.mark.long
def test_a_released_serve_folder_opens_whole_and_is_served_on(tmp_path, dps):
    source = STORED / "served_1_bluerov2"
    shutil.copytree(source, tmp_path / "kept")
    dps("report", "kept")
    assert "Of 3 goals" in (tmp_path / "kept" / "report.html").read_text()
    robot = ServedRobot(source / "mission.yaml", tmp_path / "kept", piece=0.02)
    model, stored_model = robot.server._learner.estimator.model, stored(source, "model")
    assert model.is_fitted == stored_model["fitted"]
    assert model.belief.mean.tolist() == stored_model["belief"]["mean"]
    assert robot.server._learner._waiting.keys() == {2}
    goals = robot.folder.goals.read()
    assert robot.server._warm_starts.recall(goals[0]["legs"])
    play(robot, "{id: next, goal: hold, duration: 2, radius: 1}")
    assert [one["id"] for one in robot.folder.goals.read()] == ["square", "look", "long", "next"]


@pytest.mark.long
def test_with_no_correction_the_report_finds_no_gain_over_another_seabed(served, dps):
    changes = "safety.max_correction=0", "plant.seabed_depth=5", "online.freeze_model=true"
    robot = served(*changes, "safety.fence=[[-9, -9, -9], [9, 9, 1]]", name="bluerov2_hold")
    robot.has_sonar = True
    play(robot, 3, "{goal: route, waypoints: [[3, 0, -3]], speed: 0.15, altitude: 3}")
    dps("report", robot.folder.path)
    assert "The correction made little difference" in robot.folder.report.read_text()


def test_a_fitted_mission_is_served_with_its_model_unless_a_value_was_changed(dps):
    dps("calibrate", "auv", STORED / "format_1_auv", "--out", "fitted.yaml")
    file, said = Path("fitted-model.json"), []
    assert first_knowledge(load_mission("fitted.yaml"), file, said.append).model.is_fitted
    assert not said
    changed = load_mission("fitted.yaml", ["simulation.current=[0.3, 0, 0]"])
    assert not first_knowledge(changed, file, said.append).model.is_fitted
    assert "has another simulation.current[0]" in said[0]


def test_a_deployments_report_shows_the_current_that_it_met(tmp_path):
    sea = "plant.current=[0.1, -0.2, 0]", "simulation.integral_rate=0", "plant.tether_drag=0"
    sea += ("plant.thruster_efficiency=[1, 1, 1, 1, 1, 1, 1, 1]",)
    robot = WiredRobot("bluerov2_hold", [*sea, "safety.probe=false"])
    dice = np.random.default_rng(0)
    robot.navigation = lambda reading: None if dice.random() < 0.1 else reading
    traces = {number: robot.run(purpose=Purpose.DEPLOYMENT).episode.trace for number in (1, 2)}
    _, named = disturbance_over(robot.mission, [*traces.values()])
    assert [values[-100:].mean() for values in named.values()] == pytest.approx(
        [0.1, -0.2], abs=0.06
    )
    write_deployment_page(tmp_path, robot.mission, traces)
    assert next(tmp_path.glob("deployment-*.html")).read_text().count("<img") == 3
