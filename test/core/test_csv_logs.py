"""CSV files, as loggers, ROS tools and spreadsheets save them."""

import datetime

import numpy as np
import pytest

import drive_making as drive
from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from drive_making import ANGLES, BODY_TWIST, COMMANDS, POSITION, TIMES, TURN, assert_states, read

PLAIN = "time x y z roll pitch yaw vx vy vz wx wy wz cmd_vx cmd_vy cmd_vz cmd_wz"
VALUES = np.column_stack([TIMES, POSITION, ANGLES, BODY_TWIST, COMMANDS])
WRENCHES = np.random.default_rng(1).uniform(-5, 5, (200, 6))


def text_of(headings=PLAIN, rows=VALUES, mark=","):
    headings = headings.split() if isinstance(headings, str) else headings
    return "".join(mark.join(map(str, row)) + "\n" for row in [headings, *list(rows)])


def saved(tmp_path, text, name="log.csv"):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return tmp_path / name


def timed(heading, times):
    rows = [[time, *row[1:]] for time, row in zip(times, VALUES, strict=True)]
    return text_of([heading, *PLAIN.split()[1:]], rows)


def xyz(prefix, axes="xyz"):
    return [prefix + axis for axis in axes]


def with_commands(headings, values):
    return text_of([*PLAIN.split()[:13], *headings], np.hstack([VALUES[:, :13], values]))


FIRST = datetime.datetime(2024, 5, 17, 23, 59, 55, tzinfo=datetime.timezone.utc)
DATES = [FIRST + datetime.timedelta(seconds=time) for time in TIMES]
IN_DEGREES = VALUES * np.r_[1, 1, 1, 1, [180 / np.pi] * 3, 1, 1, 1, [180 / np.pi] * 3, 1, 1, 1, 1]
UNITS = "s m m m deg deg ° m/s m/s m/s deg/s deg/s °/s m/s m/s m/s rad/s"
FORMS = {
    "plain": text_of(),
    "excel": "\ufeffsep=;\r\n" + text_of(mark=";").replace(".", ",").replace("\n", "\r\n"),
    "utf-16": text_of(mark="\t").encode("utf-16"),
    "savetxt": "# " + text_of(mark=" "),
    "a title, and a cut": "Dive 3\nDate,2024-05-17\n\n" + text_of() + "10.0,1.5",
    "units": text_of(
        [
            f"{name.title()} ({unit})"
            for name, unit in zip(PLAIN.split(), UNITS.split(), strict=True)
        ],
        IN_DEGREES,
    ).encode("cp1252"),
    "a row of units": text_of(rows=[UNITS.split(), *IN_DEGREES]),
    "dashes, and no first values": text_of(rows=[["-"] * 17, [-1, *[""] * 16], *VALUES]),
    "bare degrees": text_of(rows=IN_DEGREES),
    "millimetres": text_of(PLAIN.replace(" x ", " x_mm "), VALUES * np.r_[1, 1000, [1] * 15]),
    "depth": text_of(PLAIN.replace(" z ", " depth "), VALUES * np.r_[1, 1, 1, -1, [1] * 13]),
    "ms": timed("timestamp", np.arange(200) * 50 + 7000),
    "unix ns": timed("t", np.arange(200) * 50_000_000 + 1_700_000_000 * 10**9),
    "iso": timed("Time", [date.isoformat() for date in DATES]),
    "time of day": timed("Time", [f"{date:%d.%m.%Y %T.%f}" for date in DATES]),
    "quaternions": text_of(
        PLAIN.replace("roll pitch yaw", "qw qx qy qz"),
        np.hstack([VALUES[:, :4], TURN.as_quat()[:, [3, 0, 1, 2]], VALUES[:, 7:]]),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_drive(tmp_path, form):
    log = read(saved(tmp_path, FORMS[form]))
    assert_states(log)
    assert log.command.values == pytest.approx(COMMANDS)
    assert not log.thrusts


@pytest.mark.parametrize("rates", ["absent", "zero"])
def test_velocities_and_rates_that_it_lacks_are_derived(tmp_path, rates):
    kept = np.r_[:7, 13:17] if rates == "absent" else np.r_[:7, 10:17]
    values = VALUES * np.r_[[1] * 10, 0, 0, 0, [1] * 4]
    log = read(saved(tmp_path, text_of(np.array(PLAIN.split())[kept], values[:, kept])))
    assert_states(log, 1e-3)
    assert sum("are derived" in note for note in log.notes) == 2


def test_plotjugglers_topics_each_have_rows_of_their_own(tmp_path):
    headings = [
        "__time",
        "/odom/header/stamp",
        *xyz("/odom/pose/pose/position/"),
        *xyz("/odom/pose/pose/orientation/", "xyzw"),
        *xyz("/odom/twist/twist/linear/"),
        *xyz("/odom/twist/twist/angular/"),
        *xyz("/cmd_vel/linear/"),
        *xyz("/cmd_vel/angular/"),
    ]
    rows = []
    states = np.hstack([POSITION, TURN.as_quat(), BODY_TWIST])
    for time, state, twist in zip(TIMES, states, drive.TWISTS, strict=True):
        wall = 1.7e9 + 2 * time  # A simulator at half of real time.
        rows += [[wall, 5 + time, *state, *[""] * 6], [wall + 0.02, *[""] * 14, *twist]]
    log = read(saved(tmp_path, text_of(headings, rows)))
    assert_states(log)
    assert log.command.times[:-1] == pytest.approx(TIMES[:-1] + 0.01, abs=1e-5)
    assert log.command.values == pytest.approx(COMMANDS)


def test_a_folder_from_rostopic_with_parts_that_repeat_and_a_wrench_in_ned(tmp_path):
    fields = ("position.", "orientation.", "velocity.", "angular_velocity.")
    headings = ["%time", *(name for field in fields for name in xyz(f"field.{field}"))]
    times = 1.7e18 + 1e9 * TIMES
    twists = BODY_TWIST * np.tile(drive.FLIP, 2)
    states = np.column_stack([times, drive.NED_POSITION, drive.NED_ANGLES, twists])
    saved(tmp_path, text_of(headings, states[np.r_[:50, 150:200, 50:150]]), "nav.csv")
    saved(tmp_path, text_of(headings, states[:100]), "nav_0.csv")
    saved(tmp_path, "", "nav_1.csv")
    headings = ["%time", *xyz("field.force."), *xyz("field.torque.")]
    saved(tmp_path, text_of(headings, np.column_stack([times, WRENCHES])), "wrench.csv")
    log = read(tmp_path, "plant.axes=ned")
    assert_states(log)
    assert drive.wrench_of(log) == pytest.approx(WRENCHES * np.tile(drive.FLIP, 2), abs=1e-6)


def test_a_wrench_in_the_world_frame_is_turned_into_the_bodys(tmp_path):
    in_world = np.hstack([TURN.apply(WRENCHES[:, :3]), TURN.apply(WRENCHES[:, 3:])])
    path = saved(tmp_path, with_commands(xyz("F") + xyz("M"), in_world))
    log = read(path, "plant.command_frame=world")
    assert drive.wrench_of(log) == pytest.approx(WRENCHES, abs=1e-6)


def test_a_files_name_tells_commands_from_measurements(tmp_path):
    saved(tmp_path, text_of(PLAIN.split()[:13], VALUES[:, :13]), "teleop_dive.csv")
    sent = text_of("t vx vy vz yaw_rate", np.column_stack([TIMES, COMMANDS]))
    saved(tmp_path, sent, "cmd_vel.csv")
    log = read(tmp_path)
    assert_states(log)
    assert log.command.values == pytest.approx(COMMANDS)


def test_remap_names_columns_and_their_units(tmp_path):
    headings = PLAIN.replace("time", "Zeit").replace("yaw", "Kurs") + " yaw"
    values = np.column_stack([VALUES * np.r_[[1] * 4, [180 / np.pi] * 3, [1] * 10], 0 * TIMES])
    log = read(saved(tmp_path, text_of(headings, values)), time="Zeit", yaw="Kurs[deg]")
    assert_states(log)


def test_pwm_follows_a_t200_on_the_channels_that_are_named(tmp_path):
    pulses = np.tile([1500, 1525, 1624, 1728, 1900, 1100, 1308, 1480, 1100], (200, 1))
    path = saved(tmp_path, with_commands([f"PWM{n}" for n in range(1, 10)], pulses))
    # Blue Robotics' table for 16 V, as shares of full thrust in each direction.
    shares = np.array([0, 0, 0.87 / 5.25, 2.22 / 5.25, 1, -1, -1.35 / 4.07, 0])
    assert read(path).command.values[0] / 40 == pytest.approx(shares, abs=0.02)
    swapped = read(path, channels="-5,2,3,4,1,6,7,8").command.values[0]
    assert swapped[[0, 4]] == pytest.approx([-40, 0])


@pytest.mark.parametrize(
    ("unit", "changes", "force"),
    [
        (" [N]", (), -0.5),
        ("", ("plant.command=thrusters",), -10),
        ("", ("plant.command=thrusters", "plant.thruster_unit=thrust"), -20),
    ],
)
def test_set_points_are_in_their_unit(tmp_path, unit, changes, force):
    text = with_commands([f"thruster_{n}{unit}" for n in range(8)], np.full((200, 8), -0.5))
    assert read(saved(tmp_path, text), *changes).command.values == pytest.approx(force)


THRUSTS = [f"thrust{n}" for n in range(1, 9)]
FAULTS = {
    r"no position \(x, y\); .*--remap x:=NAME.* lat, lon": text_of(PLAIN.replace("x y", "lat lon")),
    r"no heading \(yaw\)": text_of(PLAIN.replace("yaw", "Kurs")),
    r"no commands \(cmd_vz\)": text_of(PLAIN.replace("cmd_vz", "other")),
    "no thrusts, PWM, wrench or twist": text_of(PLAIN.split()[:13], VALUES[:, :13]),
    "no column of times": text_of(PLAIN.replace("time", "Zeit")),
    "x could be any of x, pos_x": text_of(PLAIN.replace("vx", "pos_x", 1)),
    r"x\[yd\]: is in 'yd'": text_of(PLAIN.replace(" x ", " x[yd] ")),
    "line 4: time: expected a number, got 'oops'": text_of().replace("\n0.1,", "\noops,"),
    "line 2: t: expected a time such as": timed("t", ["1/2/2024 10:00:00 PM"] * 200),
    "share each whole second": timed("t", [f"{date:%F %T}" for date in DATES]),
    "may be degrees or radians": text_of(rows=VALUES * np.r_[[1] * 6, 3, [1] * 10]),
    "starts again": text_of(rows=[*VALUES, *(VALUES + np.eye(17)[1])]),
    "set plant.axes: ned": text_of(PLAIN.replace("x y z", "north east down")),
    "expected a row of column names": text_of().partition("\n")[2],
    "has 6 channels, but .* 8 thrusters": with_commands(THRUSTS[:6], WRENCHES),
    "set plant.command: thrusters": with_commands(THRUSTS, np.full((200, 8), 0.5)),
}


@pytest.mark.parametrize("message", FAULTS, ids=range(len(FAULTS)))
def test_a_file_that_will_not_do_says_why(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, FAULTS[message]))


def test_two_drives_in_a_folder_are_not_shuffled_into_one(tmp_path):
    saved(tmp_path, text_of(), "a.csv")
    saved(tmp_path, text_of(rows=VALUES + np.eye(17)[1]), "b.csv")
    with pytest.raises(InputError, match="give two drives as two logs"):
        read(tmp_path)


def test_forces_need_a_data_sheet(tmp_path):
    with pytest.raises(InputError, match=r"task\.name: vehicle"):
        read(saved(tmp_path, with_commands(xyz("f") + xyz("t"), WRENCHES)), mission="auv")


def test_an_arms_columns_are_named_after_its_joints(tmp_path):
    joints = load_mission("arm").robot_task.axes.names
    angles, rates = np.outer(TIMES, [0.1, 0.2, 0.3]), np.tile([0.1, 0.2, 0.3], (200, 1))
    headings = ["t", *(f"{j} [deg]" for j in joints), *(f"cmd_{j}" for j in joints)]
    path = saved(tmp_path, text_of(headings, np.column_stack([TIMES, np.degrees(angles), rates])))
    log = read(path, mission="arm")
    assert log.state.values == pytest.approx(np.hstack([angles, rates]))
    assert log.command.values == pytest.approx(rates)
