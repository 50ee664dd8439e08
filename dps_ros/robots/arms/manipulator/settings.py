"""A manipulator's keys."""

from dataclasses import dataclass
from typing import Any, Literal

from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.errors import SettingError
from dps_ros.goals.base.places import check_orientation
from dps_ros.maths.compiled import record_type
from dps_ros.robots.dynamics import Sensing


@dataclass(frozen=True)
class Box:
    """An obstacle that is square to the root link's axes."""

    box: tuple[Triple, Triple] = setting(
        REQUIRED, "Its lowest and highest corner, in the root link's frame (m)."
    )
    name: str | None = setting(None, "What messages and pictures call it.")

    def __post_init__(self) -> None:
        if any(low >= high for low, high in zip(*self.box, strict=True)):
            raise SettingError("box", "expected the lowest corner first, and a size on each axis")


@dataclass(frozen=True)
class Cylinder:
    """The size of a cylindrical obstacle, whose axis is its own z."""

    radius: float = setting(REQUIRED, "Its radius (m).", at_least=1e-4)
    height: float = setting(REQUIRED, "Its whole height (m).", at_least=1e-4)


@dataclass(frozen=True)
class Shape:
    """An obstacle as MoveIt has it: one shape, and its pose."""

    box: Triple | None = setting(None, "A box's length, width and height (m).", at_least=1e-4)
    cylinder: Cylinder | None = setting(None, "A cylinder's `radius` and `height` (m).")
    sphere: float | None = setting(None, "A sphere's radius (m).", at_least=1e-4)
    mesh: str | None = setting(None, "An STL, OBJ or DAE file, whose convex hull is kept clear.")
    scale: float | Triple = setting(1.0, "From a mesh's unit to metres.", above=0)
    position: Triple = setting((0.0, 0.0, 0.0), "Of its middle, or of a mesh's origin (m).")
    orientation: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "Roll, pitch and yaw (rad), or a quaternion's x, y, z and w."
    )
    name: str | None = setting(None, "What messages and pictures call it.")

    def __post_init__(self) -> None:
        if sum(map(bool, (self.box, self.cylinder, self.sphere, self.mesh))) != 1:
            raise SettingError("box", "expected just one of box, cylinder, sphere and mesh")
        check_orientation(self.orientation)


@dataclass(frozen=True)
class ManipulatorSettings:
    """The manipulator's keys under `task`."""

    urdf: str = setting(
        "six_joint",
        "The shipped arm `six_joint`, or a URDF or xacro file, which may be a `package://` path.",
    )
    packages: tuple[str, ...] = setting(
        (), "Folders in which `package://` is looked for, besides the installed packages."
    )
    xacro_args: dict[str, Any] | None = setting(None, "The arguments of a xacro file.")
    tool: str | None = setting(
        None, "The link that has the goal. By default `tool0`, or the only link at an end."
    )
    joints: tuple[str, ...] | None = setting(
        None,
        "The joints to steer, in the order of `start`. By default those that lead to the tool.",
    )
    held: dict[str, Any] | None = setting(
        None, "Where other joints, such as a gripper's, stand. By default as near 0 as they can."
    )
    orientation: Triple | Literal["start"] | None = setting(
        None, "The tool's roll, pitch and yaw (rad), or as at the `start`. If null, it is free."
    )
    orientation_radius: float = setting(
        0.1, "The turn from that orientation which counts as much as `radius` (rad).", above=0
    )
    obstacles: tuple[Box | Shape, ...] = setting(
        (), "Each a box between two corners, or a shape with its pose."
    )
    table: float | None = setting(
        0.0, "The height of a level table in the root link's frame (m), or null for none."
    )
    clearance: float = setting(
        0.02, "How near a link may come to an obstacle, the table or another link (m).", at_least=0
    )
    stop_time: float = setting(
        0.4,
        "The clearance must also hold where the arm would be after moving on for this long. It "
        "should cover a control period, the delay and the servos' lag (s).",
        at_least=0,
        at_most=5,
    )
    search_margin: float = setting(
        0.01,
        "A search of the simulation keeps this much more clearance, and a tenth more `stop_time`, "
        "so that its best policy does not graze the limit (m).",
        at_least=0,
    )
    allowed_contacts: tuple[tuple[str, str], ...] = setting(
        (), "Pairs that are not kept apart: two links, or a link and `table` or an obstacle's name."
    )


@dataclass(frozen=True)
class ManipulatorConditions(Sensing):
    """A manipulator's model parameters: its load and its servos."""

    payload: float = setting(
        0.0, "A mass at the tool that the servos do not know of (kg).", at_least=0
    )
    friction: float = setting(
        0.01,
        "Dry friction besides the URDF's, as a share of each joint's effort limit.",
        at_least=0,
        at_most=0.2,
    )
    servo_lag: float = setting(
        0.05, "The time constant with which a joint takes up a velocity (s).", above=0, at_most=5
    )
    servo_gain: float = setting(
        1.0, "The share of a commanded velocity that it reaches.", above=0, at_most=3
    )
    servo_compliance: float = setting(
        0.1, "How far a joint gives way under its whole effort limit (rad or m).", at_least=0.02
    )


ManipulatorRecord = record_type("ManipulatorRecord", ManipulatorConditions)
