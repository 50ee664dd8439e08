"""Make bags as recorders leave them, with none of the code that reads them.

A recording is a list of (topic, type, nanoseconds, serialised message).
"""

import sqlite3
import struct
import zlib
from contextlib import closing

import numpy as np

from dps_ros.logs.libraries import zstd

START = 1_700_000_000 * 10**9
STEP = 20_000_000
ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"
JOINT_STATE = "sensor_msgs/msg/JointState"
MULTI_ARRAY = "std_msgs/msg/Float64MultiArray"


class Cdr:
    """A message in the making, field by field."""

    def __init__(self, order="<"):
        self.order = order
        self.body = b""

    def put(self, code, *values):
        if values:
            self.body += bytes(-len(self.body) % struct.calcsize(code))
            self.body += struct.pack(f"{self.order}{len(values)}{code}", *values)
        return self

    def text(self, text):
        self.put("I", len(text) + 1).body += text.encode() + b"\0"
        return self

    def header(self, stamp, frame=""):
        return self.put("i", *divmod(stamp, 10**9)).text(frame)

    def sequence(self, values):
        return self.put("I", len(values)).put("d", *values)

    def done(self):
        return bytes([0, self.order == "<", 0, 0]) + self.body


def odometry(time, values, topic="/odom", stamp=0, frames=("map", "base_link"), order="<"):
    message = Cdr(order).header(stamp, frames[0]).text(frames[1])
    message.put("d", *values[:7], *[0.5] * 36, *values[7:], *[0.5] * 36)
    return topic, ODOMETRY, time, message.done()


def twist(time, values, topic="/cmd_vel", stamp=None):
    """A TwistStamped if it has a stamp."""
    message = Cdr() if stamp is None else Cdr().header(stamp)
    return topic, TWIST if stamp is None else TWIST_STAMPED, time, message.put("d", *values).done()


def joint_state(time, names, positions, velocities, topic="/joint_states"):
    message = Cdr().header(time).put("I", len(names))
    for name in names:
        message.text(name)
    message.sequence(positions).sequence(velocities).sequence([])
    return topic, JOINT_STATE, time, message.done()


def multi_array(time, values, topic="/forward_velocity_controller/commands"):
    return topic, MULTI_ARRAY, time, Cdr().put("I", 0, 0).sequence(values).done()


def trajectory(time, names, points, stamp=0):
    """Each point is its seconds from the start, its positions, and any of their derivatives."""
    message = Cdr().header(stamp).put("I", len(names))
    for name in names:
        message.text(name)
    message.put("I", len(points))
    for due, *fields in points:
        for field in [*fields, [], [], []][:4]:
            message.sequence(field)
        message.put("i", *divmod(round(1e9 * due), 10**9))
    topic = "/joint_trajectory_controller/joint_trajectory"
    return topic, "trajectory_msgs/msg/JointTrajectory", time, message.done()


def drive(count):
    """A recording at 50 Hz, with its states and commands. They are random, so compress badly."""
    states, commands = np.hsplit(np.random.default_rng(0).normal(size=(count, 19)), [13])
    recording = []
    for index in range(count):
        time = START + index * STEP
        recording.append(odometry(time, states[index], stamp=time - 3_000_000))
        recording.append(twist(time + 5_000_000, commands[index]))
    return recording, states, commands


def _string(text):
    return struct.pack("<I", len(text)) + text.encode()


def _record(opcode, *parts):
    body = b"".join(parts)
    return struct.pack("<BQ", opcode, len(body)) + body


def _chunk(records, compression):
    data = b"".join(records)
    import lz4.frame

    packed = {"": bytes, "zstd": zstd().compress, "lz4": lz4.frame.compress}[compression](data)
    start = struct.pack("<QQQI", 0, 0, len(data), zlib.crc32(data))
    return _record(6, start, _string(compression), struct.pack("<Q", len(packed)), packed)


def write_mcap(path, recording, compression="", chunk=100, profile="ros2"):
    """With no definitions and no summary. `chunk` is a number of records, or 0 for no chunks."""
    channels, records = {}, []
    for topic, kind, time, data in recording:
        if (topic, kind) not in channels:
            number = channels[topic, kind] = struct.pack("<H", len(channels) + 1)
            records.append(_record(3, number, _string(kind), _string(""), _string("")))
            records.append(_record(4, number, number, _string(topic), _string("cdr"), bytes(4)))
        records.append(_record(5, channels[topic, kind], struct.pack("<IQQ", 0, time, 1), data))
    if chunk:
        starts = range(0, len(records), chunk)
        records = [_chunk(records[start : start + chunk], compression) for start in starts]
    header, end = _record(1, _string(profile), _string("")), _record(15, bytes(4))
    magic = b"\x89MCAP0\r\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join([magic, header, *records, end, _record(2, bytes(20)), magic]))
    return path


def open_db3(path, journal="MEMORY"):
    """An empty database with Foxy's tables, which hold no definitions."""
    path.parent.mkdir(parents=True, exist_ok=True)
    connection = sqlite3.connect(path)
    connection.executescript(f"""
        PRAGMA synchronous = OFF;
        PRAGMA journal_mode = {journal};
        CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT,
                            serialization_format TEXT, offered_qos_profiles TEXT);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER,
                              data BLOB);
        CREATE INDEX timestamp_idx ON messages(timestamp);
    """)
    return connection


def insert(connection, recording):
    """An entry whose message is None declares its topic and no more."""
    numbers = {}
    for topic, kind, time, data in recording:
        if (topic, kind) not in numbers:
            query = "INSERT INTO topics VALUES(NULL, ?, ?, 'cdr', '')"
            numbers[topic, kind] = connection.execute(query, (topic, kind)).lastrowid
        if data is not None:
            query = "INSERT INTO messages VALUES(NULL, ?, ?, ?)"
            connection.execute(query, (numbers[topic, kind], time, data))
    connection.commit()


def write_db3(path, recording, journal="MEMORY"):
    with closing(open_db3(path, journal)) as connection:
        insert(connection, recording)
    return path


def write_folder(path, recording, storage="MCAP", compression="NONE"):
    """As Jazzy records: with metadata.yaml and definitions, and for MCAP a summary."""
    from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store, connections = get_typestore(Stores.ROS2_JAZZY), {}
    writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        for topic, kind, time, data in recording:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], time, data)
    return path


def compress(path):
    """Replace the file, as compression by file does."""
    packed = path.with_name(path.name + ".zstd")
    packed.write_bytes(zstd().compress(path.read_bytes()))
    path.unlink()
    return packed


def cut(path, share):
    """Keep only the first share of the file's bytes."""
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share)])
    return path
