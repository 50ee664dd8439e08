"""The real nodes: time and memory, Gazebo's speed, random kills, latency and a foreign robot."""

import json
import os
import random
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import arguments, print_table, scratch
from benchmarks.processes import keep_ros_local, started

keep_ros_local()

ROBOT = Path(__file__).parent.parent / "test" / "robots" / "auv_robot.py"
_SHORT = (
    "task.duration=3",
    "task.target=[0.8, 0.1, -0.6]",
    "task.radius=0.5",
    "online.contraction=0.9",
)
_TIMEOUT = 1800
Rows = Iterator[tuple[str, str]]


def command(name: str, mission: str, out: Path, *changes: str) -> tuple[object, ...]:
    return ("-m", "dps_ros", name, mission, "--out", out, "--set", "seed=0", *changes)


def online_lines(out: Path) -> int:
    return len(os.listdir(out / "traces")) if (out / "traces").exists() else 0


@dataclass
class Watched:
    seconds: float
    peak_megabytes: float
    memory: np.ndarray
    """Rows of (online episodes so far, the megabytes of all processes)."""


def watch(name: str, mission: str, out: Path, *changes: str) -> Watched:
    began, peak, rows = time.monotonic(), 0.0, []
    with started(*command(name, mission, out, *changes), errors=None) as process:
        while process.poll() is None and time.monotonic() - began < _TIMEOUT:
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                sizes = [
                    one.memory_info().rss / 1e6
                    for one in (parent, *parent.children(recursive=True))
                ]
                peak = max(peak, *sizes)
                rows.append((online_lines(out), sum(sizes)))
            time.sleep(0.2)
        if process.poll() != 0:
            raise RuntimeError(f"dps {name} {mission} {' '.join(changes)} failed")
    return Watched(time.monotonic() - began, peak, np.array(rows))


def same_run(first: Path, second: Path) -> bool:
    files = ("episodes.jsonl", "policy.json", "summary.json")
    return all((first / name).read_bytes() == (second / name).read_bytes() for name in files)


def outcome(out: Path) -> str:
    summary = json.loads((out / "summary.json").read_text())
    rewards = (f"{summary[f'{stage}_reward']:.2f}" for stage in ("baseline", "handover", "final"))
    return "PD alone {}, handed over {}, learned {}".format(*rewards)


def whole_run(folder: Path) -> Rows:
    watch("learn", "auv", folder / "learn")
    run = watch("launch", "auv", folder / "launch")
    yield (
        "`dps launch auv`",
        f"{run.seconds:.0f} s; its largest process {run.peak_megabytes:.0f} MB",
    )
    yield (
        "Its files equal those of `dps learn auv`",
        str(same_run(folder / "learn", folder / "launch")),
    )


def gazebo(folder: Path) -> Rows:
    for robot in ("auv", "arm"):
        run = watch("launch", robot, folder / robot, "plant.kind=gazebo")
        simulated = 60 * json.loads((folder / robot / "summary.json").read_text())["plant_minutes"]
        speed = f"{simulated / run.seconds:.0f} times real time, with start-up"
        yield f"`{robot}` in Gazebo", f"{speed}; {outcome(folder / robot)}"


def kills(folder: Path) -> Rows:
    """Each kill hits the launcher or a node, during start-up or in either phase."""
    changes, rng, out = (
        (*_SHORT, "global.episodes=20000", "global.tolerance=0", "online.episodes=1500"),
        random.Random(0),
        folder / "killed",
    )
    watch("learn", "auv", folder / "whole", *changes)
    count = 0
    while count < 50:
        with started(*command("launch", "auv", out, *changes)) as process:
            time.sleep(rng.uniform(1, 4))
            if process.poll() is not None:
                break
            family = [launcher := psutil.Process(process.pid), *launcher.children()]
            rng.choice(family).kill()
            count += 1
            if psutil.wait_procs(family, timeout=10)[1]:
                raise RuntimeError("a process outlived the kill")
    reached = online_lines(out)
    watch("launch", "auv", out, *changes)
    yield (
        f"{count} kills, to online episode {reached}; files equal an unbroken run's",
        str(same_run(out, folder / "whole")),
    )


def scaling(folder: Path) -> Rows:
    """Episodes are compared by their quickest tenth, which other load on the machine spares."""
    run = watch("launch", "auv", folder / "long", *_SHORT, "online.episodes=1520")
    gaps = np.diff(
        [file.stat().st_mtime for file in sorted((folder / "long" / "traces").iterdir())]
    )
    early, late = np.percentile([gaps[:150], gaps[1350:1500]], 10, axis=1)
    memory = np.interp([150, 1500], *run.memory.T)
    yield (
        "An episode near number 1,500, against one before 150",
        f"{late / early:.2f} times as long",
    )
    yield (
        "All processes' memory at 1,500 episodes, against at 150",
        f"{memory[1] / memory[0]:.3f} times as much",
    )


def foreign_robot(folder: Path) -> Rows:
    with started(ROBOT, "--speed", 6):
        watch(
            "launch",
            "auv_adaptive",
            folder / "foreign",
            "plant.kind=external",
            "online.episodes=10",
        )
    yield "`auv_adaptive`, 10 episodes on the test robot", outcome(folder / "foreign")


def latency(folder: Path) -> Rows:
    """From the robot's publishing a state to its receiving the command, so with DDS both ways."""
    file = folder / "latencies"
    with started(ROBOT, "--latencies", file):
        watch("launch", "auv", folder / "latency", "plant.kind=external", "online.episodes=4")
    yield "From state to command, in real time", _percentiles(file)


def serving_latency(folder: Path) -> Rows:
    """The same under `dps serve`, while it plans and fits for the example's executive."""
    file = folder / "serving latencies"
    serve = ("serve", "auv", "--out", folder / "served", "--set", "plant.kind=external")
    with (
        started(ROBOT, "--latencies", file),
        started("-m", "dps_ros", *serve),
        started(ROBOT.parents[2] / "examples/executive/executive.py") as executive,
    ):
        if executive.wait(_TIMEOUT):
            raise RuntimeError("the executive failed")
    yield "The same while it plans", _percentiles(file)


def arm_latency(folder: Path) -> Rows:
    """The same for the UR5 by its wall, with the collision check, at 500 states a second."""
    file, mission = folder / "arm latencies", str(ROBOT.parents[2] / "examples/ur5/mission.yaml")
    changes = ("plant.kind=external", "plant.reset=home", "plant.command=trajectory")
    once = (
        "global.episodes=600",
        "online.episodes=4",
        "online.calibrate=false",
        "online.guided_directions=0",
    )
    topic = "joint_trajectory_controller/joint_trajectory"
    flags = ("--speed", 1, "--print-latencies", "--ros-args", "-r", f"/scaled_{topic}:=/{topic}")
    with file.open("wb") as output, started(ROBOT.with_stem("ur_robot"), *flags, output=output):
        watch("launch", mission, folder / "arm latency", *changes, *once)
    yield "The same for a UR5", _percentiles(file)


def _percentiles(file: Path) -> str:
    times = 1e3 * np.loadtxt(file)
    median, high = np.percentile(times, [50, 99])
    return f"median {median:.1f} ms, 99th percentile {high:.1f} ms, over {len(times)} commands"


PARTS = {
    part.__name__: part
    for part in (
        whole_run,
        gazebo,
        kills,
        scaling,
        foreign_robot,
        latency,
        serving_latency,
        arm_latency,
    )
}


def with_steal(rows: Rows) -> Iterator[tuple[str, str, str]]:
    """On a virtual machine, times depend on the share of the cores that the host withholds."""
    psutil.cpu_times_percent()
    for row in rows:
        yield *row, f"{psutil.cpu_times_percent().steal:.0f} %"


def main() -> None:
    with scratch() as folder:
        chosen = arguments(__doc__, PARTS, seeds=False).only
        print_table(
            ["Through the nodes", "Measured", "Steal time"],
            [row for name in chosen for row in with_steal(PARTS[name](folder))],
        )


if __name__ == "__main__":
    main()
