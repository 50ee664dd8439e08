import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from bag_checks import COMMANDS, JOINTS, LONG, SHORT, STATES, assert_drive, refusal

import bag_making as make
from bag_making import START, STEP
from dps_ros.logs import (
    is_bag,
    read_arm_log,
    read_vehicle_log,
)

WRITERS = {"mcap": make.write_mcap, "db3": make.write_db3}
both_storages = pytest.mark.parametrize("suffix", WRITERS)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *((s, c) for s in ("MCAP", "SQLITE3") for c in ("NONE", "FILE", "MESSAGE")),
        ("MCAP", "STORAGE"),
    ],
)
def test_a_bag_is_read_by_its_folder_its_metadata_or_its_file(tmp_path, storage, compression):
    bag = make.write_folder(tmp_path / "bag", SHORT, storage, compression)
    before = contents(bag)
    for path in (bag, *bag.iterdir()):
        assert is_bag(path)
        log = read_vehicle_log(path)
        assert_drive(log)
        assert log.notes == ("Read the odometry from /odom and the commands from /cmd_vel.",)
    assert contents(bag) == before


@pytest.mark.parametrize(("compression", "chunk"), [("", 0), ("", 7), ("zstd", 7), ("lz4", 7)])
def test_mcap_needs_no_definitions_or_summary(tmp_path, compression, chunk):
    log = read_vehicle_log(make.write_mcap(tmp_path / "a.mcap", SHORT, compression, chunk))
    assert_drive(log)
    assert len(log.notes) == 1


def test_a_foxy_bag_in_an_oddly_named_folder_is_left_alone(tmp_path):
    bag = make.write_db3(tmp_path / "dive #2? 50%" / "a.db3", SHORT, "WAL").parent
    (bag / "._a.db3").write_bytes(b"from macOS")
    before = contents(bag)
    assert_drive(read_vehicle_log(bag))
    assert contents(bag) == before


@both_storages
def test_split_files_are_ordered_by_time(tmp_path, suffix):
    for index in range(12):
        WRITERS[suffix](tmp_path / f"a_{11 - index}.{suffix}", SHORT[10 * index :][:10])
    assert_drive(read_vehicle_log(tmp_path))


def test_messages_of_one_time_keep_the_order_of_the_splits(tmp_path):
    for index in (2, 10):
        recording = [SHORT[0], make.twist(START, [index] * 6)]
        make.write_mcap(tmp_path / f"a_{index}.mcap", recording)
    assert read_vehicle_log(tmp_path).command.values[:, 0].tolist() == [2, 10]


@pytest.mark.parametrize("text", ["", "{[", "relative_file_paths:\n  - a_0.db3\n"])
def test_empty_or_stale_metadata_does_not_matter(tmp_path, text):
    make.write_db3(tmp_path / "a_0.db3", SHORT[:50])
    make.write_db3(tmp_path / "a_1.db3", SHORT[50:])
    (tmp_path / "metadata.yaml").write_text(text)
    log = read_vehicle_log(tmp_path)
    assert_drive(log)
    assert len(log.notes) == 1


def test_lost_and_empty_splits_are_noted(tmp_path):
    make.write_mcap(tmp_path / "a_0.mcap", SHORT)
    (tmp_path / "a_1.mcap").touch()
    (tmp_path / "metadata.yaml").write_text("relative_file_paths:\n- a_0.mcap\n- a/a_2.mcap\n")
    log = read_vehicle_log(tmp_path)
    assert_drive(log)
    assert log.notes[1:] == (
        "The file a_2.mcap is listed in metadata.yaml but is missing.",
        "The file a_1.mcap is empty.",
    )


@pytest.mark.parametrize("shares", [(1, 1), (0.5, 1), (1, 0.5)])
def test_of_a_file_in_both_forms_the_fuller_is_read(tmp_path, shares):
    make.cut(make.compress(make.write_db3(tmp_path / "a.db3", SHORT)), shares[0])
    make.cut(make.write_db3(tmp_path / "a.db3", SHORT), shares[1])
    assert_drive(read_vehicle_log(tmp_path))


@pytest.mark.parametrize(("suffix", "tool"), [("mcap", "mcap recover"), ("db3", ".recover")])
@pytest.mark.parametrize("pack", [Path, make.compress])
def test_a_cut_file_names_its_tool_and_the_splits_before_it_are_used(tmp_path, suffix, tool, pack):
    cut = make.cut(pack(WRITERS[suffix](tmp_path / f"a_1.{suffix}", LONG[120:2000])), 0.6)
    assert tool in refusal(cut)
    pack(WRITERS[suffix](tmp_path / f"a_0.{suffix}", SHORT))
    log = read_vehicle_log(tmp_path)
    assert_drive(log)
    assert f"{cut.name} is cut off" in log.notes[1]
    assert tool in log.notes[1]


def test_a_chunk_that_fails_its_checksum_is_not_believed(tmp_path):
    path = make.write_mcap(tmp_path / "a.mcap", SHORT, chunk=24)
    path.write_bytes(path.read_bytes().replace(STATES[3, 0].tobytes(), bytes(8)))
    assert "mcap recover a.mcap" in refusal(path)


def test_a_leftover_write_ahead_log_is_read_and_left_alone(tmp_path):
    with closing(make.open_db3(tmp_path / "live" / "a.db3", "WAL")) as connection:
        make.insert(connection, SHORT)
        bag = shutil.copytree(tmp_path / "live", tmp_path / "crashed")
    before = contents(bag)
    assert_drive(read_vehicle_log(bag))
    assert contents(bag) == before


@both_storages
def test_images_and_custom_types_do_not_matter(tmp_path, suffix):
    image = ("/camera", "sensor_msgs/msg/Image", START - 10**9, b"\x0d" * 500_000)
    others = [image, ("/sonar", "acme/msg/Ping", START, b"?")]
    path = WRITERS[suffix](tmp_path / f"a.{suffix}", [*others, *SHORT, image])
    log = read_vehicle_log(path)
    assert_drive(log)
    assert len(log.notes) == 1


def test_stamps_frames_and_byte_orders(tmp_path):
    recording = [
        make.twist(START, COMMANDS[0], stamp=0),
        make.twist(START + STEP, COMMANDS[1], stamp=START - STEP),
        make.odometry(START + STEP, STATES[0], order=">", frames=("odom", "hull")),
        make.odometry(START + 2 * STEP, STATES[1], stamp=5 * 10**9),
    ]
    log = read_vehicle_log(make.write_db3(tmp_path / "a.db3", recording))
    assert log.command.stamps.tolist() == [0, -0.02]
    assert log.state.stamps.tolist() == [0.02, 5 - START / 10**9]
    assert np.array_equal(log.state.values, STATES[:2])
    assert np.array_equal(log.command.values, COMMANDS[:2])
    assert "odom to hull, map to base_link" in log.notes[1]


def test_bad_messages_are_counted_and_left_out(tmp_path):
    bad = [
        make.odometry(START - STEP, [np.nan] * 13),
        make.twist(START, [np.inf] * 6),
        *(("/odom", make.ODOMETRY, START, d) for d in (b"", SHORT[0][3][:99], b"\x28\xb5\x2f\xfd")),
    ]
    log = read_vehicle_log(make.write_db3(tmp_path / "a.db3", bad + SHORT))
    assert_drive(log)
    assert log.notes[1:] == (
        "Left out 3 of the 64 messages on /odom: those that are unreadable.",
        "Left out 1 of the 64 messages on /odom: those that have values that are not finite.",
        "Left out 1 of the 61 messages on /cmd_vel: those that have values that are not finite.",
    )


def with_topics(tmp_path, commands, states=("/odom",)):
    recording = [
        ("/empty/cmd_vel", make.TWIST, 0, None),
        *(make.odometry(START, STATES[0], topic) for topic in states),
        *(make.twist(START, COMMANDS[0], topic, stamp=START) for topic in commands),
    ]
    return make.write_db3(tmp_path / "a.db3", recording)


@pytest.mark.parametrize(
    "topics",
    [
        ["/thrust"],
        ["/base_cmd_vel"],
        ["/auv/cmd_vel", "/teleop", "/base_cmd_vel"],
        ["/thrust", "/auv/base_cmd_vel"],
        ["/thrust", "/dvl/twist", "/mavros/local_position/velocity_body"],
        ["/dvl_rig/cmd_vel"],
    ],
)
def test_the_command_topic_is_chosen_by_name(tmp_path, topics):
    log = read_vehicle_log(with_topics(tmp_path, topics, ["/truth", "/auv/odom"]))
    assert (log.state.topic, log.command.topic) == ("/auv/odom", topics[0])


@pytest.mark.parametrize(
    "topics", [["/a/cmd_vel", "/b/cmd_vel"], ["/a", "/b"], ["/dvl"], ["/mavros/velocity_local"]]
)
def test_a_doubtful_command_topic_is_left_to_the_user(tmp_path, topics):
    path = with_topics(tmp_path, topics)
    message = refusal(path)
    assert all(word in message for word in [*topics, "`--remap cmd_vel:=TOPIC`"])
    for given in (topics[-1], topics[-1][1:]):
        assert read_vehicle_log(path, command_topic=given).command.topic == topics[-1]


def test_what_is_missing_is_named_with_what_is_there(tmp_path):
    path = with_topics(tmp_path, [], ["/a", "/b"])
    assert "(/a, /b); choose with `--remap odom:=TOPIC`" in refusal(path)
    assert "has no commands" in refusal(path, "a")
    assert f"on /c; it holds /a ({make.ODOMETRY}), /b" in refusal(path, "c")
    assert "has no joint states" in refusal(path, JOINTS, read=read_arm_log)
    assert "holds no messages" in refusal(make.write_mcap(tmp_path / "a.mcap", []))


ARM = [
    make.joint_state(START, ["elbow", "wrist", "shoulder"], [1, 2, 3], [4, 5, 6]),
    make.joint_state(START + 1, ["finger"], [9], []),
    make.joint_state(START + 1, ["finger"], [9], [9], "/gripper/joint_states"),
    make.multi_array(START + STEP, [7, 8]),
    make.multi_array(START + STEP, [9], "/gripper/commands"),
    make.joint_state(START + 2 * STEP, JOINTS, [1, 2], [3, 4]),
]


@pytest.mark.parametrize("velocity", [[], [np.nan]])
def test_joints_are_gathered_from_separate_messages_and_get_velocities(tmp_path, velocity):
    recording = [ARM[3]] + [
        make.joint_state(
            START + i * STEP, [JOINTS[i % 2]], [(1 + i % 2) * i * STEP / 1e9], velocity
        )
        for i in range(20)
    ]
    state = read_arm_log(make.write_db3(tmp_path / "a.db3", recording), JOINTS).state
    assert state.values[:, 2:] == pytest.approx(np.tile([1, 2], (20, 1)))
    assert state.values[1:-1, :2] == pytest.approx(np.outer(state.times[1:-1], [1, 2]))


def test_an_arm_is_told_from_its_gripper(tmp_path):
    log = read_arm_log(make.write_mcap(tmp_path / "a.mcap", ARM), JOINTS)
    assert log.state.values.tolist() == [[3, 1, 6, 4], [1, 2, 3, 4]]
    assert (log.state.times.tolist(), log.state.names) == ([0, 0.04], JOINTS)
    assert (log.command.times.tolist(), log.command.values.tolist()) == ([0.02], [[7, 8]])


@pytest.mark.parametrize(
    ("recording", "words"),
    [
        (ARM[2:4], "are about finger, not shoulder, elbow"),
        ([ARM[3], make.joint_state(START, JOINTS, [], [1, 2])], "lack the joints' positions"),
        ([ARM[3], make.joint_state(START, ["elbow"], [1], [])], "position for the joint shoulder"),
        (ARM[4:], "have a length of 1, not 2"),
        ([*ARM, make.multi_array(START, [1, 2], "/a/commands")], "controller/commands:=TOPIC"),
        ([*ARM, ("/a/joint_states", *ARM[0][1:])], "--remap joint_states:=TOPIC"),
    ],
)
def test_an_arm_bag_that_will_not_do_says_why(tmp_path, recording, words):
    path = make.write_db3(tmp_path / "a.db3", recording)
    assert words in refusal(path, JOINTS, read=read_arm_log)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.bag", b"#ROSBAG V2.0\n", "rosbag reindex"),
        ("a.csv", b"1,2\n", "is not a log"),
        ("metadata.yaml", b"", "no .mcap or .db3"),
        ("a.mcap", b"", "is empty"),
        ("a.mcap", b"garbage" * 99, "mcap recover"),
        ("a.mcap", b"\x89MCAP0\r\n\x01", "cut off"),
        ("a.db3", b"garbage" * 99, ".recover"),
        ("a.db3", b"SQLite format 3\0\x10", "cut off"),
        ("a.mcap.zstd", b"garbage", "mcap recover"),
        ("a.db3.zstd", b"garbage", ".recover"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_in_a_sentence(tmp_path, name, data, words):
    (tmp_path / name).write_bytes(data)
    assert words in refusal(tmp_path / name)
    assert is_bag(tmp_path / name) == is_bag(tmp_path) == (name not in ("a.csv", "metadata.yaml"))
    refusal(tmp_path)


def test_other_things_are_refused_in_a_sentence(tmp_path):
    assert not is_bag(tmp_path / "none.mcap")
    assert "No such file" in refusal(tmp_path / "none.mcap")
    assert "not ros2" in refusal(make.write_mcap(tmp_path / "a.mcap", SHORT, profile="ros1"))
    with closing(sqlite3.connect(tmp_path / "a.db3")) as connection:
        connection.execute("CREATE TABLE other(x)")
    assert "missing tables" in refusal(tmp_path / "a.db3")


def test_without_rosbags_the_extra_is_named(tmp_path):
    code = (
        "import pathlib, sys; sys.modules['rosbags'] = None; import dps_ros.logs;"
        "dps_ros.logs.read_vehicle_log(pathlib.Path('a'))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=60
    )
    assert "InputError: a: " in result.stderr
    assert "pip install '.[bags]'" in result.stderr
