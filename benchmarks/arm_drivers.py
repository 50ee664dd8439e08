"""The stand-in UR at three speed scalings, and the stand-in Franka, on each interface.

Each run is the probe, an episode, the way home and another episode, through the real nodes.
"""

import re
from pathlib import Path

import numpy as np

from benchmarks.common import arguments, print_table, scratch
from benchmarks.processes import keep_ros_local, started

keep_ros_local()

ROOT = Path(__file__).parent.parent
INTERFACES = ("trajectory", "position", "velocity")
BRIEF = (
    *("plant.kind=external", "plant.reset=home", "task.obstacles=[]", "task.duration=2"),
    *("global.episodes=0", "online.episodes=2", "online.calibrate=false"),
    *("online.guided_directions=0", "safety.state_timeout=3", "safety.guard_timeout=3"),
)
_TOPIC = "joint_trajectory_controller/joint_trajectory"


def driven(folder: Path, arm: str, interface: str, *flags: object) -> tuple[int, int, float]:
    """The exit status, the rejections, and the arm's top speed over the fastest command."""
    mission = ROOT / "examples" / {"ur": "ur5", "franka": "panda"}[arm] / "mission.yaml"
    robot = (ROOT / "test" / "robots" / f"{arm}_robot.py", "--speed", 1.5, *flags)
    launch = ("launch", mission, "--out", folder / "run", "--set", f"plant.command={interface}")
    with (
        (log := folder / "robot.log").open("wb") as output,
        started(*robot, "--ros-args", "-r", f"/scaled_{_TOPIC}:=/{_TOPIC}", output=output),
        started("-m", "dps_ros", *launch, *BRIEF, errors=None) as process,
    ):
        status = process.wait(900)
    speeds = [float(one) for one in re.findall(r"fastest: (\S+)", log.read_text())]
    commands = [np.abs(np.load(one)["command"]).max() for one in folder.glob("run/traces/*.npz")]
    share = max(speeds, default=np.nan) / max(commands, default=np.nan)
    return status, log.read_text().count("rejected"), share


def main() -> None:
    chosen, rows = arguments(__doc__, ["100", "50", "10", "franka"], seeds=False).only, []
    for name in chosen:
        cases = [(one, ("--publishes-scaling",)) for one in INTERFACES]
        for interface, flags in cases + [("trajectory", ())] * (name in ("50", "10")):
            with scratch() as folder:
                status, rejected, share = (
                    driven(folder, name, interface)
                    if name == "franka"
                    else driven(folder, "ur", interface, "--scaling", int(name) / 100, *flags)
                )
            label = f"{name}, {interface}" + ", not published" * (not flags)
            rows.append((label, str(status), str(rejected), f"{100 * share:.0f}"))
    print_table(["Scaling (%), or arm", "Exit status", "Rejected", "Top speed (%)"], rows)


if __name__ == "__main__":
    main()
