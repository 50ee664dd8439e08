"""The launch files' arguments, and the plan that they ask for. Nothing here needs `launch`."""

import shlex
from collections.abc import Mapping
from contextlib import AbstractContextManager

from dps_ros.config import schema
from dps_ros.mission.mission_file import load_mission
from dps_ros.ros.launching.plan import (
    LaunchOptions,
    LaunchPlan,
    adaptation_plan,
    deployment_plan,
    learning_plan,
    serving_plan,
)
from dps_ros.store.run_folder import RunFolder

Arguments = Mapping[str, str]
Declarations = Mapping[str, tuple[str | None, str]]
"""Each argument's default, or None if it is required, and its description."""

_COMMON = {
    "plant": ("", "builtin, gz, gazebo, external or ardusub. By default the mission's plant.kind."),
    "set": ("", "Changes to the mission, as KEY=VALUE with spaces between them."),
    "namespace": ("", "The namespace of every node."),
    "remap": ("", "Remappings, as FROM:=TO with spaces between them."),
    "use_sim_time": ("false", "Take the time from /clock."),
    "gui": ("false", "Show the simulator's window."),
    "rviz": ("false", "Show the run in RViz."),
}
DEPLOYMENT: Declarations = {
    "policy": (None, "A saved policy.json."),
    "mission": ("", "A mission to run it under. By default the one stored in the policy."),
    "adapt": ("false", "Serve a hold or a closed route again and again, until it is stopped."),
    "out": ("", "The folder for its drives and its report. By default one under runs/."),
    **_COMMON,
}
SERVING: Declarations = {
    "source": (None, "A run's folder, or a mission."),
    "out": ("", "The folder that keeps all that it learns. By default one under runs/."),
    **_COMMON,
}


def learning_declarations(mission: str | None) -> Declarations:
    """The arguments of a launch file that learns, by default `mission`."""
    return {
        "mission": (mission, "A mission file, or the name of a shipped one."),
        "out": ("", "The run's folder; an existing run is resumed. By default one under runs/."),
        "seed": ("", "By default the mission's."),
        **_COMMON,
    }


def own_arguments(declared: Declarations, configurations: Arguments) -> dict[str, str]:
    """The arguments' values, with the whole namespace."""
    pushed = configurations.get("ros_namespace", "")
    namespace = _full_namespace(pushed, configurations["namespace"])
    return {name: configurations[name] for name in declared} | {"namespace": namespace}


def differing(declared: Declarations, configurations: Arguments) -> str:
    """The arguments that are not at their defaults, as a command line has them."""
    names = (name for name, (default, _) in declared.items() if configurations[name] != default)
    return shlex.join(f"{name}:={configurations[name]}" for name in names)


def _full_namespace(pushed: str, given: str) -> str:
    """Join the `pushed` namespace and the `given` one, unless the first ends with the second.

    A parent launch file commonly both pushes its namespace and passes it.
    """
    if given.startswith("/"):
        return given
    pushed, given = pushed.strip("/"), given.strip("/")
    parts = [pushed] if f"/{pushed}".endswith(f"/{given}") else [pushed, given]
    return "/" + "/".join(filter(None, parts))


def plan_learning(given: Arguments) -> AbstractContextManager[LaunchPlan]:
    """The plan that the arguments of `learn.launch.py`, or of a preset, ask for."""
    mission = load_mission(given["mission"], _changes(given))
    folder = RunFolder.for_mission(mission, given["mission"], given["out"])
    return learning_plan(mission, folder, _wiring(given))


def plan_deployment(given: Arguments) -> AbstractContextManager[LaunchPlan]:
    """The plan that the arguments of `deploy.launch.py` ask for."""
    job = (given["policy"], given["mission"], _changes(given), _wiring(given), given["out"])
    adapt = schema.convert("adapt", given["adapt"], bool, {})
    return adaptation_plan(*job) if adapt else deployment_plan(*job)


def plan_serving(given: Arguments) -> AbstractContextManager[LaunchPlan]:
    """The plan that the arguments of `serve.launch.py` ask for."""
    return serving_plan(given["source"], _changes(given), _wiring(given), given["out"])


def _changes(given: Arguments) -> list[str]:
    changes: list[str] = []
    for word in shlex.split(given["set"]):
        if "=" in word or not changes:
            changes.append(word)
        else:  # The rest of a value with spaces, such as [4, 1, -4.8].
            changes[-1] += f" {word}"
    shorthands = {"plant.kind": given["plant"], "seed": given.get("seed")}
    return changes + [f"{key}={value}" for key, value in shorthands.items() if value]


def _wiring(given: Arguments) -> LaunchOptions:
    flags = {
        key: schema.convert(key, given[key], bool, {}) for key in ("use_sim_time", "gui", "rviz")
    }
    return LaunchOptions(given["namespace"], given["remap"].split(), **flags)
