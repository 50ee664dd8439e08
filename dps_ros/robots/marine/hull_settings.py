"""The keys that all vehicles with a data sheet share."""

from dataclasses import dataclass
from typing import Any, Literal

from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.robots.marine.sea import Sea

Six = tuple[float, float, float, float, float, float]
"""One value for each of surge, sway, heave, roll, pitch and yaw."""


@dataclass(frozen=True)
class VehicleSettings:
    """The vehicle's keys under `task`."""

    model: str | dict[str, Any] = setting(
        "bluerov2",
        "A shipped data sheet (`bluerov2`, `bluerov2_standard`, `girona500`, `remus100`), a YAML "
        "file or its contents; or a Gazebo model: an SDF, URDF or xacro file, its folder, a "
        "`model://` path, or a world with one vehicle.",
    )
    packages: tuple[str, ...] = setting(
        (), "Folders in which a Gazebo model's `model://` and `package://` are looked for first."
    )
    xacro_args: dict[str, Any] | None = setting(None, "The arguments of a xacro file.")


@dataclass(frozen=True, kw_only=True)
class SheetHeader:
    """The keys of every data sheet that give its source, its frame and the vehicle's size."""

    source: str = setting("", "Where the values come from.")
    frame: Literal["flu", "frd"] = setting(
        "flu", "The sheet's body axes: forward-left-up, or Fossen's forward-right-down."
    )
    size: Triple = setting(REQUIRED, "Length, width and height (m).", above=0)
    sdf: str = setting("", "The text of the Gazebo model, in a sheet that was read from one.")


@dataclass(frozen=True, kw_only=True)
class HullProperties:
    """The mass, buoyancy, added mass and drag of a rigid body in water, as in Fossen's model."""

    mass: float = setting(REQUIRED, "The mass in air (kg).", above=0)
    volume: float = setting(REQUIRED, "The water that it displaces (m³).", above=0)
    centre_of_buoyancy: Triple = setting(
        REQUIRED,
        "From the centre of gravity (m). In a mission z is up, whatever the sheet's frame.",
    )
    inertia: Triple = setting(
        REQUIRED, "About the centre of gravity, in roll, pitch and yaw (kg m²).", above=0
    )
    added_mass: Six = setting(
        REQUIRED, "On the six axes, as positive numbers (kg, kg m²).", at_least=0
    )
    linear_drag: Six = setting(
        (0.0,) * 6, "On the six axes, as positive numbers (N s/m, N m s).", at_least=0
    )
    quadratic_drag: Six = setting(
        REQUIRED, "On the six axes, as positive numbers (N s²/m², N m s²).", at_least=0
    )


@dataclass(frozen=True, kw_only=True)
class OpenWater(Sea):
    """The model parameters of open water: veer, gusts, swell, density, seabed and compass noise."""

    layer_edge: float = setting(0.2, "The depth over which the current sets in (m).", above=0)
    current_veer: float = setting(0.0, "How the current turns with time (rad/s).")
    gusts: float = setting(
        0.0, "The standard deviation of the current's changes, east and north (m/s).", at_least=0
    )
    gust_period: float = setting(12.0, "The typical period of those changes (s).", above=0)
    wave_height: float = setting(
        0.0,
        "The significant height of a swell, which moves the water below it (m).",
        at_least=0,
        at_most=10,
    )
    wave_period: float = setting(6.0, "Its peak period (s).", at_least=1, at_most=30)
    wave_direction: float = setting(0.0, "Which way it runs (rad, from east towards north).")
    water_density: float = setting(1000.0, "1,025 in the sea (kg/m³).", at_least=900, at_most=1300)
    seabed_depth: float | None = setting(None, "The depth of the seabed at x = y = 0 (m).", above=0)
    seabed_slope: tuple[float, float] = setting(
        (0.0, 0.0), "How it rises towards east and north (m/m).", at_least=-1, at_most=1
    )
    heading_noise: float = setting(
        0.0, "Standard deviation of each heading reading (rad).", at_least=0
    )
