"""A vehicle's bags from ROS 1 and 2, with the state on two topics and with other commands."""

import numpy as np
import pytest

import bag_making as make
import drive_making as drive
from dps_ros.errors import InputError
from drive_making import BODY_TWIST, COMMANDS, POSITION, TIMES, TURN, TWISTS, assert_states, read

pytest.importorskip("rosbags")
CLOCK = (make.START + np.arange(200) * 50_000_000).tolist()
POSES = np.hstack([POSITION, TURN.as_quat()])


def topic(name, kind, rows, write):
    return [
        (name, kind, time, write(make.Cdr(), time, row).done())
        for time, row in zip(CLOCK, np.asarray(rows).tolist(), strict=True)
    ]


def stamped(name, kind, rows, frame="map"):
    kind = f"geometry_msgs/msg/{kind}Stamped"
    return topic(name, kind, rows, lambda m, time, row: m.header(time, frame).put("d", *row))


ODOM = [
    make.odometry(time, values, stamp=time)
    for time, values in zip(CLOCK, np.hstack([POSES, BODY_TWIST]), strict=True)
]
POSE = stamped("/mavros/local_position/pose", "Pose", POSES)
SENT = [make.twist(time, values) for time, values in zip(CLOCK, TWISTS, strict=True)]


def bag(tmp_path, *topics):
    recording = sorted((one for messages in topics for one in messages), key=lambda one: one[2])
    return make.write_mcap(tmp_path / "a.mcap", recording)


@pytest.mark.parametrize("changes", [(), ("plant.state=pose_and_twist",)])
def test_the_state_may_be_on_two_topics(tmp_path, changes):
    twist = stamped("/nav/velocity", "Twist", BODY_TWIST, "base_link")[::2]
    others = [stamped("/goal_pose", "Pose", POSES[::-1])]
    others += [[make.odometry(CLOCK[0], np.eye(13)[6])]] * len(changes)
    log = read(bag(tmp_path, POSE, twist, SENT, *others), *changes)
    assert_states(log, 1e-3)
    assert log.command.values == pytest.approx(COMMANDS)
    assert not any("derived" in note for note in log.notes)


def test_a_pose_alone_will_do_and_one_twist_is_the_command(tmp_path):
    log = read(bag(tmp_path, POSE, [("/rov/twist", *one[1:]) for one in SENT]))
    assert_states(log, 1e-3)
    assert log.command.values == pytest.approx(COMMANDS)


def test_a_wrench_is_allocated_unless_there_are_velocities(tmp_path):
    wrench, felt = (stamped(name, "Wrench", TWISTS) for name in ("/demand", "/ft_sensor"))
    assert drive.wrench_of(read(bag(tmp_path, ODOM, wrench, felt))) == pytest.approx(
        TWISTS, abs=1e-6
    )
    path = bag(tmp_path, ODOM, wrench, SENT)
    assert not read(path).thrusts
    assert read(path, wrench="/demand").thrusts


def test_mavros_gives_pwm(tmp_path):
    rows = [[1900, 1100, *[1500] * 6, 1100, 0]] * 200
    outputs = topic(
        "/mavros/rc/out",
        "mavros_msgs/msg/RCOut",
        rows,
        lambda m, time, row: m.header(time).put("I", len(row)).put("H", *row),
    )
    assert read(bag(tmp_path, ODOM, outputs)).command.values[0].tolist() == [40, -40, *[0] * 6]


def test_each_thruster_may_have_a_topic(tmp_path):
    names, forces = [f"t{n}" for n in range(8)], np.add.outer(TIMES, np.arange(8))
    topics = [
        topic(f"/{name}", "std_msgs/msg/Float64", rows, lambda m, _, row: m.put("d", row))
        for name, rows in zip(names, forces.T, strict=True)
    ]
    wiring = "command=thrusters", "thruster_unit=newtons", f"thruster_topics={names}"
    log = read(bag(tmp_path, ODOM, SENT, *topics[::-1]), *(f"plant.{key}" for key in wiring))
    assert log.command.values == pytest.approx(forces)


@pytest.mark.parametrize(
    ("topics", "message"),
    [([SENT], "has no position: .* it holds /cmd_vel"), ([ODOM], "has no commands: .*holds /odom")],
)
def test_a_bag_that_holds_too_little_says_what_is_missing(tmp_path, topics, message):
    with pytest.raises(InputError, match=message):
        read(bag(tmp_path, *topics))


def test_a_ros_1_bag_reads_like_a_ros_2_bag(tmp_path):
    from rosbags.rosbag1 import Writer
    from rosbags.typesys import Stores, get_typestore

    old, new = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
    with Writer(path := tmp_path / "a.bag") as writer:
        for messages in (ODOM, SENT):
            connection = writer.add_connection(*messages[0][:2], typestore=old)
            for _, kind, time, data in messages:
                writer.write(connection, time, new.cdr_to_ros1(data, kind))
    log = read(path)
    assert_states(log)
    assert log.command.values == pytest.approx(COMMANDS)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="rosbag reindex"):
        read(path)
