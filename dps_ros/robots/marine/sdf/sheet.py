"""The data sheet of a Gazebo model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, tostring

import numpy as np

from dps_ros.errors import InputError, SettingError
from dps_ros.robots.descriptions.sdf_elements import system_of
from dps_ros.robots.descriptions.sdf_file import SdfReader
from dps_ros.robots.descriptions.sdf_resources import find
from dps_ros.robots.marine.sdf.body import Body, link_of
from dps_ros.robots.marine.sdf.buoyancy import (
    RELEASES,
    Buoyancy,
    Collision,
    Release,
    density_of,
    is_graded,
    shapes_of,
)
from dps_ros.robots.marine.sdf.fins import is_torpedo, torpedo_values
from dps_ros.robots.marine.sdf.hydrodynamics import hydrodynamics_of
from dps_ros.robots.marine.sdf.thrusters import USUAL_LIMIT, thrusters_of
from dps_ros.robots.marine.sheet_file import check_sheet

_ELEMENTS = {
    "mass": "<mass>",
    "inertia": "<inertia>",
    "volume": "the volume of the <collision> shapes",
    "size": "the extent of the <collision> shapes",
    "centre_of_buoyancy": "the centre of the <collision> shapes",
    "added_mass": "<fluid_added_mass>",
    "quadratic_drag": "the drag in the <plugin> Hydrodynamics, such as <xUabsU>",
    "thruster_dead_band": "<deadband>",
    **dict.fromkeys(("fins", "fin_efficiency", "fin_drag"), "the LiftDrag <plugin>s"),
    "fin_lift": "<cla>",
    "fin_stall": "<alpha_stall>",
    "fin_limit": "the <limit> of a fin's joint",
    "water_density": "<air_density>",
    "thruster_reverse": "<min_thrust_cmd>",
}
"""The SDF element to name in an error about each key of the data sheet."""
_SUFFIXES = (".sdf", ".xacro", ".config", ".world", ".urdf", ".xml")
_NOTABLE_LEVER = 0.1
"""The offset of Hydrodynamics from the centre of gravity that earns a note, in vehicle sizes."""
_TYPICAL_DENSITY = 1010.0
"""The water density assumed where no world gives one, between fresh and salt (kg/m³)."""


class Model(NamedTuple):
    """What a Gazebo model says of its vehicle."""

    sheet: dict[str, Any]
    """The contents of a valid data sheet, which holds the model too."""
    notes: list[str]
    """Notes for the user on what the sheet leaves out."""
    water_density: float | None
    """The water density of the model's world, if that has water (kg/m³)."""


def is_sdf(value: object) -> bool:
    """Whether this value of `task.model` names a Gazebo model, and no data sheet."""
    if isinstance(value, Path):
        return value.suffix.lower() in _SUFFIXES or value.is_dir()
    return isinstance(value, str) and "://" in value


def read_model(
    uri: str, folders: Sequence[Path], arguments: Mapping[str, Any], release: Release | None
) -> Model:
    """Read a Gazebo model into a data sheet, or raise `InputError`.

    Args:
        uri: A path, or a `model://` or `package://` address.
        folders: The folders in which such addresses are looked for first.
        arguments: The arguments of a xacro file.
        release: The release of the Gazebo that is to run the model, if any is.
    """
    path = find(uri, Path.cwd(), folders) if "://" in uri else Path(uri)
    if not path:
        raise InputError(f"{uri}: is not under task.packages or GZ_SIM_RESOURCE_PATH")
    reader = SdfReader(folders, arguments)
    model, world = reader.read_vehicle(path)
    try:
        values, notes, density = _values(Body(model), world, (release,) if release else RELEASES)
        sheet = {"source": uri, **values, "sdf": tostring(model, encoding="unicode")}
        check_sheet(sheet)
    except SettingError as error:
        element = _ELEMENTS.get(error.key.partition("[")[0], "the Thruster <plugin>s")
        # The sheet's advice on units and frames is not for an SDF.
        cause = error.cause if error.key == "thrusters" else error.cause.partition("; ")[0]
        if error.key == "volume" and reader.missing:
            cause += f"; missing: {', '.join(reader.missing)}"
        raise InputError(f"{path}: {element}: {cause}") from None
    except InputError as error:
        left = ", ".join(reader.arguments_left) if model.find("plugin") is None else ""
        advice = f"; task.xacro_args may switch it on, by one of {left}" if left else ""
        raise InputError(f"{path}: {error}{advice}") from None
    return Model(sheet, [f"{path.name}: {note}" for note in (*reader.notes, *notes)], density)


def _values(body: Body, world: Element | None, releases: tuple[Release, ...]) -> Model:
    water, thrusters = hydrodynamics_of(body), thrusters_of(body)
    shapes = shapes_of(body, meshes=True)
    shapes = [shape for shape in shapes if _is_floated(world, f"{body.model.name}::{shape.link}")]
    buoyancy, density = _buoyancy_of(world, releases, shapes, body.mass)
    notes = list(buoyancy.notes(shapes, releases))
    volume = buoyancy.displaced(shapes)
    if volume <= 0:
        raise SettingError("volume", ", ".join(["is 0, so Gazebo would let it sink", *notes]))
    points = np.vstack(
        [
            *(shape.corners for shape in shapes),
            *(thruster.position for thruster in thrusters),
            [0] * 3,
        ]
    )
    forwards, backwards = np.transpose([thruster.limits for thruster in thrusters])
    values = {
        "size": np.ptp(points, axis=0) + 1e-3,
        "mass": body.mass,
        "volume": volume,
        "centre_of_buoyancy": sum(buoyancy.volume_of(shape) * shape.centre for shape in shapes)
        / volume,
        "inertia": np.diag(body.inertia),
        "added_mass": water.added_mass + body.fluid_added_mass,
        "linear_drag": water.linear_drag,
        "quadratic_drag": water.quadratic_drag,
    }
    if is_torpedo(body):
        values |= torpedo_values(body, thrusters[0])
        values["water_density"] = density or values["water_density"]
        limit = "safety.max_command and task.cruise_speed"
    else:
        values |= {
            "thruster_limit": forwards if np.ptp(forwards) else forwards[0],
            "thruster_reverse": min((backwards / forwards).mean(), 1.0),
            "thruster_dead_band": np.mean([thruster.dead_band for thruster in thrusters]),
            "thruster_lag": 0.0,
            "thrusters": [
                {"position": thruster.position, "direction": thruster.direction}
                for thruster in thrusters
            ],
        }
        limit = "simulation.thruster_limit"
    if water.others:
        notes.append(f"only Gazebo has the coupling terms {', '.join(water.others)}")
    lever = max(
        np.linalg.norm(body.local(link_of(plugin).pose())[1]) for plugin in body.hydrodynamics
    )
    if lever > _NOTABLE_LEVER * np.ptp(points, axis=0).max():
        notes.append(
            f"Hydrodynamics acts at its link's origin, {lever:.2g} m from the centre of gravity; "
            "only Gazebo has the moments of that"
        )
    if any(thruster.plugin.find("max_thrust_cmd") is None for thruster in thrusters):
        usual = f"{USUAL_LIMIT:g} {'rad/s' if thrusters[0].takes_rate else 'N'}"
        notes.append(
            f"a Thruster has no <max_thrust_cmd>, so Gazebo's {usual} holds; set {limit} to what "
            "yours give"
        )
    return Model(_plain(values), notes, density)


def _is_floated(world: Element | None, link: str) -> bool:
    """Whether the world's Buoyancy acts on `MODEL::LINK`. It may `<enable>` only some."""
    plugins = [] if world is None else world.findall("plugin")
    enabled = [
        (name.text or "").strip()
        for plugin in plugins
        if system_of(plugin) == "Buoyancy"
        for name in plugin.findall("enable")
    ]
    return not enabled or any(f"{link}::".startswith(f"{name}::") for name in enabled)


def _buoyancy_of(
    world: Element | None, releases: tuple[Release, ...], shapes: list[Collision], mass: float
) -> tuple[Buoyancy, float | None]:
    """The rules by which the model floats, and its world's water density, if it has one (kg/m³).

    What neither the world nor the Gazebo in use decides is taken as the model was trimmed for.
    """
    plugins = [] if world is None else world.findall("plugin")
    kinds, density = [False, True], None
    for plugin in (plugin for plugin in plugins if system_of(plugin) == "Buoyancy"):
        kinds, density = [is_graded(plugin)], density_of(plugin)
    choices = [Buoyancy(release, kind) for release in releases for kind in kinds]
    nearest = min(
        choices,
        key=lambda rules: abs((density or _TYPICAL_DENSITY) * rules.displaced(shapes) - mass),
    )
    return nearest, density


def _plain(value: Any) -> Any:
    """`value` as plain numbers and lists, rounded to nine decimals.

    The rounding keeps the last bits of the linear algebra library out of the fingerprint.
    """
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return (np.round(value, 9) + 0.0).tolist()
