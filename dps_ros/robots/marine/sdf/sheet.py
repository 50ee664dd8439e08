"""The data sheet of a Gazebo model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import tostring

import numpy as np

from dps_ros.errors import InputError, SettingError
from dps_ros.robots.descriptions.sdf_file import SdfReader
from dps_ros.robots.descriptions.sdf_resources import find
from dps_ros.robots.marine.sdf.body import GRADED_SHAPES, Body, Shape, link_of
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
_SUFFIXES = (".sdf", ".xacro", ".config", ".world", ".urdf", ".xml")
_NOTABLE_LEVER = 0.1  # Of its size.
_WATER = 1010.0  # Between fresh and salt (kg/m³).


def is_sdf(value: object) -> bool:
    """Whether this value of `task.model` names a Gazebo model, and no data sheet."""
    if isinstance(value, Path):
        return value.suffix.lower() in _SUFFIXES or value.is_dir()
    return isinstance(value, str) and "://" in value


def read_model(
    uri: str, folders: Sequence[Path], arguments: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The contents of a valid sheet that holds the model too, and notes on what it leaves out."""
    if not (path := find(uri, Path.cwd(), folders) if "://" in uri else Path(uri)):
        raise InputError(f"{uri}: is not under task.packages or GZ_SIM_RESOURCE_PATH")
    reader = SdfReader(folders, arguments)
    model = reader.read(path, "model")
    try:
        values, notes = _values(Body(model))
        sheet = {"source": uri, **values, "sdf": tostring(model, encoding="unicode")}
        check_sheet(sheet)
    except SettingError as error:
        element = _ELEMENTS.get(error.key.partition("[")[0], "the Thruster <plugin>s")
        # The sheet's advice on units and frames is not for an SDF.
        cause = error.cause if error.key == "thrusters" else error.cause.partition("; ")[0]
        cause += f"; missing: {', '.join(reader.missing)}" * (
            error.key == "volume" and bool(reader.missing)
        )
        raise InputError(f"{path}: {element}: {cause}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return sheet, [f"{path.name}: {note}" for note in (*reader.notes, *notes)]


def _values(body: Body) -> tuple[dict[str, Any], list[str]]:
    water, thrusters, shapes = hydrodynamics_of(body), thrusters_of(body), body.shapes(meshes=True)
    floating = _floating(shapes, body.mass)
    if not (volume := sum(shape.volume for shape in floating)):
        raise SettingError("volume", "is 0, so Gazebo's Buoyancy would let it sink")
    points = np.vstack(
        [*(one.corners for one in shapes), *(one.position for one in thrusters), [0] * 3]
    )
    forwards, backwards = np.transpose([one.limits for one in thrusters])
    values = {
        "size": np.ptp(points, axis=0) + 1e-3,
        "mass": body.mass,
        "volume": volume,
        "centre_of_buoyancy": sum(shape.volume * shape.centre for shape in floating) / volume,
        "inertia": np.diag(body.inertia),
        "added_mass": water.added_mass + body.fluid_added_mass,
        "linear_drag": water.linear_drag,
        "quadratic_drag": water.quadratic_drag,
    }
    if is_torpedo(body):
        values |= torpedo_values(body, thrusters[0])
        limit = "safety.max_command and task.cruise_speed"
    else:
        values |= {
            "thruster_limit": forwards if np.ptp(forwards) else forwards[0],
            "thruster_reverse": min((backwards / forwards).mean(), 1.0),
            "thruster_dead_band": np.mean([one.dead_band for one in thrusters]),
            "thruster_lag": 0.0,
            "thrusters": [
                {"position": one.position, "direction": one.direction} for one in thrusters
            ],
        }
        limit = "simulation.thruster_limit"
    notes = []
    if water.others:
        notes.append(f"only Gazebo has the coupling terms {', '.join(water.others)}")
    lever = max(np.linalg.norm(body.local(link_of(one).pose())[1]) for one in body.hydrodynamics)
    if lever > _NOTABLE_LEVER * np.ptp(points, axis=0).max():
        notes.append(
            f"Hydrodynamics acts at its link's origin, {lever:.2g} m from the centre of gravity; "
            "only Gazebo has the moments of that"
        )
    if any(one.plugin.find("max_thrust_cmd") is None for one in thrusters):
        usual = f"{USUAL_LIMIT:g} {'rad/s' if thrusters[0].takes_rate else 'N'}"
        notes.append(
            f"a Thruster has no <max_thrust_cmd>, so Gazebo's {usual} holds; set {limit} to what "
            "yours give"
        )
    return _plain(values), notes


def _floating(shapes: list[Shape], mass: float) -> list[Shape]:
    """Those of the kind of Buoyancy that the model was trimmed for."""
    graded = [shape for shape in shapes if shape.kind in GRADED_SHAPES]
    return min(graded, shapes, key=lambda some: abs(_WATER * sum(s.volume for s in some) - mass))


def _plain(value: Any) -> Any:
    """Rounded, so that the last bits of the linear algebra library stay out of the fingerprint."""
    if isinstance(value, dict):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return (np.round(value, 9) + 0.0).tolist()
