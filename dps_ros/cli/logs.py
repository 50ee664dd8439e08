"""`dps calibrate`: system identification of a robot, from its logs."""

import textwrap
from argparse import Namespace
from pathlib import Path

from dps_ros.cli.files import check_writable, write_file
from dps_ros.errors import InputError
from dps_ros.estimation.identification.findings import Findings, plus_minus
from dps_ros.estimation.identification.fitted_mission import fitted_mission
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.estimation.identification.model_file import (
    AGE_OF_A_GUESS,
    StoredModel,
    model_beside,
    write_model,
)
from dps_ros.goals.base.goal import length_text
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import find_mission, load_mission
from dps_ros.process.host import user_path
from dps_ros.report.calibration import prediction_picture
from dps_ros.report.canvas import as_png
from dps_ros.report.reference import commented_mission
from dps_ros.store.damage import damage_of, warn
from dps_ros.store.run_folder import RunFolder


def calibrate(given: Namespace) -> None:
    """Fit the mission's simulation to logs, and write that mission, its model and a picture."""
    mission, out = load_mission(given.mission, given.changes), fitted_file(given)
    if bad := [rule for rule in given.remap if len(rule.split(":=")) != 2]:
        raise InputError(f"--remap: expected FROM:=TO, such as odom:=/nav/odom, got '{bad[0]}'")
    topics = dict(rule.lstrip("/").split(":=") for rule in given.remap)
    for folder in map(RunFolder, given.logs):
        if folder.marker.exists():
            warn(damage_of(folder))
    segments = [
        segment
        for log in given.logs
        for segment in read_segments(mission, user_path(log), topics, print)
    ]
    print("Fitting.", flush=True)
    write_fit(mission, fit_logs(mission, segments, print), out, "calibrate", AGE_OF_A_GUESS)


def fitted_file(given: Namespace) -> Path:
    """The file that `--out` names, if it can be written."""
    out = user_path(given.out)
    if out.resolve() == find_mission(given.mission).resolve():
        raise InputError(f"--out {out}: is the mission itself; name another file")
    for path in (out, _picture_of(out), model_beside(out)):
        check_writable(path, replace=given.force)
    return out


def _picture_of(out: Path) -> Path:
    return out.with_name(f"{out.stem}-fit.png")


def _print_horizons(findings: Findings) -> None:
    if not findings.horizons:
        return
    print(f"{'RMS error, unseen driving':<26}{'model':>10}{'constant velocity':>22}")
    for seconds, model, coasting in findings.horizons:
        print(f"{f'after {seconds:g} s':<26}{length_text(model):>10}{length_text(coasting):>22}")
    if findings.calibration.segments[-1].has_thrusts:
        print("Without the vehicle's own loops, the model is given the measured attitude.")
    print()


def write_fit(mission: Mission, findings: Findings, out: Path, command: str, age: float) -> None:
    """Print what was found, and write the fitted mission, its model and a picture of the fit.

    Args:
        mission: The mission before the fit.
        findings: The fit, and how well it predicts.
        out: The fitted mission's file. The other two go beside it.
        command: The `dps` command that the file's header names.
        age: How old the data is (s).
    """
    rows = (
        f"{name:<26}{entry['believed']:>10.3g}{plus_minus(entry):>22}"
        + ("" if entry["determined"] else "  not determined")
        for name, entry in findings.values().items()
    )
    print("", f"{'condition':<26}{'believed':>10}{'fitted':>22}", *rows, "", sep="\n")
    _print_horizons(findings)
    print(*(textwrap.fill(sentence, 100) for sentence in findings.sentences()), sep="\n")
    header = textwrap.fill(
        f"Fitted by dps {command}. {findings.verdict}",
        100,
        initial_indent="## ",
        subsequent_indent="## ",
    )
    fitted = fitted_mission(mission, findings.calibration.fit)
    looked_for = [f"simulation.{key}" for key in mission.robot_task.robot.dynamics.extras]
    write_file(out, f"{header}\n{commented_mission(fitted, looked_for)}")
    write_model(model_beside(out), StoredModel.of(mission, findings.calibration.model, age))
    if unseen := findings.to_data()["unseen"]:
        write_file(_picture_of(out), as_png(prediction_picture(unseen)))
