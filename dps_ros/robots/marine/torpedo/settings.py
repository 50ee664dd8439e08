"""A torpedo's keys: those of its data sheet, and those under `task`."""

from dataclasses import dataclass
from typing import Literal

from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.maths.compiled import record_type
from dps_ros.robots.marine.hull_settings import (
    HullProperties,
    OpenWater,
    SheetHeader,
    VehicleSettings,
)

PerFin = float | tuple[float, ...]
"""One value for all fins, or one for each."""


@dataclass(frozen=True)
class TorpedoSettings(VehicleSettings):
    """A torpedo's keys under `task`."""

    cruise_speed: float | None = setting(
        None,
        "For waiting, coming home and goals that give none (m/s). By default the sheet's.",
        above=0,
    )
    least_speed: float | None = setting(
        None, "It is never asked for less (m/s). By default the sheet's.", above=0
    )
    turning_radius: float | None = setting(
        None, "That of the turns that are planned (m). By default 1.5 times its tightest.", above=0
    )
    run_in: float | None = setting(
        None, "The straight way before a survey line (m). By default its tightest radius.", above=0
    )
    heading_gain: float = setting(
        0.5, "The rate of turn that is asked for each radian of error in heading (1/s).", above=0
    )


@dataclass(frozen=True)
class Fin:
    """One control surface."""

    position: Triple = setting(REQUIRED, "From the centre of gravity (m).")
    direction: Triple = setting(REQUIRED, "Of its lift at a positive angle; of any length.")
    area: float = setting(REQUIRED, "Its planform (m²).", above=0)


@dataclass(frozen=True)
class Tail:
    """Four equal fins. From astern they count clockwise from the top, or from the upper right."""

    layout: Literal["cross", "x"] = setting(REQUIRED, "Upright and level, or turned by 45°.")
    position: float = setting(REQUIRED, "Ahead of the centre of gravity, so negative (m).")
    area: float = setting(REQUIRED, "The planform of one fin (m²).", above=0)


@dataclass(frozen=True, kw_only=True)
class TorpedoGeometry(SheetHeader):
    """The values of a data sheet that are the same in the simulation and on the plant."""

    tail: Tail | None = setting(None, "Its `layout`, `position` and `area`.")
    fins: tuple[Fin, ...] = setting((), "Or each fin's `position`, `direction` and `area`.")
    cruise_speed: float | None = setting(
        None, "By default 0.6 of its top speed, and at most 1.5 (m/s).", above=0
    )
    least_speed: float | None = setting(
        None, "The least at which it holds its depth (m/s). By default 0.6 of that.", above=0
    )


@dataclass(frozen=True, kw_only=True)
class TorpedoProperties(HullProperties):
    """The values of a data sheet that a mission may change, and that calibration may fit."""

    water_density: float = setting(
        1025.0, "That of the water which it is trimmed for (kg/m³).", at_least=900, at_most=1300
    )
    added_coriolis: float = setting(
        1.0,
        "The share of the added mass's Coriolis forces and of the Munk moment that acts.",
        at_least=0,
        at_most=1.5,
    )
    hull_lift: tuple[float, float] = setting(
        (0.0, 0.0),
        "In sway and in heave: the force against v or w over u v or u w (kg/m).",
        at_least=0,
    )
    centre_of_lift: float = setting(0.0, "Where that acts, ahead of the centre of gravity (m).")
    cross_flow_drag: float = setting(
        0.0,
        "The drag coefficient of each slice of the hull, across its axis.",
        at_least=0,
        at_most=5,
    )
    propeller_diameter: float = setting(REQUIRED, "D (m).", at_least=0.01)
    propeller_rpm: float = setting(REQUIRED, "Its highest rate (rpm).", at_least=1, at_most=1e6)
    thrust_coefficient: float = setting(
        REQUIRED,
        "K_T at rest, less the thrust deduction: T / (density D⁴ n²), with n in 1/s.",
        at_least=1e-6,
    )
    thrust_slope: float = setting(
        0.0, "How K_T falls with the advance ratio u / (n D).", at_least=0
    )
    torque_arm: float = setting(
        0.0, "The propeller's moment in roll over its thrust (m).", at_least=-0.1, at_most=0.1
    )
    propeller_lag: float = setting(0.5, "Its time constant (s).", at_least=0, at_most=10)
    fin_lift: PerFin = setting(
        REQUIRED,
        "The slope of the lift coefficient: one, or one a fin (1/rad).",
        above=0,
        at_most=10,
    )
    fin_stall: float = setting(
        0.35, "Beyond this angle of attack the lift falls, to half (rad).", above=0, at_most=1
    )
    fin_drag: float = setting(
        1.0, "The drag coefficient over the square of that angle.", at_least=0
    )
    fin_limit: float = setting(REQUIRED, "The largest angle (rad).", above=0, at_most=1)
    fin_lag: float = setting(0.1, "The fins' time constant (s).", at_least=0, at_most=5)
    fin_inflow: float = setting(
        1.0,
        "The share of the hull's own motion in a fin's angle of attack. It is 0 if the hull's "
        "values include the fins at rest.",
        at_least=0,
        at_most=1.5,
    )
    fin_efficiency: PerFin = setting(
        1.0, "The share of its angle that a fin takes: one, or one each.", at_least=0, at_most=2
    )
    rudder_offset: float = setting(
        0.0,
        "How far the rudder's zero is off, towards a turn to port (rad).",
        at_least=-0.2,
        at_most=0.2,
    )
    turn_feedforward: float = setting(
        1.0,
        "The share of the sheet's rudder for a turn that the autopilot gives at once.",
        at_least=0,
    )
    turn_gain: float = setting(
        1.0, "Its further rudder, for an error of one tightest turn's rate.", at_least=0
    )
    turn_integral: float = setting(0.2, "Its gain on that error's integral (1/s).", at_least=0)
    pitch_gain: float = setting(
        6.0, "The share of the planes' travel for an error in pitch (1/rad).", at_least=0
    )
    pitch_damping: float = setting(4.0, "The same for the rate of pitch (s/rad).", at_least=0)
    climb_integral: float = setting(
        0.15, "How fast it trims its pitch for an error in the rate of climb (1/s).", at_least=0
    )
    speed_integral: float = setting(
        0.0,
        "How fast it trims the propeller for an error in its speed over the ground (1/s). With 0 "
        "its speed is through the water.",
        at_least=0,
    )
    pitch_limit: float = setting(0.4, "The most that it asks for (rad).", above=0, at_most=0.8)


@dataclass(frozen=True, kw_only=True)
class TorpedoConditions(TorpedoProperties, OpenWater):
    """A torpedo's model parameters: its data sheet's values, and the sea."""

    current: Triple = setting(
        (0.0, 0.0, 0.0), "The current below the layer (m/s, ENU).", at_least=-10, at_most=10
    )
    layer_depth: float = setting(0.0, "The depth at which the current begins (m).", at_least=0)


TorpedoRecord = record_type("TorpedoRecord", TorpedoConditions)
