"""Write docs/mission.md from the settings' own declarations. A test checks that it is current."""

from collections.abc import Iterator
from pathlib import Path

from dps_ros import schema
from dps_ros.learning import sections, yaml_text
from dps_ros.learning.mission import MAX_PARAMETERS
from dps_ros.policies.catalogue import POLICIES
from dps_ros.report.reference import markdown_table
from dps_ros.search.catalogue import ALL_METHODS
from dps_ros.tasks.catalogue import ROBOTS, TASKS
from dps_ros.tasks.robot.settings import MAX_STEPS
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
  does `policy.name`. In the global phase, a method's `step` defaults to half of `policy.bound`,
  and where episodes are costly CRS's `batch` defaults to 8.
- **Limits.** At most {yaml_text.MAX_BYTES:,} bytes, {yaml_text.MAX_DEPTH} levels of nesting,
  {yaml_text.MAX_VALUES:,} values with aliases expanded, {MAX_PARAMETERS:,} parameters, and
  {MAX_STEPS:,} steps in a robot's episode.
- **Code.** Nothing in a mission or a policy is unpickled or evaluated, and YAML tags are refused.
  A mission that names [a task or method of your own](your-task.md) imports that module, so trust
  it as you would a script.
"""


def parts() -> Iterator[str]:
    yield INTRODUCTION.rstrip()
    yield "## `simulation`\n\nThese keys, and the task's conditions."
    yield markdown_table(sections.SimulationSettings)
    yield "## `plant`\n\nThese keys, and the task's conditions, which default to the simulation's."
    yield markdown_table(sections.PlantSettings)
    yield f"## `global`\n\n{markdown_table(sections.GlobalSettings)}"
    yield f"## `online`\n\n{markdown_table(sections.OnlineSettings)}"
    for name in ROBOTS:
        robot = TASKS.load(name)
        yield f"## The task `{name}`\n\nUnder `task`:\n\n{markdown_table(robot.Settings)}"
        yield f"Conditions, under `simulation` and `plant`:\n\n{markdown_table(robot.Conditions)}"
        yield f"Under `safety`:\n\n{markdown_table(robot.Safety)}"
    others = [name for name in TASKS.table if name not in ROBOTS]
    names = ", ".join(f"`{name}`" for name in others)
    yield f"## The other tasks\n\n{names}. Under `safety`:\n\n{markdown_table(Safety)}"
    for name in others:
        if schema.keys(settings := TASKS.load(name).Settings):
            yield f"Under `task`, for `{name}`:\n\n{markdown_table(settings)}"
    yield "## `policy`\n\n`name` chooses one; the default is `linear`."
    for name in POLICIES.table:
        yield f"### `{name}`\n\n{markdown_table(POLICIES.load(name).Settings)}"
    yield "## The methods' options\n\nUnder `global` or `online`. n is the number of parameters."
    for name in ALL_METHODS.table:
        yield f"### `{name}`\n\n{markdown_table(ALL_METHODS.load(name).Options)}"


def text() -> str:
    return "\n\n".join(parts()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
