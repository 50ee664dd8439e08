"""Paths as people have them, and the feed-forward that is learned along one."""

import math

import numpy as np
import pytest
import yaml

from benchmarks import tracing
from dps_ros.errors import InputError
from dps_ros.estimation.identification.feedforward import Lap, PathModel
from dps_ros.execution.orders import Order
from dps_ros.learning.plant import open_local_plant
from dps_ros.maths.frames import rotation_of
from dps_ros.mission.mission_file import changed_mission, load_mission
from dps_ros.mission.path_files import read_poses
from dps_ros.papers import runs
from dps_ros.search import Trial
from support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.mujoco]
JOINTS = ["base_yaw", "shoulder_pitch", "elbow_pitch", "forearm_roll", "wrist_pitch", "flange_roll"]
START = [0, 0.5, 1.4, 0, 0.9, 0]
CORNERS = [[1, 0, -2], [1, 1, -2]]


def vehicle(**keys):
    task = {"name": "vehicle", "goal": "path", "start": [0, 0, -2], "speed": 0.2} | keys
    return changed_mission({"task": task}, [])


def arm(**keys):
    return changed_mission({"task": {"name": "manipulator", "start": START} | keys}, [])


def run(mission, theta=None, index=0, world="simulation"):
    trial = Trial(np.zeros(mission.policy.size) if theta is None else theta)
    conditions = getattr(mission, world).conditions
    return mission.task.run(mission.policy, trial, conditions, mission.rng("test", index))


def nearest(path, point):
    return np.linalg.norm(path - point, axis=1).min()


@pytest.mark.parametrize("blend", [0, 0.3])
def test_the_speed_ramps_and_only_a_sharp_corner_stops_it(blend):
    reference = vehicle(points=CORNERS, blend=blend, acceleration=0.15).reference
    path, period = reference.tool_path, reference.times[1]
    speeds = np.linalg.norm(np.diff(path, axis=0), axis=1) / period
    assert speeds.max() == pytest.approx(0.2, rel=0.01)
    assert max(speeds[0], speeds[-1]) < 0.02
    assert np.abs(np.diff(speeds)).max() / period < 0.16
    assert (speeds[20:-20].min() > 0.15) == bool(blend)
    assert nearest(path, CORNERS[0]) == pytest.approx(blend * (math.sqrt(2) - 1), abs=0.02)


@pytest.mark.parametrize(
    "point",
    [{"centre": [1, 0, -2], "angle": math.pi}, {"via": [1, -1, -2], "position": [2, 0, -2]}],
)
def test_an_arc_is_round_and_turns_the_right_way(point):
    path = vehicle(points=[point]).reference.tool_path
    assert np.linalg.norm(path - [1, 0, -2], axis=1) == pytest.approx(1, abs=1e-3)
    assert nearest(path, [1, -1, -2]) < 0.02
    assert path[-1] == pytest.approx([2, 0, -2], abs=1e-3)


def test_the_tool_takes_each_points_orientation():
    wanted = [math.pi, 0.2, 0.4]
    first = arm(goal="hold", target=[0.5, 0, 0.3]).reference.start
    mission = arm(goal="path", points=[{"position": [0.5, 0.1, 0.3], "orientation": wanted}])
    mission = changed_mission(mission.document, ["task.speed=0.05", "task.duration=12"])
    picture, last = mission.robot_task.robot.picture, run(mission).trace["state"][-1]

    def error(state):
        yaw, roll, pitch = picture.attitude(state)
        return np.abs(rotation_of((roll, pitch, yaw)) - rotation_of(wanted)).max()

    assert error(np.append(first, 0 * first)) > 0.3
    assert error(last) < 0.02


@pytest.mark.parametrize(
    "text",
    [
        "1,0,-2\n1,1,-2\n",
        "\ufeffZ [mm];X [mm];Y [mm]\r\n-2000;1000;0\r\n-2000;1000;1000\r\n",
        "label,pose.position.x,pose.position.y,pose.position.z\na,1,0,-2\nb,1,1,-2",
        "Pier 3\n\nx,y,z\nm,cm,m\n1,0,-2\n1,100,-2\n",
        "# by hand\n1 0 -2\n1 1 -2\n",
        "# path of the tool tip\n1 0 -2\n1 1 -2\n",
        "x,y,z\n# metres, in the base frame\n1,0,-2\n1,1,-2\n",
        "# x,y,z,roll,pitch,yaw\nx,y,z\n1,0,-2\n1,1,-2\n",
        "# tx ty tz\n1 0 -2\n1 1 -2\n",
        "x\ty\tz\n1,000\t0\t-2,000\n1,000\t1,000\t-2,000\n",
        'x,y,z\n"1,000",0,"-2,000"\n"1,000","1,000","-2,000"\n',
    ],
)
def test_a_csv_gives_the_path_of_its_points_and_is_not_needed_again(tmp_path, text):
    (file := tmp_path / "poses.csv").write_text(text)
    mission = vehicle(points=str(file))
    file.unlink()
    again = changed_mission(mission.document, [])
    assert again.reference.tool_path == pytest.approx(vehicle(points=CORNERS).reference.tool_path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,c\n1,2,3", "columns named x, y and z"),
        ("x,y,z\n1,0,-2\n1,nan,-2", "line 3"),
        ("1,,\n1,0,-2\n1,1,-2", "line 1"),
        ('x,y,z\n"1,500",750,-2', "the comma in 1,500 may mark decimals or thousands"),
        ("x,y,z,qx\n1,0,-2,0", "no column qy"),
        ("x,y,z,rx,ry,rz\n1,0,-2,0,0,1", "rotation vector"),
        ("t,x,y,z\n0,0,0,-2\n0,1,1,-2", "a later one"),
        ("t,x,y,z\n0,3,0,-2\n9,1,1,-2", "3 m from the start"),
    ],
)
def test_a_bad_csv_is_refused_with_its_cause(tmp_path, text, cause):
    (file := tmp_path / "poses.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        vehicle(points=str(file))


@pytest.mark.parametrize("size", [0.01, 1])
def test_thinning_keeps_the_corners_and_a_line_that_doubles_back(tmp_path, size):
    angles = np.linspace(0, math.tau, 5000)
    circle = np.column_stack([np.sin(angles), 1 - np.cos(angles), 0 * angles]) / 2
    lines = [[3, 0, 0], [1, 0, 0], [2, 0, 0], [2, -3, 0], [0, -3, 0]]
    points = size * np.vstack([circle, lines]) - [0, 0, 2]
    np.savetxt(file := tmp_path / "poses.csv", points, delimiter=",")
    kept = [one["position"] for one in read_poses(file, size / 1000)]
    assert len(kept) == 2000
    assert kept[-5:] == points[-5:].tolist()


def test_a_path_that_cannot_keep_its_shape_is_refused(tmp_path):
    np.savetxt(file := tmp_path / "poses.csv", np.random.default_rng(0).normal(size=(12_000, 3)))
    with pytest.raises(InputError, match=r"needs over 10,000 points to keep within 0\.1 m"):
        vehicle(points=str(file))


def planned(first=START, names=JOINTS):
    """As MoveIt's `display_planned_path` is echoed, with the joints in another order."""
    points = [
        {
            "positions": [float(one) for one in pose[::-1]],
            "velocities": [0.0] * 6,
            "effort": [],
            "time_from_start": {"sec": seconds, "nanosec": 0},
        }
        for seconds, pose in ((0, first), (4, np.add(first, [0.4, 0.1, -0.2, 0.3, 0, 0.5])))
    ]
    trajectory = {"joint_trajectory": {"joint_names": names[::-1], "points": points}}
    return yaml.safe_dump({"model_id": "arm", "trajectory": [trajectory]}) + "---\n"


def test_every_joint_follows_a_trajectory_from_moveit(tmp_path):
    (file := tmp_path / "plan.yaml").write_text(planned())
    episode = run(arm(goal="trajectory", trajectory=str(file), duration=7))
    assert episode.trace["state"][-1, :6] == pytest.approx([0.4, 0.6, 1.2, 0.3, 0.9, 0.5], abs=0.02)
    assert episode.trace["state"][40, 0] == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (planned(np.add(START, 0.3)), "where the arm is not"),
        (planned(names=["other", *JOINTS[1:]]), "lacks .'base_yaw'."),
        (planned().replace("sec: 4", "sec: 0.001"), "faster than"),
        (planned().replace("- 0.4\n", "- 20\n"), "base_yaw past its limits"),
        ("a: 1", "has no JointTrajectory"),
    ],
)
def test_a_trajectory_that_does_not_fit_is_refused(tmp_path, text, cause):
    (file := tmp_path / "plan.yaml").write_text(text)
    with pytest.raises(InputError, match=cause):
        arm(goal="trajectory", trajectory=str(file))


@pytest.mark.long
def test_three_laps_trace_a_circle_to_a_millimetre():
    changes = [*tracing.drawn(100, "builtin"), "global.episodes=0", "online.episodes=4"]
    mission = load_mission("manipulator_trace", changes)
    start = np.zeros(mission.policy.size)
    with open_local_plant(mission) as plant:
        theta = runs.online_phase(mission, start, plant).theta
    before, after = (-run(mission, one, world="plant_world").reward for one in (start, theta))
    assert before > 0.01
    assert after < 0.001


@pytest.mark.long
def test_a_vehicles_laps_teach_it_what_repeats_and_not_the_noise():
    """The model knows nothing of the current, so only the laps can tell of it."""
    route = vehicle(points=CORNERS, blend=0.3, features=[]).document
    changes = ["policy.feedforward=1", "simulation.current=[0, 0, 0]", "plant.layer_depth=0"]
    errors = {}
    for current in (0, 0.1):
        sea = [f"plant.current=[{current}, 0, 0]", "plant.sensor_noise=0.02"]
        mission = changed_mission(route, [*changes, *sea])
        model, laps = PathModel(mission, mission.simulation.conditions), []
        thetas = [model.refine(np.zeros(mission.policy.size)).theta]
        for index in range(12):
            laps.append(Lap(thetas[-1], run(mission, thetas[-1], index, "plant_world").trace))
            thetas.append(model.refine(thetas[-1], laps[-4:]).theta)
        quiet = changed_mission(mission.document, ["plant.sensor_noise=0"])
        errors[current] = [-run(quiet, one, world="plant_world").reward for one in thetas]
    assert errors[0.1][-1] < errors[0.1][0] / 4
    assert max(errors[0]) < errors[0][0] + 0.01


@pytest.mark.mujoco
def test_a_continuous_joint_that_is_counted_whole_turns_away_is_the_same_angle(tmp_path):
    urdf = (ROOT / "arms" / "six_joint.urdf").read_text()
    (file := tmp_path / "a.urdf").write_text(
        'type="continuous"'.join(urdf.rsplit('type="revolute"', 1))
    )
    mission = load_mission("manipulator_trace", [f"task.urdf={file}"])
    task, start = mission.robot_task, mission.reference.start

    def postures(*rolls):
        points = [
            {"positions": [*start[:5].tolist(), roll], "time_from_start": 1 + i / 2}
            for i, roll in enumerate(rolls)
        ]
        leg = {
            "goal": "trajectory",
            "trajectory": {"joint_names": task.axes.names, "points": points},
        }
        return Order(1, (leg,), tuple(start)).reference(task).goal.postures(np.arange(0, 2.5, 0.1))

    assert postures(2 - math.tau, 3 - math.tau, 3.5 - 2 * math.tau) == pytest.approx(
        postures(2, 3, 3.5)
    )
