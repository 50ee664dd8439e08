"""The files that a mission names: where they are, and what of them goes into the mission."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeGuard

from dps_ros.config import schema
from dps_ros.errors import InputError, SettingError
from dps_ros.goals.path import PathSettings
from dps_ros.mission.demonstration import read_demonstration
from dps_ros.mission.joint_limits import read_joint_limits
from dps_ros.mission.mission import build_mission
from dps_ros.mission.path_files import read_poses, read_trajectory
from dps_ros.mission.plan_files import GroundStationPlan, read_plan
from dps_ros.mission.plan_unfolding import unfold_plan
from dps_ros.process.host import user_path
from dps_ros.robots.arms.manipulator.settings import ManipulatorSettings
from dps_ros.robots.arms.manipulator.urdf_file import read_urdf
from dps_ros.robots.catalogue import ROBOTS
from dps_ros.robots.descriptions.packages import package_of, resolve
from dps_ros.robots.marine.sdf.buoyancy import Release
from dps_ros.robots.marine.sdf.sheet import is_sdf, read_model
from dps_ros.robots.marine.sheet_file import read_sheet
from dps_ros.robots.marine.sheets import shipped_sheets
from dps_ros.simulators.base.simulator import SIMULATORS

_CLASS_KEYS = ("task.name", "global.method", "online.method")
_PATH_KEYS = {"path": "points", "trajectory": "trajectory"}
_SHARE_OF_RADIUS = 0.1
"""How far a thinned path may be from its file's, as a share of the goal's radius."""
_PART_KEYS = ("task.goal", "controller.name")


def names_a_robot(data: dict[str, Any]) -> bool:
    """Whether `task.name` in a mission's unchecked data is one of the robots.

    A user's own task may have keys such as `goal` and `model`, with meanings of its own.
    """
    name = data["task"].get("name") if isinstance(data.get("task"), dict) else None
    return str(name).strip().lower() in ROBOTS.table


def anchor_paths(data: dict[str, Any], folder: Path) -> None:
    """Make paths absolute, so that the mission means the same from its copy in the run's folder."""

    def text_at(name: str, key: str) -> str:
        value = data[name].get(key) if isinstance(data.get(name), dict) else None
        return value if isinstance(value, str) and "\0" not in value else ""

    def anchored(text: str) -> Path:
        return (folder / user_path(text)).resolve()

    for name, key in (("online", "start_from"), ("simulation", "world"), ("plant", "world")):
        if text := text_at(name, key):
            data[name][key] = str(anchored(text))
    is_robot = names_a_robot(data)
    if is_robot:
        _anchor_description(data["task"], anchored)
    if text := text_at("policy", "demonstration"):
        data["policy"]["demonstration"] = anchored(text)
    if text := text_at("safety", "joint_limits"):
        packages = data["task"].get("packages") if is_robot else None
        data["safety"]["joint_limits"] = _in_package(text, packages) or anchored(text)
    class_keys = (*_CLASS_KEYS, *_PART_KEYS) if is_robot else _CLASS_KEYS
    for name, key in (dotted.split(".") for dotted in class_keys):
        file, _, class_name = text_at(name, key).rpartition(":")
        if file.endswith(".py"):
            data[name][key] = f"{anchored(file)}:{class_name}"


def _in_package(text: str, packages: Any) -> Path | None:
    folders = [Path(str(folder)) for folder in packages] if isinstance(packages, list) else []
    try:
        return resolve(text, folders) if package_of(text) else None
    except InputError as error:
        raise SettingError("safety.joint_limits", str(error)) from None


def _anchor_description(task: dict[str, Any], anchored: Callable[[str], Path]) -> None:
    """Make the paths under a robot's `task` absolute. One to be embedded becomes a `Path`."""
    model = task.get("model")
    name = model.removeprefix("file://") if _is_path(model) else ""
    is_word = name.replace("-", "_").isidentifier()
    is_folder = is_word and name.lower() not in shipped_sheets() and anchored(name).is_dir()
    if is_folder or (name and not is_word and "://" not in name):
        task["model"] = anchored(name)
    if _is_path(plan := task.get("plan")):
        task["plan"] = anchored(plan)
    if isinstance(folders := task.get("packages"), str):
        folders = [folders]
    if isinstance(folders, list):
        task["packages"] = [
            str(anchored(folder)) if _is_path(folder) else folder for folder in folders
        ]
    if _is_path(urdf := task.get("urdf")) and not (urdf.isidentifier() or package_of(urdf)):
        task["urdf"] = str(anchored(urdf.removeprefix("file://")))
    for goal, key in _path_files(task):
        goal[key] = anchored(goal[key]) if _is_path(goal[key]) else goal[key]
    for obstacle in task["obstacles"] if isinstance(task.get("obstacles"), list) else ():
        if (
            isinstance(obstacle, dict)
            and _is_path(mesh := obstacle.get("mesh"))
            and not package_of(mesh)
        ):
            obstacle["mesh"] = str(anchored(mesh.removeprefix("file://")))


def _path_files(task: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """The task or a leg, with the key of its goal that may name a file."""
    legs = task["legs"] if isinstance(task.get("legs"), list) else []
    for goal in (entry for entry in (task, *legs) if isinstance(entry, dict)):
        if (key := _PATH_KEYS.get(str(goal.get("goal")).strip().lower(), "")) in goal:
            yield goal, key


def _read_path(task: dict[str, Any], goal: dict[str, Any], path: Path) -> Any:
    radius = goal.get("radius", task.get("radius", PathSettings.radius))
    return read_poses(path, _SHARE_OF_RADIUS * schema.convert_field(PathSettings, "radius", radius))


def _is_path(value: Any) -> TypeGuard[str]:
    return (
        isinstance(value, str)
        and bool(value)
        and "\0" not in value
        and not value.lstrip().startswith("<")
    )


def _embed_description(data: dict[str, Any]) -> None:
    """Replace the path of a URDF or an SDF model with what it describes.

    Xacro is expanded here, so that no stored run or policy ever has it evaluate anything.
    """
    task = data["task"]
    urdf, model = task.get("urdf"), task.get("model")
    has_urdf = _is_path(urdf) and not urdf.isidentifier()
    if not (has_urdf or is_sdf(model)):
        return
    with schema.section("task"):
        names, arguments = (
            schema.convert_field(ManipulatorSettings, key, task.get(key, default))
            for key, default in (("packages", ()), ("xacro_args", None))
        )
    if lacking := [name for name in names if not Path(name).is_dir()]:
        raise SettingError("task.packages", f"{lacking[0]} is no folder")
    folders, notes = [Path(name) for name in names], list[str]()
    try:
        if has_urdf:
            task["urdf"], folders = read_urdf(str(urdf), folders, arguments or {})
        else:
            found = read_model(str(model), folders, arguments or {}, _release(data))
            task["model"], notes = found.sheet, found.notes
            if found.water_density and isinstance(sea := data.get("simulation") or {}, dict):
                data["simulation"] = {"water_density": found.water_density} | sea
    except InputError as error:
        raise SettingError("task.urdf" if has_urdf else "task.model", str(error)) from None
    task["packages"] = [str(folder) for folder in folders]
    _print_notes(notes)


def _release(data: dict[str, Any]) -> Release | None:
    """The release of the Gazebo in which the mission is to run, if any."""
    sections = (data.get(name) for name in ("plant", "simulation"))
    kinds = {
        str(section.get("kind")).strip().lower()
        for section in sections
        if isinstance(section, dict)
    }
    releases = (SIMULATORS.load(kind)().release() for kind in kinds & SIMULATORS.table.keys())
    return next(filter(None, releases), None)


def _print_notes(notes: list[str]) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def embed_files(data: dict[str, Any]) -> None:
    """Replace paths in `data` with the files' contents, so that a run and a policy stand alone."""

    def embed(name: str, key: str, read: Callable[[Path], Any], within: Any = None) -> None:
        keys = within or data.get(name)
        if isinstance(keys, dict) and isinstance(path := keys.get(key), Path):
            try:
                keys[key] = read(path)
            except InputError as error:
                raise SettingError(f"{name}.{key}", str(error)) from None

    if names_a_robot(data):
        _embed_description(data)
        embed("task", "model", read_sheet)
        embed("task", "plan", read_plan)
        embed("safety", "joint_limits", read_joint_limits)
        for goal, key in _path_files(data["task"]):
            read = partial(_read_path, data["task"], goal) if key == "points" else read_trajectory
            embed("task", key, read, goal)
        if isinstance(plan := data["task"].get("plan"), GroundStationPlan):
            _print_notes(unfold_plan(plan, data))
    if isinstance(data.get("policy"), dict) and isinstance(
        data["policy"].get("demonstration"), Path
    ):
        bare = build_mission({key: data[key] for key in ("task", "safety") if key in data})
        axes = bare.robot_task.robot.space.names if bare.is_robot else ()
        embed("policy", "demonstration", lambda path: read_demonstration(path, axes))
