"""The commands that only read and write files: `report`, `export` and `init`."""

from argparse import Namespace
from pathlib import Path

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import changed_mission, changed_values, load_mission
from dps_ros.mission.remarks import advised_changes, remarks, without_example
from dps_ros.process.host import user_path
from dps_ros.report.csv_export import episodes_csv, steps_csv
from dps_ros.report.reference import commented_mission
from dps_ros.store.damage import damage_of, warn
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.storage import write_whole


def report(given: Namespace) -> None:
    """`dps report`: write the page for one run, or the comparison of several."""
    from dps_ros.report.goals import goals_page
    from dps_ros.report.page import render
    from dps_ros.report.run_data import RunData
    from dps_ros.serving.folder import ServiceFolder

    out = given.out or (None if len(given.folders) == 1 else "comparison.html")
    if out:
        check_writable(out, replace=given.force)
    if len(given.folders) == 1:
        service = ServiceFolder(given.folders[0])
        if service.marker.exists():
            write_file(out or service.report, goals_page(service, service.mission_to_show()))
            return
    runs = [RunData(RunFolder(folder)) for folder in given.folders]
    warn(sentence for run in runs for sentence in run.faults)
    write_file(out or runs[0].folder.report, render(runs))


def export(given: Namespace) -> None:
    """`dps export`: write a run's episodes as CSV, or as a bag."""
    folder = RunFolder(given.folder)
    folder.check_is_run()
    warn(damage_of(folder))
    if given.bag:
        _export_bag(folder, user_path(given.out or folder.path / "bag"))
        return
    name, make = ("steps.csv", steps_csv) if given.steps else ("episodes.csv", episodes_csv)
    if given.out:
        check_writable(given.out, replace=given.force)
    write_file(given.out or folder.path / name, make(folder))


def init(given: Namespace) -> None:
    """`dps init`: write a commented mission to start from."""
    if user_path(given.file).exists():
        raise InputError(f"{given.file}: exists already; name a new file")
    named, changes = changed_values(given.changes), []
    if str(named.get("plant.kind")).lower() == "ardusub":
        _init_from_vehicle(given)
        return
    mission = load_mission(given.mission or "auv", given.changes)
    if "plant.kind" in named and mission.plant.is_real:
        changes = without_example(mission)
        if named.keys() & {"task.goal", "task.target"}:
            changes = [change for change in changes if not change.startswith("task.")]
    changes = [
        entry for entry in changes + advised_changes(mission) if entry.split("=")[0] not in named
    ]
    if changes:
        mission = changed_mission(mission.document, changes)
    write_file(given.file, commented_mission(mission))
    for remark in remarks(mission):
        print(f"{remark.subject}: {remark.text}")


def _init_from_vehicle(given: Namespace) -> None:
    from dps_ros.mavlink.first_mission import mission_of_vehicle

    if given.mission:
        raise InputError("--from: with plant.kind=ardusub the mission comes from the vehicle")
    check_writable(given.file, replace=False)
    mission, vehicle = mission_of_vehicle(given.changes)
    task = mission.robot_task
    for finding in vehicle.findings(task.robot.thrusters, task.safety.max_command):
        print(finding)
    write_file(given.file, commented_mission(mission))
    if not task.safety.fence:
        print("Give it the corners of your site as safety.fence, which `dps serve` needs.")


def check_writable(name: str | Path, *, replace: bool) -> Path:
    """The path of `name`; `InputError` if it is a folder, or lies in none that exists.

    An existing file is refused too, unless the caller may `replace` it.
    """
    path = user_path(name)
    if path.is_file() and not replace:
        raise InputError(f"{path}: exists already; name another file, or add --force to replace it")
    if path.is_dir() or not path.parent.is_dir():
        cause = "is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise InputError(f"{path}: {cause}")
    return path


def write_file(name: str | Path, content: str | bytes) -> None:
    """Write a file whole, and say so."""
    path = check_writable(name, replace=True)
    write_whole(path, content)
    print(f"Wrote {path}")


def _export_bag(folder: RunFolder, path: Path) -> None:
    from dps_ros.logs.robots import write_recording

    traces = [trace for _, trace in folder.robot_traces()]
    write_recording(folder.mission_to_show(), path, traces)
    print(f"Wrote {path}")
