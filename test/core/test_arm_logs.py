"""An arm's commands mean what its controller made of them."""

import functools

import numpy as np
import pytest

import bag_making as make
from dps_ros.errors import InputError
from dps_ros.logs.robots import read_recording
from dps_ros.mission.mission_file import load_mission
from support import ROOT

pytest.importorskip("rosbags")
pytest.importorskip("mujoco")
TIMES = np.arange(400) / 100
BOOT = 100  # The robot's clock at the first message (s).
ALL = np.ones(6)


@functools.cache
def mission_for(command, *changes):
    return load_mission(
        "manipulator", ("plant.kind=external", f"plant.command={command}", *changes)
    )


class Arm:
    """A bag of an arm whose joints all follow `path`, with its clock at `speed` of the wall's."""

    def __init__(self, folder, path, command="trajectory", speed=1.0, changes=()):
        self.mission, self._speed = mission_for(command, *changes), speed
        self._file, self._joints = folder / "a.mcap", self.mission.robot_task.axes.names
        self.recording = []
        for time, rate in zip(TIMES, np.gradient(np.unwrap(path(TIMES)), TIMES), strict=True):
            stamp = round(1e9 * (BOOT + time))
            name, kind, _, data = make.joint_state(
                stamp, self._joints, path(time) * ALL, rate * ALL
            )
            self.recording.append((name, kind, self.wall(time), data))

    def wall(self, time):
        return make.START + round(1e9 * time / self._speed)

    def send(self, time, *points, stamp=None):
        points = [(due, *(value * ALL for value in values)) for due, *values in points]
        stamp = 0 if stamp is None else round(1e9 * (BOOT + stamp))
        self.recording.append(make.trajectory(self.wall(time), self._joints, points, stamp))
        return self

    def stream(self, path, times):
        topic = "/forward_position_controller/commands"
        self.recording += [make.multi_array(self.wall(t), path(t) * ALL, topic) for t in times]
        return self

    def read(self, **names):
        make.write_mcap(self._file, sorted(self.recording, key=lambda one: one[2]))
        return read_recording(self.mission, self._file, names)


def assert_travel(log, path, joint=0, tolerance=2e-3):
    """The commands add up to the change in `path`."""
    times, rates = log.command.times, log.command.values[:, joint]
    travel = np.cumsum(rates[:-1] * np.diff(times))
    assert np.abs(travel - path(times[1:]) + path(times[0]))[times[1:] < 3.9].max() < tolerance


def ramp(begin, end, height=0.5):
    return lambda t: height * np.clip((t - begin) / (end - begin), 0, 1)


@pytest.mark.parametrize("speed", [0.1, 1, 4])
def test_set_points_are_timed_by_the_robots_clock_and_held_until_the_next(tmp_path, speed):
    arm = Arm(tmp_path, ramp(1, 3), "position", speed).stream(ramp(1, 3), TIMES[::10])
    assert_travel(arm.read(), ramp(1.05, 3.05))


def test_a_lone_set_point_is_a_step_from_the_arms_pose(tmp_path):
    log = Arm(tmp_path, ramp(2, 2.3), "position").stream(ramp(1, 2), [0, 2]).read()
    assert log.command.values[:, 0].sum() * np.diff(log.command.times)[0] == pytest.approx(0.5)


@pytest.mark.parametrize("speed", [0.5, 1])
@pytest.mark.parametrize(
    ("derivatives", "shape"),
    [(0, [0, 1]), (1, [0, 0, 3, -2]), (2, [0, 0, 0, 10, -15, 6])],
    ids=["line", "cubic", "quintic"],
)
def test_the_spline_depends_on_what_the_points_give(tmp_path, speed, derivatives, shape):
    def path(t):
        return 0.5 * np.polynomial.Polynomial(shape)(ramp(1, 3, 1)(t))

    log = Arm(tmp_path, path, speed=speed).send(1, (2, 0.5, *[0] * derivatives)).read()
    assert_travel(log, path)
    assert not any("scaling" in note for note in log.notes)


@pytest.mark.parametrize("speed", [0.5, 1])
def test_a_stamp_says_when_a_trajectory_starts(tmp_path, speed):
    arm = Arm(tmp_path, ramp(2, 3), speed=speed).send(0.5, (0, 0), (1, 0.5), stamp=2)
    assert_travel(arm.read(), ramp(2, 3))


def test_what_the_controller_refuses_leaves_the_last_trajectory_running(tmp_path):
    arm = Arm(tmp_path, ramp(1, 3)).send(1, (2, 0.5))
    log = arm.send(2, (1, -1), stamp=0.5).send(2.5, (1, 1), (1, 2)).read()
    assert_travel(log, ramp(1, 3))
    assert sum("1 of the 3 trajectories" in note for note in log.notes) == 2
    with pytest.raises(InputError, match="had ended before they came"):
        Arm(tmp_path, ramp(1, 3)).send(2, (1, -1), stamp=0.5).read()


def test_a_new_trajectory_takes_over_from_the_measured_pose(tmp_path):
    log = Arm(tmp_path, ramp(1.2, 3.2)).send(1, (2, 0.5)).send(2, (1, 0.5)).read()
    times, path = [1, 2, 2.000001, 3], [0, 0.25, 0.2, 0.5]
    steps = log.command.values[:-1, 0] * np.diff(log.command.times)
    errors = np.cumsum(steps) - np.interp(log.command.times[1:], times, path)
    assert np.sort(np.abs(errors))[-2] < 2e-3  # One sample may fall on either side of the step.


@pytest.mark.parametrize("command", ["trajectory", "position"])
def test_an_endless_joint_takes_the_short_way_round(tmp_path, command):
    urdf = (ROOT / "arms" / "six_joint.urdf").read_text()
    (tmp_path / "a.urdf").write_text('type="continuous"'.join(urdf.rsplit('type="revolute"', 1)))

    def wrapped(t):
        return (3 + ramp(1, 3)(t) + np.pi) % (2 * np.pi) - np.pi

    arm = Arm(tmp_path, wrapped, command, changes=[f"task.urdf={tmp_path / 'a.urdf'}"])
    arm = arm.send(1, (2, wrapped(3))) if command == "trajectory" else arm.stream(wrapped, TIMES)
    assert_travel(arm.read(speed_scaling="1"), ramp(1, 3), joint=5)


@pytest.mark.parametrize(("reported", "end"), [(25, 3), (0.25, 3), (25, 1.5)])
def test_speed_scaling_slows_the_clock_of_a_controller_that_obeys_it(tmp_path, reported, end):
    arm = Arm(tmp_path, ramp(1, end)).send(1, (0.5, 0.5))
    topic, data = "/speed_scaling_state_broadcaster/speed_scaling", make.Cdr().put("d", reported)
    arm.recording.append((topic, "std_msgs/msg/Float64", arm.wall(0), data.done()))
    log = arm.read()
    assert_travel(log, ramp(1, end))
    assert f"{topic} shows speed scaling, down to 25%." in log.notes


def test_a_slowdown_without_the_topic_is_asked_about(tmp_path):
    arm = Arm(tmp_path, ramp(1, 3)).send(1, (0.5, 0.5))
    with pytest.raises(InputError, match=r"25% of the commanded speed.*speed_scaling:=0\.5"):
        arm.read()
    for given in ("0.25", "25%"):
        assert_travel(arm.read(speed_scaling=given), ramp(1, 3))
    assert_travel(arm.read(speed_scaling="1"), ramp(1, 1.5))
