import json
from pathlib import Path

import numpy as np
import pytest

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from support import stored

TIMES = np.linspace(0, 4, 41)
SHARES = 3 * (TIMES / 4) ** 2 - 2 * (TIMES / 4) ** 3
OVER_THE_WALL = np.column_stack(
    [TIMES, 2 * SHARES - 1, 0.25 + 0.7 * np.sin(np.pi * SHARES), np.full(41, -0.8)]
).round(4)
CSV = "time,turntable,shoulder,elbow\n" + "".join(
    ",".join(map(str, row)) + "\n" for row in OVER_THE_WALL
)


def episode(mission, theta):
    return mission.task.run(
        mission.policy, Trial(theta), mission.plant_world.conditions, mission.rng("test")
    )


def with_demonstration(tmp_path, text, encoding="utf-8"):
    (tmp_path / "shown.csv").write_bytes(text.encode(encoding))
    return load_mission(
        "arm", ["policy.name=dmp", f"policy.demonstration={tmp_path / 'shown.csv'}"]
    )


@pytest.mark.parametrize("name", ["linear", "rbf", "mlp"])
def test_zero_parameters_are_no_correction(name):
    mission = load_mission("auv", [f"policy.name={name}"])
    assert not episode(mission, np.zeros(mission.policy.size)).trace["correction"].any()


@pytest.mark.slow
@pytest.mark.parametrize("robot", ["auv", "arm"])
@pytest.mark.parametrize("name", ["rbf", "dmp", "mlp"])
@pytest.mark.long
def test_each_policy_solves_each_robot(dps, no_report, robot, name):
    changes = (
        f"policy.name={name}",
        "global.mutation=true",
        "global.episodes=3000",
        "online.episodes=60",
    )
    dps("learn", robot, "--out", "run", "--set", *changes)
    summary = stored("run", "summary")
    assert summary["baseline_reward"] < -1
    assert summary["final_reward"] > 2  # Seconds at the target, less the costs.


def test_the_network_computes_what_its_layout_says():
    policy = load_mission("auv", ["policy.name=mlp", "policy.units=2"]).policy
    theta, seen = np.linspace(-1, 1, 20), np.arange(6) / 6
    hidden = np.sin(np.arange(1, 15) ** 2).reshape(2, 7) / 7**0.5 + theta[6:].reshape(2, 7)
    expected = theta[:6].reshape(3, 2) @ np.tanh(hidden @ np.append(seen, 1))
    assert policy.law(Trial(theta)).act(0, seen) == pytest.approx(expected)


def test_a_radial_basis_function_acts_at_its_own_time():
    policy = load_mission("auv", ["policy.name=rbf", "policy.functions=3"]).policy
    actions = policy.law(Trial(np.eye(9)[4])).feedforward
    assert actions[:, 1].argmax() in (119, 120)
    assert not actions[:, [0, 2]].any()


def test_a_dmp_begins_as_a_minimum_jerk_movement_and_always_ends_at_the_goal():
    policy = load_mission("arm", ["policy.name=dmp", "policy.duration=2"]).policy
    shares = np.minimum(np.arange(121) / 40, 1)
    expected = 2 * shares**3 * (10 - 15 * shares + 6 * shares**2) - 1
    assert policy.movement(Trial(np.zeros(30))).position[:, 0] == pytest.approx(expected, abs=0.03)
    wild = policy.movement(Trial(np.random.default_rng(0).normal(size=30)))
    assert wild.position[-1] == pytest.approx([1, 0.25, -0.8], abs=1e-3)


def test_the_arm_follows_a_demonstration_over_the_wall(tmp_path):
    result = episode(with_demonstration(tmp_path, CSV), np.zeros(30))
    assert result.success
    assert result.trace["state"][:81:2, :3] == pytest.approx(OVER_THE_WALL[:, 1:], abs=0.1)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CSV.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        (f"Démonstration\n\n{CSV}\n\n".replace(",", "\t"), "utf-16"),
        (CSV.split("\n", 1)[1].replace(",", ", "), "cp1252"),
    ],
    ids=["semicolons", "tabs and a title", "no header"],
)
def test_demonstrations_as_spreadsheets_save_them(tmp_path, text, encoding):
    rows = with_demonstration(tmp_path, text, encoding).document["policy"]["demonstration"]
    assert rows == OVER_THE_WALL.tolist()


@pytest.mark.parametrize("note", ['"up,\nand; over"', '"a ""b""\n\n1,2,3,4\n"', '5" high'])
def test_a_quoted_cell_may_hold_line_breaks_and_delimiters(tmp_path, note):
    header, *rows = CSV.strip().split("\n")
    text = "\n".join([f'{header},"my\nnote"', *(f"{row},{note}" for row in rows)])
    read = with_demonstration(tmp_path, text).document["policy"]["demonstration"]
    assert read == OVER_THE_WALL.tolist()
    line = 3 + 3 * (1 + note.count("\n"))
    with pytest.raises(InputError, match=f"line {line}: time: expected a number"):
        with_demonstration(tmp_path, text.replace("\n0.3,", "\nx,"))


def table(header, row):
    return "\n".join([header, *(row(*values) for values in OVER_THE_WALL.tolist())])


def stamp(seconds):
    return "{},{}".format(*divmod(1_700_000_000 * 10**9 + round(seconds * 1e9), 10**9))


@pytest.mark.parametrize(
    "text",
    [
        table("elbow,time,Turntable,shoulder", lambda t, a, b, c: f"{c},{t},{a},{b}"),
        table("t,note,turntable,shoulder,elbow,who", lambda t, a, b, c: f"{t},slow,{a},{b},{c},"),
        table("", lambda t, a, b, c: f"{t},arm,{a},{b},{c}"),
        table("# time,elbow,turntable,shoulder", lambda t, a, b, c: f"{t},{c},{a},{b}"),
        table(
            "time,turntable,shoulder,elbow\nms,-,[rad],",
            lambda t, *q: ",".join(map(str, [1e3 * t, *q])),
        ),
        table("time,ur_elbow,ur_turntable,ur_shoulder", lambda t, a, b, c: f"{t},{c},{a},{b}"),
        table(
            "lap,n,phase,time,elbow,shoulder,turntable",
            lambda t, a, b, c: f"0,0,go,{t},{c},{b},{a}",
        ),
        table(
            "",
            lambda t, a, b, c: f"{stamp(t)},,turntable,shoulder,{a},{b}\n{stamp(t)},,elbow,{c}",
        ),
        table("time,q1,q2,q3", lambda t, a, b, c: f"{t},{a},{b},{c}"),
        table(
            "Time [ms],shoulder/velocity,shoulder/position,elbow (deg),turntable_pos",
            lambda t, a, b, c: f"{1000 * t},9,{b},{np.degrees(c)},{a}",
        ),
        table(
            "",
            lambda t, a, b, c: (
                f"{stamp(t)},,elbow,wrist,turntable,shoulder,{c},7.0,{a},{b},0.1,0,0,0\n"
                f"{stamp(t)},,left,right,0.0,0.0"
            ),
        ),
    ],
    ids=[
        "reordered",
        "text columns",
        "text without a header",
        "a comment for a header",
        "a row of units",
        "names with a prefix",
        "rows that begin as an echo does",
        "an echo of separate messages",
        "other names",
        "units",
        "an echo",
    ],
)
def test_a_demonstrations_columns_are_read_by_name(tmp_path, text):
    rows = with_demonstration(tmp_path, text).document["policy"]["demonstration"]
    assert np.array(rows) == pytest.approx(OVER_THE_WALL)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("", "{stamp},odom,base_link,{x},{y},{z},0.0,0.0,0.0,1.0"),
        ("sec,nanosec,posZ,posY,posX", "{stamp},{z},{y},{x}"),
        ("", "{stamp},map,{x},{y},{z},0.0,0.0,0.0,1.0"),
        (
            "header.stamp.sec,header.stamp.nanosec,pose.orientation.x,pose.position.x,pose.position.y,pose.position.z",
            "{stamp},0.5,{x},{y},{z}",
        ),
    ],
    ids=["Odometry", "posX", "PoseStamped", "with the message's names"],
)
def test_a_vehicles_demonstration_from_a_topic(tmp_path, header, line):
    path = np.outer(SHARES, [4, 1, -4.8])
    lines = (
        line.format(stamp=stamp(t), x=x, y=y, z=z) for t, (x, y, z) in zip(TIMES, path, strict=True)
    )
    (tmp_path / "shown.csv").write_text("\n".join([header, *lines]))
    mission = load_mission("auv", ["policy.name=dmp", f"policy.demonstration={tmp_path}/shown.csv"])
    rows = np.array(mission.document["policy"]["demonstration"])
    assert rows - [rows[0, 0], 0, 0, 0] == pytest.approx(np.column_stack([TIMES, path]), abs=1e-6)


def test_a_noisy_round_trip_is_followed():
    times = np.linspace(0, 20, 101)
    away = np.sin(np.pi * times / 20) ** 2
    path = (
        np.outer(away, [1.5, 0.5, -0.5]) + np.outer(times / 20, [0.02, 0, 0]) + np.array([0, 0, -1])
    )
    shown = np.column_stack([times, path + np.random.default_rng(0).normal(0, 0.005, path.shape)])
    changes = ["task.start=[0, 0, -1]", "task.target=[0.02, 0, -1]", "policy.name=dmp"]
    mission = load_mission("auv", [*changes, f"policy.demonstration={shown.tolist()}"])
    assert episode(mission, np.zeros(30)).trace["state"][:201:2, :3] == pytest.approx(path, abs=0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("0.3,", "x,"), "line 5: time: expected a number"),
        (CSV.replace("0.3,", ""), "line 5: elbow: expected a number"),
        (CSV.replace("\n0.0,", "\nN/A,"), "line 2: time: expected a number"),
        (CSV.replace("0.3,", "0.1,"), "must increase"),
        (CSV.replace("-0.8", "-46"), "check the columns and their units"),
        ("time,x\n", "two or more rows"),
        ("a,b\nc,1\nd,e\nf,g\n", "expected a table of numbers"),
        (CSV.replace("shoulder", "lift"), "no column of numbers is named shoulder"),
        (CSV.replace("time", "elbow"), "several columns are named elbow"),
        (CSV.split("\n", 1)[1].replace("0.0,", "O.O,", 1), "line 1: column 1: expected a number"),
        (CSV.replace("0.0,-1.0,0.25,-0.8", "a,b,c,d"), "line 2: time: expected a number"),
        (CSV.replace("\n0.0,", "\n#DIV/0!,"), "line 2: time: expected a number"),
        ("1,0,,pan,lift,bend,0.0,0.0,0.0", "no message has the positions of"),
    ],
    ids=range(13),
)
def test_a_bad_demonstration_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        with_demonstration(tmp_path, text)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"theta": [0] * 17}, "theta: expected a list of 18 numbers, got 17"),
        ({"theta": ["__import__('os')"] * 18}, "theta: expected a number"),
        ({"theta": [float("nan")] * 18}, "theta: expected a finite number"),
        ({"format": 2}, "upgrade dps_ros"),
        ({"mission": {"task": {"name": "os:system"}, "policy": {}}}, "'os:system' is not known"),
    ],
    ids=range(5),
)
def test_a_bad_policy_file_is_refused_and_nothing_in_it_is_run(dps, change, message):
    good = {"format": 1, "theta": [0] * 18, "mission": load_mission("auv").document}
    Path("policy.json").write_text(json.dumps(good | change))
    assert message in dps("deploy", "policy.json", status=2).err
