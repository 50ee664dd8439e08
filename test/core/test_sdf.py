"""A vehicle from its Gazebo model, with no Gazebo."""

import re
import shutil

import numpy as np
import pytest
from sdf_making import (
    BOX,
    DRAG,
    EXAMPLE,
    TORPEDO_GOAL,
    inertial,
    mission_of,
    model,
    plugin,
    torpedo,
    urdf,
)

from dps_ros.errors import InputError
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.segment import Segment
from dps_ros.mission.mission_file import changed_mission, load_mission
from dps_ros.robots.descriptions.sdf_elements import parse
from dps_ros.robots.descriptions.sdf_plugins import confined
from dps_ros.robots.marine.sdf.buoyancy import RELEASES
from dps_ros.robots.marine.sdf.sheet import read_model
from dps_ros.search import Trial

WELD = '<joint name="weld" type="fixed"><parent>hull</parent><child>{}</child></joint>'
PLAIN = model()
OFF_CENTRE = model(water=f"{DRAG}<zDotW>-9</zDotW>").replace(
    "<inertial>", "<inertial><pose>0.15 0 0 0 0 0</pose>", 1
)


@pytest.fixture
def sheet(tmp_path):
    return lambda text, *changes, **where: (
        mission_of(tmp_path, text, *changes, **where).task.robot.sheet
    )


def directions(sheet):
    return np.array([one.direction for one in sheet.geometry.thrusters])


def test_the_body_is_all_links_about_their_common_centre(sheet):
    weight = f'<link name="lead"><pose>0.3 0 -0.1 0 0 0</pose>{inertial(2, 0.01)}</link>'
    geometry, found, _ = sheet(model(weight + WELD.format("lead")))
    centre = np.array([0.3, 0, -0.1]) * 2 / 12
    assert found.mass == pytest.approx(12)
    assert found.volume == pytest.approx(0.01)
    assert found.centre_of_buoyancy == pytest.approx([0, 0, 0.05] - centre)
    reduced = 10 * 2 / 12
    assert found.inertia == pytest.approx(0.31 + reduced * np.array([0.01, 0.1, 0.09]), abs=2e-4)
    assert geometry.thrusters[0].position == pytest.approx([0, 0.2, 0] - centre)
    assert found.quadratic_drag == (50, 60, 70, 0, 0, 0)
    assert found.linear_drag == (0, 0, 0, 1, 1, 1)
    assert (found.thruster_limit, found.thruster_lag) == (20, 0)


@pytest.mark.parametrize(
    ("switch", "surge"), [("", 7), ("<disable_added_mass>1</disable_added_mass>", 4)]
)
def test_both_ways_of_giving_added_mass_count(sheet, switch, surge):
    fluid = "<fluid_added_mass><xx>4</xx><zz>15</zz><rr>0.2</rr></fluid_added_mass>"
    found = sheet(model(water=f"{DRAG}<xDotU>-3</xDotU>{switch}", added=fluid)).properties
    assert found.added_mass == pytest.approx((surge, 0, 15, 0, 0, 0.2))


@pytest.mark.parametrize(
    ("settings", "sign", "limit", "reverse"),
    [
        ("<thrust_coefficient>-0.1</thrust_coefficient>", 1, 1000, 1),
        ("<max_thrust_cmd>40</max_thrust_cmd><min_thrust_cmd>-30</min_thrust_cmd>", 1, 40, 0.75),
        (
            "<use_angvel_cmd>True</use_angvel_cmd><thrust_coefficient>-0.1</thrust_coefficient>"
            "<max_thrust_cmd>50</max_thrust_cmd><min_thrust_cmd>-25</min_thrust_cmd>",
            *(-1, 25, 0.25),
        ),
    ],
)
def test_a_thruster_has_the_sign_and_the_limits_that_gazebo_gives_it(
    sheet, settings, sign, limit, reverse
):
    found = sheet(model(settings=settings))
    assert directions(found) == pytest.approx(sign * np.eye(3)[[0, 0, 1, 2]])
    assert found.properties.thruster_limit == pytest.approx(limit)
    assert found.properties.thruster_reverse == pytest.approx(reverse)


SIDE = "<pose>0 0 0 0 0 1.5707963267948966</pose>"
AXIS = "<child>side</child><axis><xyz>1 0 0</xyz>"
FRAME = '<frame name="f" attached_to="left"><pose>0 0 0 0 0 0.7853981633974483</pose></frame>'
SAME_MODEL = {
    "degrees": PLAIN.replace(SIDE, '<pose degrees="true">0 0 0 0 0 90</pose>'),
    "quaternion": PLAIN.replace(SIDE, '<pose rotation_format="quat_xyzw">0 0 0 0 0 1 1</pose>'),
    "frame": model(FRAME).replace(
        SIDE, '<pose relative_to="f" degrees="1">-0.1414213562 -0.1414213562 0 0 0 45</pose>'
    ),
    "expressed in": PLAIN.replace(
        AXIS, '<child>side</child><axis><xyz expressed_in="__model__">0 2 0</xyz>'
    ),
    "old axis": model(version="1.6").replace(
        AXIS,
        "<child>side</child><axis><xyz>0 1 0</xyz>"
        "<use_parent_model_frame>true</use_parent_model_frame>",
    ),
    "model's pose": PLAIN.replace('"rov">', '"rov"><pose>5 5 -1 0 0 2</pose>'),
    "ignition": PLAIN.replace("gz::sim", "ignition::gazebo"),
    "a frame as a child": model('<frame name="hub" attached_to="side"/>').replace(
        "<child>side", "<child>hub"
    ),
    "lax XML": "\n<!-- a -- b -->" + model("<gz:note>x</gz:note>").replace("><", ">\r\n\t<"),
    "byte order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
}


@pytest.mark.parametrize("name", SAME_MODEL)
def test_other_spellings_give_the_same_vehicle(sheet, name):
    usual, other = sheet(PLAIN), sheet(SAME_MODEL[name])
    assert other.properties == usual.properties
    assert other.layout.thrusters == pytest.approx(usual.layout.thrusters, abs=1e-8)


@pytest.mark.parametrize("merge", ["true", "false"])
def test_includes_are_followed_and_other_plugins_and_missing_meshes_are_noted(
    tmp_path, monkeypatch, capsys, sheet, merge
):
    (parts := tmp_path / "elsewhere" / "lamp").mkdir(parents=True)
    (parts / "model.config").write_text('<model><sdf version="1.9">lamp.sdf</sdf></model>')
    mesh = '<visual name="v"><geometry><mesh><uri>model://lamp/gone.dae</uri></mesh></geometry></visual>'
    link = f'<link name="lamp"><pose>0.1 0 0 0 0 0</pose>{inertial(1, 0.001)}{mesh}</link>'
    other = '<plugin name="ArduPilotPlugin" filename="libArduPilotPlugin.so"/>'
    (parts / "lamp.sdf").write_text(
        f'<sdf version="1.9"><model name="x">{link}{other}</model></sdf>'
    )
    pose = '<pose relative_to="left" degrees="true">0 0 0 0 0 90</pose>'
    text = model(f'<include merge="{merge}"><uri>model://lamp</uri>{pose}</include>')
    with pytest.raises(InputError, match="<include> of 'model://lamp' is not on this machine"):
        sheet(text)
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", f"/nowhere:{parts.parent}")
    geometry, found, _ = sheet(text)
    assert found.mass == pytest.approx(11)
    assert found.centre_of_buoyancy == pytest.approx([0, -0.3 / 11, 0.05])
    notes = capsys.readouterr().err
    for name in ("ArduPilotPlugin", "model://lamp/gone.dae"):
        assert name in notes
        assert name not in geometry.sdf


def test_a_model_that_only_wraps_another_is_that_one_and_fuel_is_read_from_its_cache(
    tmp_path, monkeypatch, sheet
):
    usual, address = sheet(PLAIN), "https://fuel.example/1.0/Lab/models/My Rov"
    include = f"<include><uri>{address}</uri></include>"
    text = f'<sdf version="1.9"><model name="outer">{include}</model></sdf>'
    monkeypatch.setenv("GZ_FUEL_CACHE_PATH", str(tmp_path))
    with pytest.raises(InputError, match="is not on this machine"):
        sheet(text)
    for version, contents in (("9", "stale"), ("10", PLAIN)):
        (folder := tmp_path / "fuel.example/lab/models/my rov" / version).mkdir(parents=True)
        (folder / "model.sdf").write_text(contents)
    assert sheet(text).properties == usual.properties


def test_xacro_takes_arguments_and_the_mission_then_needs_no_file(tmp_path):
    pytest.importorskip("xacro")
    shutil.copytree(EXAMPLE.parent, tmp_path / "mine")
    mission = load_mission(tmp_path / "mine" / "mission.yaml", ["task.xacro_args={thrust: 12}"])
    assert mission.simulation.conditions.thruster_limit == 12
    shutil.rmtree(tmp_path / "mine")
    assert changed_mission(mission.document, []).fingerprint == mission.fingerprint


def test_a_folder_is_its_model_and_drag_that_acts_off_centre_is_noted(tmp_path, capsys):
    mission_of(tmp_path, OFF_CENTRE, name="rov/model.sdf")
    (file := tmp_path / "mission.yaml").write_text(file.read_text().replace("/model.sdf", ""))
    assert load_mission(file).simulation.conditions.added_mass[2] == 9
    assert "0.15 m from the centre of gravity" in capsys.readouterr().err


def test_a_written_mission_names_the_file(dps, tmp_path):
    mission = mission_of(tmp_path, PLAIN, "plant.kind=gz")
    dps("init", "new.yaml", "--from", "mission.yaml", "--set", "plant.kind=gz")
    assert "<link" not in (tmp_path / "new.yaml").read_text()
    assert load_mission("new.yaml").fingerprint == mission.fingerprint


@pytest.mark.parametrize(
    ("shape", "volume"),
    [
        ("<cylinder><radius>0.1</radius><length>0.32</length></cylinder>", np.pi * 0.0032),
        ("<sphere><radius>0.134</radius></sphere>", 4 / 3 * np.pi * 0.134**3),
        ("<capsule><radius>0.1</radius><length>0.2</length></capsule>", np.pi * 0.01 / 3),
        ("<ellipsoid><radii>0.24 0.1 0.1</radii></ellipsoid>", np.pi * 0.0032),
        ("<cone><radius>0.2</radius><length>0.24</length></cone>", np.pi * 0.0032),
        ("<mesh><uri>hull.stl</uri></mesh>", 0.0099),
    ],
)
def test_each_shape_displaces_its_volume(tmp_path, sheet, shape, volume):
    if "mesh" in shape:
        pytest.importorskip("trimesh").creation.box([0.5, 0.2, 0.099]).export(tmp_path / "hull.stl")
    assert sheet(model(shape=shape)).properties.volume == pytest.approx(volume)


def test_a_shape_that_the_model_was_not_trimmed_with_does_not_float_and_is_named(sheet, capsys):
    bumper = "<cylinder><radius>0.2</radius><length>0.5</length></cylinder>"
    text = PLAIN.replace(
        "</collision>", f'</collision><collision name="b"><geometry>{bumper}</geometry></collision>'
    )
    assert sheet(text).properties.volume == pytest.approx(0.01)
    assert "of gz-sim 8.10: the cylinder 'b'" in capsys.readouterr().err


@pytest.mark.parametrize(("release", "litres"), [*zip(RELEASES, (10.52, 10), strict=True)])
def test_the_gazebo_in_use_decides_whether_a_capsule_floats(tmp_path, release, litres):
    capsule = "<capsule><radius>0.05</radius><length>0</length></capsule>"
    more = f'</collision><collision name="b"><geometry>{capsule}</geometry></collision>'
    (file := tmp_path / "a.sdf").write_text(PLAIN.replace("</collision>", more))
    found = read_model(str(file), [], {}, release)
    assert 1000 * found.sheet["volume"] == pytest.approx(litres, abs=0.01)
    assert any("the capsule 'b'" in note for note in found.notes) == (litres == 10)


def test_a_mesh_has_its_unit_and_where_gazebo_floats_it_otherwise_that_is_told(tmp_path, capsys):
    pytest.importorskip("collada")
    box = pytest.importorskip("trimesh").creation.box([50, 20, 10])
    text = model(shape="<mesh><uri>hull.dae</uri></mesh>")
    for offset in (0, 40):
        dae = box.copy().apply_translation([offset, 0, 0]).export(file_type="dae").decode()
        (tmp_path / "hull.dae").write_text(dae.replace("<up_axis", '<unit meter="0.01"/><up_axis'))
        assert mission_of(tmp_path, text).simulation.conditions.volume == pytest.approx(0.01)
        assert ("floats it as 10 or 12" in capsys.readouterr().err) == bool(offset)


def in_world(vehicles, water="<uniform_fluid_density>1025</uniform_fluid_density>"):
    rock = '<model name="rock"><static>true</static><link name="a"/></model>'
    contents = plugin("Buoyancy", water) + rock + vehicles
    return f'<sdf version="1.9"><world name="w">{contents}</world></sdf>'


def test_a_world_floats_only_what_its_buoyancy_enables(tmp_path):
    (tmp_path / "bare.sdf").write_text(PLAIN)
    include = "<include><uri>bare.sdf</uri><name>ours</name></include>"
    assert mission_of(tmp_path, in_world(include, "<enable>ours</enable>")).task.robot.sheet
    with pytest.raises(InputError, match="Gazebo would let it sink"):
        mission_of(tmp_path, in_world(include, "<enable>rock</enable>"))


def test_a_world_gives_its_one_vehicle_with_the_plugins_of_its_include_and_its_water(tmp_path):
    plugins = "".join(re.findall("<plugin.*?</plugin>", PLAIN))
    (tmp_path / "bare.sdf").write_text(re.sub("<plugin.*?</plugin>", "", PLAIN))
    include = f"<include><uri>bare.sdf</uri><pose>9 9 -3 0 0 1</pose>{plugins}</include>"
    found, usual = (mission_of(tmp_path, text) for text in (in_world(include), PLAIN))
    assert found.task.robot.sheet.properties == usual.task.robot.sheet.properties
    assert found.simulation.conditions.water_density == 1025
    with pytest.raises(InputError, match="has several vehicles"):
        mission_of(tmp_path, in_world(include * 2))


def test_an_includes_parameters_change_what_it_includes(tmp_path, sheet):
    (tmp_path / "rov.sdf").write_text(PLAIN)
    params = (
        '<link element_id="hull"><inertial action="modify"><mass>11.996</mass></inertial></link>'
        f'<collision element_id="hull" name="foam" action="add">'
        f"<geometry>{BOX}</geometry></collision>"
        '<collision element_id="hull::float" action="modify">'
        "<geometry><box><size>0.1 0.2 0.1</size></box></geometry></collision>"
        '<sensor element_id="hull" name="dvl" action="add"/>'
    )
    include = f"<uri>rov.sdf</uri><experimental:params>{params}</experimental:params>"
    include = f'<include merge="true">{include}</include>'
    text = f'<sdf version="1.9"><model name="m">{include}</model></sdf>'
    found = sheet(text).properties
    assert (found.mass, found.volume) == pytest.approx((12, 0.012))
    with pytest.raises(InputError, match="has no element 'hul'"):
        sheet(text.replace('"hull::', '"hul::'))


def test_lrauvs_hydrodynamics_and_a_drop_weight_become_gazebos_own(sheet):
    text = torpedo().replace("gz::sim::systems::Hydrodynamics", "tethys::HydrodynamicsPlugin")
    text = text.replace("xUabsU", "xUU").replace("<kP>", "<enable_coriolis>0</enable_coriolis><kP>")
    ends = "<parent_link>hull</parent_link><child_model>__model__</child_model>"
    weight = f'<link name="lead">{inertial(0.001, 1e-6)}</link>'
    weight += plugin("DetachableJoint", f"{ends}<child_link>lead</child_link>")
    geometry, found, *_ = sheet(text.replace("</model>", f"{weight}</model>"), *TORPEDO_GOAL)
    assert (found.quadratic_drag[0], found.added_coriolis) == (5, 0)
    assert '<joint name="lead_attachment" type="fixed">' in geometry.sdf


def test_a_urdf_is_lumped_as_gazebo_does_and_gives_the_same_vehicle(sheet, capsys):
    usual, other = sheet(PLAIN), sheet(urdf(), name="rov.urdf")
    assert vars(other.properties) == vars(usual.properties)
    assert other.layout.thrusters == pytest.approx(usual.layout.thrusters, abs=1e-8)
    assert "lumps the link 'hull' into 'footprint'" in capsys.readouterr().err


UNUSABLE = {
    "is not valid XML.*line 2": PLAIN[:300],
    "must form one tree": '<robot name="r"/>',
    "has no mass": '<robot name="r"><link name="a"/></robot>',
    "has no <model> with a <plugin> Thruster": '<sdf version="1.9"><world name="w"/></sdf>',
    "has no <plugin> Hydrodynamics": PLAIN.replace("::Hydrodynamics", "::Other"),
    "has no <plugin> Thruster": PLAIN.replace("::Thruster", "::Other"),
    "has no link 'body'": PLAIN.replace("<link_name>hull", "<link_name>body"),
    "has no joint 'lft'": PLAIN.replace("<joint_name>left_joint", "<joint_name>lft"),
    "<xUabsU> .* must be negative": PLAIN.replace("-50", "50"),
    "<xUU> .* write <xUabsU>": PLAIN.replace("xUabsU", "xUU"),
    '<mass> of <link name="hull">: expected a number': PLAIN.replace("9.996", "9,996"),
    '<mass> of <link name="hull">: must be above 0': PLAIN.replace("9.996", "0"),
    '<pose> of <link name="side">: expected 6': PLAIN.replace(SIDE, "<pose>0 0 0</pose>"),
    "relative to itself": PLAIN.replace(SIDE, '<pose relative_to="side"/>'),
    '<inertial auto="true">': PLAIN.replace("<inertial>", '<inertial auto="true">', 1),
    "<collision> shapes: gives a density": model(shape=BOX.replace("0.1<", "0.3<")),
    "<collision> shapes: is 0.*gone.stl": model(shape="<mesh><uri>gone.stl</uri></mesh>"),
    "Thruster <plugin>s: cannot act in sway": PLAIN.replace(SIDE, ""),
    '<joint name="left_joint">: must be revolute': PLAIN.replace("revolute", "fixed"),
    "<max_thrust_cmd>": PLAIN.replace(">20<", ">0<"),
    "<gravity>": PLAIN.replace("<inertial>", "<gravity>false</gravity><inertial>", 1),
    "<static>": model("<static>true</static>"),
    "<include> leads back": model("<include><uri>model.sdf</uri></include>"),
    "<placement_frame>": model(
        "<include><uri>model.sdf</uri><placement_frame>a</placement_frame></include>"
    ),
}


@pytest.mark.parametrize("message", UNUSABLE)
def test_a_model_that_cannot_be_used_is_refused_by_its_element(sheet, message):
    with pytest.raises(InputError, match=rf"task\.model: .*model\.sdf: .*{message}"):
        sheet(UNUSABLE[message])


@pytest.mark.parametrize(
    ("text", "change", "message"),
    [
        (PLAIN, "plant.tether_stiffness=1", "plant.tether_stiffness: Gazebo has no"),
        (PLAIN, "plant.mass=10.1", "plant.mass: must be 10.0, since Gazebo runs the file"),
        (PLAIN, "simulation.world=w.sdf", "simulation.world: is only for kind: gz"),
        (model(water=DRAG + "<zDotW>-18</zDotW>"), "seed=0", "<zDotW>.*<fluid_added_mass>"),
        (
            PLAIN.replace("1e-06", "0.2").replace(">0.1</prop", ">0.01</prop"),
            "seed=0",
            '<link name="left"> would turn',
        ),
        (OFF_CENTRE, "seed=0", "<zDotW>.*<fluid_added_mass>"),
        (PLAIN.replace("control>true", "control>false"), "seed=0", "too light .* <p_gain>"),
        (PLAIN, "plant.thruster_limit=21", "plant.thruster_limit: is above the 20"),
        (model(settings="<deadband>2</deadband>"), "plant.thruster_dead_band=0", "<deadband>"),
    ],
    ids=[
        "tether",
        "mass",
        "world",
        "added mass",
        "propeller",
        "lever",
        "loop",
        "limit",
        "dead band",
    ],
)
def test_what_gazebo_cannot_have_is_refused_by_name(tmp_path, text, change, message):
    with pytest.raises(InputError, match=message):
        mission_of(tmp_path, text, "plant.kind=gz", change)


def test_a_belief_does_not_change_the_plant_which_is_the_file(tmp_path):
    mission = mission_of(tmp_path, PLAIN, "plant.kind=gz", "simulation.mass=10.2")
    assert (mission.simulation.conditions.mass, mission.plant_world.conditions.mass) == (10.2, 10)


def test_a_stored_model_can_load_no_code_and_fetch_nothing():
    disguised = plugin("Thruster", "").replace("gz-sim-thruster-system", "/tmp/evil.so")
    others = '<plugin name="x" filename="x.so"/><include/><link><uri>https://a.example</uri></link>'
    kept = confined(parse(f"<model>{disguised}{others}</model>"))
    assert [(one.tag, one.get("filename")) for one in kept.iter()][1:] == [
        ("plugin", "gz-sim-thruster-system"),
        ("link", None),
    ]


@pytest.mark.slow
@pytest.mark.long
def test_added_mass_and_lag_that_the_file_lacks_are_found_and_no_thruster_is_blamed(tmp_path):
    truth = ["plant.added_mass=[8, 12, 16, 0, 0, 0]", "plant.thruster_lag=0.12"]
    mission = mission_of(
        tmp_path,
        PLAIN,
        *truth,
        "plant.sensor_noise=0.005",
        "task.duration=12",
        "task.target=[1, 1, -4]",
    )
    rng, segments = np.random.default_rng(0), []
    for _ in range(3):
        steps = np.repeat(rng.uniform(-0.5, 0.5, (12, 3)), 10, axis=0)
        trial = Trial(np.zeros(mission.policy.size), action_noise=steps)
        trace = mission.task.run(mission.policy, trial, mission.plant_world.conditions, rng).trace
        segments.append(Segment.of(mission.robot_task, trace, after_reset=True))
    fit = fit_logs(mission, segments, print).calibration.fit
    found = fit.prior.conditions(fit.values)
    assert found.added_mass[:3] == pytest.approx([8, 12, 16], rel=0.35)
    assert found.thruster_lag > 0.03
    assert found.thruster_lag + found.sensor_delay == pytest.approx(0.12, abs=0.06)
    assert min(found.thruster_efficiency) > 0.85
