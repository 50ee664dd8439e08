"""Write docs/mission.md from the settings' own declarations. A test checks that it is current."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dps_ros.config import schema, yaml_text
from dps_ros.control.settings import MAX_STEPS, RobotSafety, RobotTaskSettings
from dps_ros.control.zones import Zone
from dps_ros.controllers.base import CONTROLLERS
from dps_ros.goals.base.goal import GOALS
from dps_ros.goals.path import PathPoint
from dps_ros.goals.route import Lawnmower
from dps_ros.mission import mission_text, sections
from dps_ros.mission.mission import MAX_PARAMETERS
from dps_ros.mission.plant import PlantSettings
from dps_ros.policies.catalogue import POLICIES
from dps_ros.report.reference import as_value, describe
from dps_ros.robots.arms.manipulator.settings import Box, ManipulatorSettings, Shape
from dps_ros.robots.catalogue import ROBOTS
from dps_ros.robots.marine.hull_settings import HullProperties, SheetHeader, VehicleSettings
from dps_ros.robots.marine.torpedo import Torpedo
from dps_ros.robots.marine.torpedo.settings import Fin, Tail, TorpedoGeometry, TorpedoProperties
from dps_ros.robots.marine.vehicle.settings import Geometry, Properties
from dps_ros.search.catalogue import ALL_METHODS
from dps_ros.tasks.catalogue import TASKS
from dps_ros.tasks.task import Safety

PAGE = Path(__file__).parent.parent / "docs" / "mission.md"
INTRODUCTION = f"""\
<!-- Written by scripts/write_reference.py; change the settings' declarations, then run it. -->
# The mission file

A mission is a YAML file with a `seed` (default 0) and the sections below. Only `task.name` is
required. `dps init` writes a commented one to start from, and `--set KEY=VALUE` changes any key
for one command.

```yaml
task: {{name: auv, target: [4, 1, -4.8]}}
simulation: {{current: [-0.55, 0.05, 0]}}    # what the global phase believes
plant: {{kind: builtin, current: [-0.6, 0, 0]}}    # what the online phase meets
global: {{method: crs, episodes: 2000, population: 100}}
online: {{method: line_search, episodes: 150}}
```

```sh
dps init my.yaml --from auv_adaptive
dps learn my.yaml --set global.episodes=500 online.episodes=3 'plant.current=[-0.5, 0.1, 0]'
```

- **Spelling.** Keys and names may be in any letter case, and numbers may be written `50`, `50.0`
  or `5e1`. The file may be UTF-8 or UTF-16, with any line ends; comments may be in any code page.
  A duplicate key, a decimal comma or a tab in the indentation is refused with its line.
- **Paths** count from the mission's folder, or in `--set` from the current one.
- **Another method.** `--set online.method=cem` drops the file's options for the old method; so
  does `policy.name`. Another `task.goal` or `controller.name` drops the keys that it lacks. In the
  global phase, a method's `step` defaults to half of `policy.bound`, and
  where episodes are costly CRS's `batch` defaults to 8.
- **Limits.** At most {mission_text.MAX_BYTES:,} bytes, {yaml_text.MAX_DEPTH} levels of nesting,
  {mission_text.MAX_VALUES:,} values with aliases expanded, {MAX_PARAMETERS:,} parameters, and
  {MAX_STEPS:,} steps in a robot's episode. The plans, paths and models that it names count too.
- **Code.** Nothing in a mission or a policy is unpickled or evaluated, and YAML tags are refused.
  A mission that names [a goal, a controller](goals-and-controllers.md),
  [a task or a method](your-task.md) of your own imports that module, so trust it as you would
  a script.
"""
METHODS_INTRODUCTION = """\
## The methods' options

These go under `global` or `online`, and n is the number of parameters. "The paper" is
[Leonetti's](papers.md#leonetti) for `crs`,
[Müller's](papers.md#mueller) for `one_plus_one` and `rl_es`, and
[Heidrich-Meisner's](papers.md#heidrich_meisner) for `cma_es` and `uh_cma_es`. "The book" is
[Kochenderfer's](papers.md#kochenderfer). The same page cites
[Hansen and Wierstra](papers.md#other-sources). SARSA is the rule by which `rl_es` learns."""


def markdown_table(*classes: Any, without: Any = schema.NoSettings) -> str:
    """A row for each key of `classes` that the class `without` lacks."""
    rows = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for cls in classes:
        for field in dataclasses.fields(cls):
            if field.name not in schema.keys(without):
                meaning, allowed = describe(cls, field.name)
                required = field.default is schema.REQUIRED
                default = "" if required else f"`{as_value(schema.plain(field.default))}`"
                rows.append(f"| `{field.name}` | {default} | {allowed} | {meaning} |")
    return "\n".join(rows)


def own_defaults(robot: Any) -> str:
    defaults = (
        f"`{section}.{key}: {as_value(value)}`"
        for section, values in robot.preset.items()
        for key, value in values.items()
    )
    return f"It has defaults of its own: {', '.join(defaults)}."


def torpedo_parts() -> Iterator[str]:
    yield "## A torpedo\n\nA `vehicle` whose data sheet has fins also takes these under `task`:"
    yield markdown_table(Torpedo.Settings, without=VehicleSettings)
    yield f"{own_defaults(Torpedo)} It has no tether, and by default no current and no layer."
    yield "Its data sheet has these in place of `thrusters`:"
    yield markdown_table(TorpedoGeometry, without=SheetHeader)
    yield f"Under `tail`:\n\n{markdown_table(Tail)}\n\nEach of `fins`:\n\n{markdown_table(Fin)}"
    yield "These take the place of the keys from `thruster_limit` on, and are also conditions:"
    yield markdown_table(TorpedoProperties, without=HullProperties)


def robot_parts() -> Iterator[str]:
    yield f"## Every robot\n\nUnder `task`:\n\n{markdown_table(RobotTaskSettings)}"
    yield f"Under `safety`:\n\n{markdown_table(RobotSafety)}"
    yield f"Each of `safety.zones`:\n\n{markdown_table(Zone)}"
    for name in ROBOTS.table:
        robot = ROBOTS.load(name)
        yield f"## The robot `{name}`\n\nUnder `task`:\n\n{markdown_table(robot.Settings)}"
        if robot.Settings is ManipulatorSettings:
            yield f"Each of `task.obstacles` is either:\n\n{markdown_table(Box)}"
            yield f"or:\n\n{markdown_table(Shape)}"
        if robot.preset:
            yield own_defaults(robot)
        on_sheet = Properties if issubclass(robot.Conditions, Properties) else schema.NoSettings
        table = markdown_table(robot.Conditions, without=on_sheet)
        yield f"Conditions, under `simulation` and `plant`:\n\n{table}"
    yield "## A data sheet\n\nA key without a default is required. These describe the shape:"
    yield markdown_table(Geometry)
    yield "These are also conditions of `vehicle`, which in a mission are forward-left-up:"
    yield markdown_table(Properties)
    yield from torpedo_parts()
    yield "## The goals\n\nUnder `task`, with `goal` to choose one."
    for name in GOALS.table:
        goal = GOALS.load(name)
        yield f"### `{name}`\n\n{goal.__doc__}\n\n{markdown_table(goal.Settings)}"
    yield f"Under `task.lawnmower`:\n\n{markdown_table(Lawnmower)}"
    yield f"Each of `task.points`:\n\n{markdown_table(PathPoint)}"
    yield "## `controller`\n\n`name` chooses one; the default is `pd`, or for a torpedo `los`."
    for name in CONTROLLERS.table:
        controller = CONTROLLERS.load(name)
        yield f"### `{name}`\n\n{controller.__doc__}\n\n{markdown_table(controller.Settings)}"


def parts() -> Iterator[str]:
    yield INTRODUCTION.rstrip()
    yield "## `simulation`\n\nThese keys, and the task's conditions."
    yield markdown_table(sections.SimulationSettings)
    yield "## `plant`\n\nThese keys, and the task's conditions, which default to the simulation's."
    yield markdown_table(PlantSettings)
    yield f"## `global`\n\n{markdown_table(sections.GlobalSettings)}"
    yield f"## `online`\n\n{markdown_table(sections.OnlineSettings)}"
    yield from robot_parts()
    others = list(TASKS.table)
    names = ", ".join(f"`{name}`" for name in others)
    yield f"## The other tasks\n\n{names}. Under `safety`:\n\n{markdown_table(Safety)}"
    for name in others:
        if schema.keys(settings := TASKS.load(name).Settings):
            yield f"Under `task`, for `{name}`:\n\n{markdown_table(settings)}"
    yield "## `policy`\n\n`name` chooses one; the default is `linear`."
    for name in POLICIES.table:
        yield f"### `{name}`\n\n{markdown_table(POLICIES.load(name).Settings)}"
    yield METHODS_INTRODUCTION
    for name in ALL_METHODS.table:
        yield f"### `{name}`\n\n{markdown_table(ALL_METHODS.load(name).Options)}"


def text() -> str:
    return "\n\n".join(parts()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
