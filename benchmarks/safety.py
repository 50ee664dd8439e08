"""What the probe misses, and how soon the guard stops a robot."""

import os
import random
import time
from collections.abc import Callable, Iterator

import numpy as np
import psutil

from benchmarks.common import arguments, over_seeds, print_table, scratch
from benchmarks.nodes import ROBOT
from benchmarks.processes import started
from benchmarks.wired_robot import WiredRobot, random_robot
from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission_file import load_mission
from dps_ros.store.policy_file import SavedPolicy, write_policy

PLANTS, KILLS, _KILLS_A_ROBOT = 200, 100, 10
Rows = Iterator[tuple[str, str]]


def wrong_wirings(robot: WiredRobot) -> dict[str, tuple[Callable[[Array], Array], str]]:
    """Each as what the robot makes of a command, and the words that must be in the finding."""
    if not (axes := robot.mission.robot_task.axes).spatial:
        signs, order = [1, -1, *[1] * (axes.count - 2)], [1, 0, *range(2, axes.count)]
        names = ", ".join(axes.names[i] for i in order)
        return {
            "It does not move": (lambda command: 0 * command, "does not move"),
            "One axis has the opposite sign": (lambda one: one * signs, f"scale: {signs}"),
            "Two joints are swapped": (lambda one: one[order], f"[{names}]"),
        }

    def in_world(command: Array) -> Array:
        heading = robot.states[-1][3] if robot.states else 0.0
        return frames.command_from_frame(command, heading, world=True, ned=False)

    return {
        "It does not move": (lambda command: 0 * command, "does not move"),
        "One axis has the opposite sign": (lambda one: one * [1, -1, 1, 1], "[1, -1, 1, 1]"),
        "Commands are forward-right-down": (lambda one: one * [1, -1, -1, -1], "command_axes: ned"),
        "Commands are in the world frame": (in_world, "command_frame: world"),
    }


def plant(seed: int) -> dict[str, float]:
    robot = random_robot(seed)
    findings = robot.executor.probe()
    figures = {
        "seconds": robot.seconds,
        "unclear": float(any("could not be checked" in finding.text for finding in findings)),
    }
    for name in wrong_wirings(robot):
        wrong = random_robot(seed)
        wrong.takes, words = wrong_wirings(wrong)[name]
        (first, *_) = wrong.executor.probe()
        figures[name] = first.blocks + (first.blocks and words in first.text)
    others = (
        "Two joints are swapped",
        "Commands are forward-right-down",
        "Commands are in the world frame",
    )
    return dict.fromkeys(others, np.nan) | figures


def probe(first_seed: int = 0) -> Rows:
    figures = over_seeds(plant, range(first_seed, first_seed + PLANTS))
    yield (
        "With an axis that could not be checked",
        f"{figures.pop('unclear').sum():.0f} of {PLANTS}",
    )
    yield "The longest probe", f"{figures.pop('seconds').max():.1f} s"
    for name, marks in figures.items():
        tried = np.isfinite(marks).sum()
        yield name, f"{(marks > 0).sum()} of {tried} refused, {(marks > 1).sum()} with the cause"


def _has_ended(process: psutil.Process) -> bool:
    try:
        return bool(process.status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True


def stop_delays(seed: int) -> dict[int, float]:
    """The seconds from each kill of the controller, at a random moment, to the robot's stop."""
    os.environ["ROS_DOMAIN_ID"] = str(30 + (os.getppid() + seed) % 60)
    import rclpy
    from geometry_msgs.msg import Twist

    rclpy.init()
    node, heard, rng = rclpy.create_node("listener"), [], random.Random(seed)
    node.create_subscription(Twist, "cmd_vel", lambda one: heard.append(bool(one.linear.z)), 10)

    def spin(seconds: float, until: Callable[[], object] = lambda: False) -> float:
        began = time.monotonic()
        while not until() and time.monotonic() - began < seconds:
            rclpy.spin_once(node, timeout_sec=0.005)
        return time.monotonic() - began

    delays = []
    with scratch() as folder, started(ROBOT, "--current", 0):
        far = ["task.target=[0, 0, -900]", "safety.fence=null", "task.duration=60"]
        mission = load_mission("auv", ["plant.kind=external", "plant.reset=none", *far])
        write_policy(folder / "policy.json", mission, SavedPolicy(np.zeros(18), ""))
        for _ in range(_KILLS_A_ROBOT):
            heard.clear()
            with started("-m", "dps_ros", "deploy", folder / "policy.json") as process:
                if spin(60, lambda: any(heard)) >= 60:
                    raise RuntimeError("the deployment did not set off")
                spin(rng.uniform(0, 0.3))
                family = psutil.Process(process.pid).children(recursive=True)
                family[0].kill()
                delays.append(spin(5, lambda: not heard[-1]))
                if spin(10, lambda guard=family[1]: _has_ended(guard)) >= 10:
                    raise RuntimeError("a guard stayed behind")
                if heard[-1]:
                    delays[-1] = np.inf
    node.destroy_node()
    rclpy.shutdown()
    return dict(enumerate(delays))


def guard() -> Rows:
    """On one robot for each core, each in a ROS domain of its own."""
    delays = over_seeds(stop_delays, range(KILLS // _KILLS_A_ROBOT))
    seconds = np.concatenate(list(delays.values()))
    stopped = f"{(seconds < 0.5).sum()} of {len(seconds)} stopped within 0.5 s"
    yield "SIGKILL to the controller", f"{stopped}; the slowest in {seconds.max():.2f} s"


def main() -> None:
    parts = {"probe": probe, "guard": guard}
    chosen = arguments(__doc__, parts, seeds=False).only
    print_table(["Safety", "Measured"], [row for name in chosen for row in parts[name]()])


if __name__ == "__main__":
    main()
