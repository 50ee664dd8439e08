"""Gazebo Harmonic against the built-in models, whose equations it does not share."""

import dataclasses

import numpy as np
import pytest
from sdf_making import DRAG, mission_of, model, plugin, torpedo, torpedo_mission, urdf

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import changed_mission, load_mission
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import run_stepped
from support import ROOT, journal

pytestmark = pytest.mark.gz
TURNING = np.array([0.3, 0.1, -0.2, 0.15])
STILL = np.zeros(4)


def opened(mission, kind="gz"):
    world = changed_mission(mission.document, [f"plant.kind={kind}"]).plant_world
    return world.simulator.open(mission.task, world.conditions)


def path(physics, mission, command, seconds=5, **changes):
    conditions = dataclasses.replace(mission.plant_world.conditions, **changes)
    body = mission.task.robot.dynamics.first_body(
        conditions, mission.reference.start, mission.rng("t")
    )
    first = physics.reset(conditions, body)
    steps = round(seconds / mission.task.shape.period)
    return np.array([first, *(physics.advance(np.array(command, float)) for _ in range(steps))])


def gap(mission, command):
    """The most that the two differ on any axis, and the least that they must have moved."""
    with opened(mission) as gazebo, opened(mission, "builtin") as ours:
        theirs, own = (path(one, mission, command)[:, : len(command)] for one in (gazebo, ours))
    assert np.ptp(own, axis=0).min() > 0.1
    return np.abs(theirs - own).max()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("auv", []),
        (
            "bluerov2",
            [
                "plant.tether_drag=0",
                "plant.layer_depth=0.5",
                "plant.gusts=0.05",
                "plant.wave_height=0.4",
            ],
        ),
        (
            "bluerov2",
            ["task.model=bluerov2_standard", "simulation={current: [0, 0.1, 0]}", "plant={}"],
        ),
        ("bluerov2", ["task.model=girona500", "simulation={}", "plant={heading: 2}"]),
    ],
)
def test_a_vehicle_goes_where_the_built_in_model_does(name, changes):
    assert gap(load_mission(name, [*changes, "task.start=[0, 0, -1]"]), TURNING) < 0.1


@pytest.mark.parametrize(
    "text",
    [
        model(added="<fluid_added_mass><xx>25</xx><yy>25</yy><zz>25</zz></fluid_added_mass>"),
        model(
            settings="<use_angvel_cmd>1</use_angvel_cmd><thrust_coefficient>-0.1</thrust_coefficient><max_thrust_cmd>25</max_thrust_cmd><min_thrust_cmd>-25</min_thrust_cmd>"
        ),
        model(
            water=f"{DRAG}<namespace>rov</namespace>",
            shape="<cylinder><radius>0.1</radius><length>0.318</length></cylinder>",
        ),
        model().replace('<link name="hull">', '<link name="hull"><pose>0 0 0 0 0 1.5707963</pose>'),
        model()
        .replace(
            '<model name="rov">', '<model name="outer"><model name="rov"><pose>1 2 3 0 0 1</pose>'
        )
        .replace("</model>", "</model></model>"),
        model().replace("control>true", "control>false").replace("1e-06", "2e-4"),
        model().replace('<model name="rov">', '<model name="rov" placement_frame="side">'),
    ],
    ids=["fluid added mass", "rates", "cylinder", "turned hull", "nested", "spun up", "placed"],
)
def test_a_model_is_read_as_gazebo_runs_it(tmp_path, text):
    """With no loop to speak of, a wrong sign, mass or drag would show."""
    weak = ["simulation.integral_rate=0", "simulation.velocity_gain=[5, 5, 5, 0, 0, 1]"]
    mission = mission_of(tmp_path, text, *weak, "plant.current=[0.1, 0.1, 0]")
    assert gap(mission, TURNING) < 0.05


def test_the_added_mass_of_hydrodynamics_slows_it_as_much_as_ours(tmp_path):
    """In a straight line, since that system's Coriolis terms are not Fossen's in every release."""
    mission = mission_of(
        tmp_path,
        model(water=f"{DRAG}<xDotU>-8</xDotU>"),
        "simulation.velocity_gain=[5, 5, 5, 0, 0, 1]",
    )
    with opened(mission) as gazebo, opened(mission, "builtin") as ours:
        theirs, own = (path(one, mission, [0.4, 0, 0, 0], 1)[-1, 0] for one in (gazebo, ours))
        light = path(ours, mission, [0.4, 0, 0, 0], 1, added_mass=(0.0,) * 6)[-1, 0]
    assert abs(theirs - own) < 0.2 * (light - own)


def test_each_condition_has_its_effect_and_a_reset_forgets_all(tmp_path):
    mission = mission_of(tmp_path, model(), "simulation.integral_rate=0")
    with opened(mission) as physics:

        def end(command, seconds=4, **changes):
            return path(physics, mission, command, seconds, **changes)[-1]

        usual = end(ahead := [0.5, 0, 0, 0])
        assert end(STILL, current=(0, 0.4, 0))[1] > 0.3
        assert np.abs(end(STILL, current=(0, 0.4, 0), layer_depth=5)[:2]).max() < 1e-3
        assert end(ahead, thruster_efficiency=(0.5, 1, 1, 1))[3] > usual[3] + 0.5
        assert end(ahead, tether_drag=10)[0] < usual[0] - 0.1
        assert end(STILL, water_density=1025)[2] > -2.95
        assert -3.6 < end([0, 0, -0.5, 0], seabed_depth=3.5)[2] < -3.4
        sloping = end([0.4, 0, -0.5, 0], 6, seabed_depth=3.5, seabed_slope=(-0.3, 0))
        assert sloping[2] == pytest.approx(-3.5 - 0.3 * sloping[0], abs=0.1)
        assert abs(end([0, 0, 0.5, 0], 10)[2]) < 0.1
        assert (end(ahead) == usual).all()


def test_the_users_world_has_its_own_water_and_its_own_walls(tmp_path, capsys):
    wall = "<geometry><box><size>0.2 9 9</size></box></geometry>"
    (harbour := tmp_path / "parts" / "harbour").mkdir(parents=True)
    (harbour / "model.sdf").write_text(
        '<sdf version="1.9"><model name="harbour"><static>1</static><pose>1.35 0 -3 0 0 0</pose>'
        f'<link name="l"><collision name="c">{wall}</collision></link>'
        "<include><uri>../../model.sdf</uri><pose>-0.7 0 0 0 0 0</pose></include></model></sdf>"
    )
    (tmp_path / "tank.world").write_text(
        '<sdf version="1.6"><world name="tank">'
        '<physics type="ode"><max_step_size>0.001</max_step_size></physics>'
        + plugin(
            "Buoyancy", "<uniform_fluid_density>1030</uniform_fluid_density><enable>old</enable>"
        )
        + plugin("Sensors", "")
        + "<include><uri>https://fuel.example/1.0/Lab/models/Sun</uri></include>"
        "<include><uri>model://harbour</uri></include>"
        "</world></sdf>"
    )
    mission = mission_of(
        tmp_path,
        model(),
        "plant.kind=gz",
        f"plant.world={tmp_path}/tank.world",
        f"task.packages=[{harbour.parent}]",
        "simulation.integral_rate=0",
    )
    with opened(mission) as physics:
        x, _, z = path(physics, mission, [0.5, 0, 0, 0])[-1, :3]
        assert x == pytest.approx(1.0, abs=0.03)
        assert z > -2.95
        with pytest.raises(InputError, match="water_density: is 1025, but its Buoyancy has 1030"):
            path(physics, mission, STILL, water_density=1025)
    notes = capsys.readouterr().err
    assert "Sensors" in notes
    assert "models/Sun" in notes
    assert 'takes the place of <model name="rov">' in notes
    assert "density of 1030 holds" in notes


def test_water_that_cannot_float_the_hull_is_refused_before_any_search(dps, tmp_path):
    mission_of(
        tmp_path, model(shape="<cylinder><radius>0.1</radius><length>0.318</length></cylinder>")
    )
    water = plugin(
        "Buoyancy", "<graded_buoyancy><default_density>1000</default_density></graded_buoyancy>"
    )
    (tmp_path / "w.sdf").write_text(f'<sdf version="1.9"><world name="w">{water}</world></sdf>')
    refused = dps("learn", "mission.yaml", "--set", "plant.kind=gz", "plant.world=w.sdf", status=2)
    assert "<graded_buoyancy> floats no meshes" in refused.err
    assert "global" not in refused.out


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("arm", [-0.1, 0.1, 0.1]),
        pytest.param("manipulator", [-0.1, -0.1, -0.1, 0.1, 0.1, 0.1], marks=pytest.mark.mujoco),
        pytest.param(
            ROOT / "examples/panda/mission.yaml",
            [-0.05, -0.05, 0.05, 0.05, 0.05, 0.05, 0.05],
            marks=pytest.mark.vendor_arms,
            id="panda",
        ),
    ],
)
def test_an_arm_goes_where_the_built_in_model_does(capsys, name, command):
    assert gap(load_mission(name), command) < 0.03
    assert "contact" not in capsys.readouterr().err


@pytest.mark.mujoco
def test_an_arm_is_stopped_by_its_wall_and_gazebo_reports_it(capsys):
    wall = "{name: wall, box: [[0.3, -0.02, 0], [0.8, 0.02, 0.8]]}"
    mission = load_mission("manipulator", [f"task.obstacles=[{wall}]"])
    with opened(mission) as physics:
        path(physics, mission, [0] * 6, 1)
        assert not physics.contact
        turned = path(physics, mission, [0.5, 0, 0, 0, 0, 0], 4)[-1, 0]
        assert "wall" in physics.contact
    assert turned < 0.3
    assert "Gazebo reports a contact" in capsys.readouterr().err


def test_the_probe_passes_on_a_model_and_names_a_dead_thruster(dps, tmp_path):
    mission_of(tmp_path, model())
    check = ("check", "mission.yaml", "--move", "--set", "plant.kind=gz")
    assert "ok       motion" in dps(*check).out
    dead = dps(*check, "plant.thruster_efficiency=[1, 1, 0, 1]", status=1)
    assert "does not move for commands in sway" in dead.out


def test_both_phases_run_in_gazebo(dps, no_report, tmp_path):
    mission_of(tmp_path, model())
    phases = ["global.episodes=8", "global.method=cma_es", "global.workers=2", "online.episodes=2"]
    dps(
        "learn",
        "mission.yaml",
        "--out",
        "run",
        "--set",
        "simulation.kind=gz",
        "plant.kind=gz",
        *phases,
    )
    assert [one["status"] for one in journal("run")] == ["ok"] * 10
    assert len({one["reward"] for one in journal("run", "global")}) > 3


@pytest.mark.parametrize("changes", [[], ["task.model=remus100", "task.target=[70, 30, -5]"]])
def test_a_torpedo_gets_under_way_and_moves_as_its_model_says(tmp_path, changes):
    mission = torpedo_mission(tmp_path, torpedo(forward=-1), "task.run_in=5", *changes)
    paths = []
    for kind in ("gz", "builtin"):
        with opened(mission, kind) as physics:
            given = Trial(np.zeros(mission.policy.size)), mission.plant_world.conditions
            episode = run_stepped(mission.task, physics, mission.policy, *given, mission.rng("t"))
        assert episode.success
        paths.append(episode.trace["state"])
    assert paths[0][0, :3] == pytest.approx([0, 0, -3], abs=0.7)
    assert np.hypot(*paths[0][0, 6:8]) > 1
    assert np.abs(paths[0] - paths[1])[100:, :4].max() < 0.3


def test_gusts_are_refused_for_a_torpedo(tmp_path):
    with pytest.raises(InputError, match="steady, even current"):
        torpedo_mission(tmp_path, torpedo(), "plant.kind=gz", "plant.gusts=0.1")


def test_a_urdf_moves_as_its_model_says(tmp_path):
    assert gap(mission_of(tmp_path, urdf(), name="rov.urdf"), TURNING) < 0.05
