"""The arguments of `dps`. Each command's module is imported only when it runs."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from dps_ros import __version__
from dps_ros.cli.exit_status import run_program
from dps_ros.config import schema
from dps_ros.errors import InputError

_MISSION = "a mission file, or the name of a shipped one, such as auv or arm"
_LOG = "a ROS 2 or ROS 1 bag, a .tlog or .BIN, a CSV file or a folder of them, or a run's folder"
_FOLDER = "a run's folder"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a `dps` command, and return its exit status."""
    words = sys.argv[1:] if arguments is None else list(arguments)
    resumable = words[:1] in (["learn"], ["launch"], ["serve"]) or "--adapt" in words

    def run() -> int | None:
        given = parse_arguments(words)
        module, _, function = given.handler.partition(":")
        status: int | None = getattr(import_module(f"dps_ros.cli.{module}"), function)(given)
        return status

    on_interrupt = "interrupted; the same command resumes the run" if resumable else "interrupted"
    return run_program("dps", run, on_interrupt)


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """Parse a command line, with any `--ros-args` in it.

    `ros2 run` passes those on, and a launch file's `Node` always adds them.
    """
    if "--ros-args" not in words:
        return build_parser().parse_args(words)
    from dps_ros.ros.launching.ros_arguments import split_ros_arguments

    own, ros = split_ros_arguments(words)
    given = build_parser().parse_args(own)
    ros.refuse_mission_keys()
    for name in {"mission", "out", "policy"} & set(ros.parameters):
        raise InputError(f"{ros.parameters[name][1]}: dps takes {name} as an argument; see --help")
    if hasattr(given, "namespace"):
        time = ros.parameters.get("use_sim_time", ("false",))[0]
        given.use_sim_time |= schema.convert("use_sim_time", time, bool, {})
        given.namespace, given.passed_on = given.namespace or ros.namespace, ros.rest
    elif hasattr(given, "remap"):
        given.remap += ros.remap
    return given


def build_parser() -> argparse.ArgumentParser:
    """The parser of every `dps` command."""
    parser = argparse.ArgumentParser(
        prog="dps",
        description="Make a robot's controller adaptive by direct policy search.",
        epilog="Each command also takes --ros-args. "
        "Exit status: 0 done, 2 bad input, 130 interrupted, 1 otherwise.",
    )
    parser.add_argument("--version", action="version", version=f"dps_ros {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(handler=f"{module}:{name}")
        return sub

    _add_run(command("learn", "local", "run both phases in one process, without ROS"))

    sub = command("launch", "with_ros", "run both phases as ROS 2 nodes, without the ros2 tool")
    _add_run(sub)
    _add_wiring(sub, windows=True)

    sub = command("check", "with_ros", "check a robot's topics against a mission")
    sub.add_argument("mission", metavar="MISSION", help=_MISSION)
    sub.add_argument("--timeout", type=_positive, default=10, help="seconds to wait (default: 10)")
    sub.add_argument("--move", action="store_true", help="then probe it with small pulses")
    _add_changes(sub)
    _add_wiring(sub, windows=False)

    sub = command("deploy", "with_ros", "run a saved policy on the robot")
    sub.add_argument("policy", metavar="POLICY", help="a policy.json, or its folder")
    sub.add_argument("--mission", help="a mission to run it under (default: the policy's own)")
    sub.add_argument(
        "--adapt", action="store_true", help="serve its hold or closed route, and go on learning"
    )
    sub.add_argument("--out", metavar="DIR", help="keeps its drives (default: under runs/)")
    _add_changes(sub)
    _add_wiring(sub, windows=True)

    sub = command("serve", "with_ros", "keep the robot on station, and take goals as they come")
    sub.add_argument("source", metavar="SOURCE", help="a run's folder, or a mission")
    sub.add_argument("--out", metavar="DIR", help="keeps all that it learns (default: under runs/)")
    _add_changes(sub)
    _add_wiring(sub, windows=True)

    sub = command("identify", "identify", "drive a pattern, and fit a mission's simulation to it")
    sub.add_argument("mission", metavar="MISSION", help=_MISSION)
    sub.add_argument("--out", metavar="FILE", required=True, help="the fitted mission to write")
    _add_force(sub)
    sub.add_argument("--seed", type=int, metavar="N", help="replaces the mission's seed")
    _add_changes(sub)
    _add_wiring(sub, windows=True)

    sub = command("calibrate", "logs", "fit a mission's simulation to logs of the robot")
    sub.add_argument("mission", metavar="MISSION", help=_MISSION)
    sub.add_argument("logs", metavar="LOG", nargs="+", help=_LOG)
    sub.add_argument("--out", metavar="FILE", required=True, help="the fitted mission to write")
    _add_force(sub)
    _add_changes(sub)
    _add_remap(sub, "name a log's topic or column, as in --remap odom:=/nav/odom yaw:=Kurs")

    sub = command("evaluate", "local", "score a run's policies on fresh simulated episodes")
    sub.add_argument("folder", metavar="DIR", help=_FOLDER)
    sub.add_argument("--mission", help="a mission to run them under (default: the run's own)")
    sub.add_argument("--episodes", type=_positive, default=20, help="for each policy (default: 20)")
    sub.add_argument("--seed", type=int, help="replaces the mission's seed")
    _add_changes(sub)

    sub = command("report", "files", "write a run's report.html, or compare several runs")
    sub.add_argument("folders", metavar="DIR", nargs="+", help=_FOLDER)
    sub.add_argument("--out", metavar="FILE", help="default: DIR/report.html, or comparison.html")
    _add_force(sub)

    sub = command("export", "files", "write a run's episodes as CSV, or as a rosbag2 recording")
    sub.add_argument("folder", metavar="DIR", help=_FOLDER)
    sub.add_argument("--out", metavar="FILE", help="default: episodes.csv, steps.csv or bag in DIR")
    _add_force(sub)
    form = sub.add_mutually_exclusive_group()
    form.add_argument("--steps", action="store_true", help="a row for each step on the plant")
    form.add_argument("--bag", action="store_true", help="the states and commands on the plant")

    sub = command("init", "files", "write a commented mission file to start from")
    sub.add_argument("file", metavar="FILE", nargs="?", default="mission.yaml", help="must be new")
    sub.add_argument("--from", dest="mission", metavar="MISSION", help=f"{_MISSION} (default: auv)")
    _add_changes(sub)

    sub = command("reproduce", "papers", "run a paper's experiment beside the paper's figures")
    sub.add_argument(
        "name", metavar="NAME", help="leonetti, mueller, heidrich_meisner, stulp or kochenderfer"
    )
    size = sub.add_mutually_exclusive_group()
    size.add_argument(
        "--quick", dest="full", action="store_false", help="under 2 minutes (default)"
    )
    size.add_argument("--full", action="store_true", help="more runs and the larger problems")
    sub.set_defaults(full=False)
    sub.add_argument("--out", metavar="DIR", help="default: runs/reproduce-NAME")
    return parser


def _add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", metavar="MISSION", help=_MISSION)
    parser.add_argument(
        "--out", metavar="DIR", help="the run's folder, resumed if it exists (default: under runs/)"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="replaces the mission's seed")
    _add_changes(parser)


def _add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def _add_changes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        dest="changes",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help="change the mission, as in --set online.episodes=50; VALUE is YAML",
    )


def _add_remap(
    parser: argparse.ArgumentParser,
    text: str = "rename a topic or service, as in --remap odom:=/nav/odom",
) -> None:
    parser.add_argument(
        "--remap",
        action="extend",
        nargs="+",
        default=[],
        metavar="FROM:=TO",
        help=text,
    )


def _add_wiring(parser: argparse.ArgumentParser, *, windows: bool) -> None:
    parser.add_argument("--namespace", default="", help="the namespace of every node")
    _add_remap(parser)
    parser.add_argument("--use-sim-time", action="store_true", help="take the time from /clock")
    parser.set_defaults(gui=False, rviz=False, passed_on=[])
    if windows:
        parser.add_argument("--gui", action="store_true", help="show the simulator's window")
        parser.add_argument("--rviz", action="store_true", help="show the run in RViz")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, got '{text}'")
    return int(text)
