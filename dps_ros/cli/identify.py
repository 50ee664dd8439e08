"""`dps identify`: system identification of a robot, from a pattern that it is driven through."""

import itertools
from argparse import Namespace
from pathlib import Path

from dps_ros.cli.local import learn_in
from dps_ros.cli.logs import fitted_file, write_fit
from dps_ros.cli.with_ros import launch_in, wiring_of
from dps_ros.errors import InputError, RunError
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.estimation.identification.pattern import pattern_mission
from dps_ros.estimation.identification.segment import Segment
from dps_ros.mavlink import recorder
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.ros.launching.locating import located
from dps_ros.store import drives
from dps_ros.store.journal import read_journal
from dps_ros.store.run_folder import RunFolder


def identify(given: Namespace) -> int:
    """Drive the robot through a pattern, and write the mission that is fitted to that drive."""
    mission, out = load_mission(given.mission, given.changes, given.seed), fitted_file(given)
    mission.require_robot()
    if not mission.plant.is_real:
        print("The mission's plant is simulated. A real robot needs plant.kind: external.")
    print("Choosing a pattern.", flush=True)
    drive = pattern_mission(located(mission, wiring_of(given).ros_arguments()))
    folder = _new_folder(out.with_name(f"{out.stem}-drive"))
    print(f"It lasts {drive.reference.goal.duration:.0f} s.", flush=True)
    if not mission.plant.is_real and not (given.gui or given.rviz):
        learn_in(drive, folder)
    elif status := launch_in(drive, folder, given):
        return status
    driven = [record for record in read_journal(folder.journal) if record.status != "void"]
    if not driven:
        raise RunError("the pattern was not driven, so nothing is fitted; give the command again")
    if driven[-1].cause:
        print(f"The pattern was cut short ({driven[-1].cause}), so less is known than could be.")
    segments, outputs = read_segments(mission, folder.path, {}, print), _outputs(mission, folder)
    print("Fitting.", flush=True)
    write_fit(mission, fit_logs(mission, segments, print, outputs), out, "identify", age=0.0)
    return 0


def _outputs(mission: Mission, folder: RunFolder) -> list[Segment]:
    """The drive under its thrusters' outputs, if the node `ardusub` has recorded those."""
    segments = []
    for log in sorted((folder.path / drives.FOLDER).glob(f"*{recorder.SUFFIX}")):
        try:
            segments += read_segments(mission, log, {}, lambda _: None)
        except InputError as error:
            print(f"The thrusters' outputs are left out of the fit: {error}")
    return segments


def _new_folder(stem: Path) -> RunFolder:
    """An unused folder for a drive. Each has its own, since the sea of an earlier one is gone."""
    names = (stem.with_name(f"{stem.name}-{n}") if n > 1 else stem for n in itertools.count(1))
    return RunFolder(next(name for name in names if not name.exists()))
