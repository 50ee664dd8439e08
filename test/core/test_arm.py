import numpy as np
import pytest

from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from support import stored

LIMP = ("plant.velocity_gain=[0, 0, 0]", "plant.integral_gain=[0, 0, 0]", "plant.friction=0")


def arm(*changes):
    mission = load_mission("arm", changes)
    load = mission.plant_world.conditions
    task = mission.robot_task
    return task, load, task.robot.dynamics.body_at(load, mission.reference.start)


def advance(task, load, body, command):
    task.robot.dynamics.advance(task.robot.dynamics.record(load), body, command, task.period)


@pytest.mark.long
def test_holding_torques_are_the_moments_of_the_weights():
    task, load, body = arm("task.start=[-1, 0, 0]", "plant.payload=1")
    assert body[7] == pytest.approx(9.81 * (2 * 0.225 + 1.5 * 0.65 + 1 * 0.85))
    assert body[8] == pytest.approx(9.81 * (1.5 * 0.2 + 1 * 0.4))
    advance(task, load, body, np.zeros(3))
    assert body[:6] == pytest.approx([-1, 0, 0, 0, 0, 0], abs=1e-12)


def test_too_heavy_a_payload_pulls_the_arm_down():
    task, load, body = arm("plant.payload=4")
    for _ in range(10):
        advance(task, load, body, np.array([0.0, 1, 0]))
    assert body[1] < task.settings.start[1] - 0.1


def test_the_turntable_tops_out_where_friction_takes_its_torque():
    task, load, body = arm("plant.friction=4", "plant.max_torque=[3, 31, 16]")
    for _ in range(100):
        advance(task, load, body, np.array([1.5, 0, 0]))
    assert body[3] == pytest.approx(3 / 4, rel=1e-3)


def test_a_limp_arm_keeps_its_energy():
    task, load, body = arm(*LIMP, "task.control_rate=1000", "task.duration=1")
    body[3], body[6:] = 1.0, 0

    def energy():
        def masses(joints):
            _, shoulder, elbow, tip = task.robot.picture.outline(joints)
            return np.array([(shoulder + elbow) / 2, (elbow + tip) / 2, tip])

        velocities = (masses(body[:3] + 1e-7 * body[3:6]) - masses(body[:3])) / 1e-7
        spins = body[3] ** 2 + np.array([0, body[4], body[4] + body[5]]) ** 2
        mass, inertia = (
            np.array([2, 1.5, 1.5]),
            np.array([0.3, 2 * 0.45**2 / 12, 1.5 * 0.4**2 / 12]),
        )
        kinetic = (mass @ (velocities**2).sum(axis=1) + inertia @ spins) / 2
        return kinetic + 9.81 * mass @ masses(body[:3])[:, 2]

    before = energy()
    for _ in range(300):
        advance(task, load, body, np.zeros(3))
    assert body[1] < -0.2
    assert energy() == pytest.approx(before, abs=0.1)


@pytest.mark.long
def test_pd_alone_is_stopped_at_the_wall():
    mission = load_mission("arm")
    load, trial = mission.plant_world.conditions, Trial(np.zeros(18))
    episode = mission.task.run(mission.policy, trial, load, mission.rng("test"))
    assert (episode.status, episode.cause) == ("aborted", "the payload came too near the wall")
    assert episode.reward < mission.reference.goal.worst_score


@pytest.mark.slow
@pytest.mark.long
def test_learning_carries_the_payload_over(dps):
    dps("learn", "arm", "--out", "run")
    summary = stored("run", "summary")
    assert (summary["baseline_successes"], summary["final_successes"]) == (0, 3)
    assert summary["final_reward"] > summary["handover_reward"]
