"""Write docs/api.md from the public names' own signatures. A test checks that it is current."""

import ast
import importlib
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
_SEARCH = "ask tell recommend done stop_reason evaluations"
PUBLIC = {
    "": {
        "load_policy": "",
        "LoadedPolicy": "period reference __call__",
        "SetPoint": "position velocity features step",
    },
    "search": {
        "create": "",
        "create_stepwise": "",
        "METHODS": "The names that `create` takes.",
        "STEPWISE_METHODS": "The names that `create_stepwise` takes.",
        "Search": _SEARCH,
        "StepSearch": _SEARCH,
        "Trial": "theta parameter_noise action_noise",
        "Layout": "steps outputs basis",
        "Rollout": "rewards features",
        "Method": "Options run x0 rng options estimate",
        "evaluate": "",
        "Asking": "The return type of a method's generator.",
    },
    "tasks": {
        "Task": "Settings Conditions costly reports_steps settings shape run",
        "Episode": "reward success trace",
    },
    "goals": {
        "Goal": "Settings settings start duration repeats reference heading score score_text "
        "succeeded worst_score",
        "GoalSettings": "radius duration features",
        "Motion": "times states commands path distances",
    },
    "controllers": {
        "Controller": "Settings settings period reset command",
        "Kinematics": "position velocity",
    },
    "policies": {"Shape": "inputs outputs steps period", "Policy": "size law", "Law": "act"},
    "schema": {"setting": ""},
    "errors": {"InputError": ""},
}
"""By module: each class with its public members, each function, and what each other name is."""
INTRODUCTION = """\
<!-- Written by scripts/write_api.py; change the source or that script's list, then run it. -->
# The public API

What a release has stored opens whole in every later one. What the user docs show keeps working, or
has an upgrade step in [the changelog](../CHANGELOG.md). That is:

- the `dps` commands, their flags and their exit statuses (0 done, 2 bad input, 130 interrupted,
  1 otherwise);
- the keys of [the mission file](mission.md), those of a data sheet, and the names of the shipped
  missions, vehicles and arms;
- the launch files, nodes, parameters, topics and services of [the ROS interface](ros-interface.md),
  but not the JSON between the nodes;
- [the files](file-formats.md) that a run stores;
- the Python names and members below, as [Your own task or method](your-task.md) and
  [Goals and controllers](goals-and-controllers.md) use them.

Every other module, name and member is internal. The options of `create` and `create_stepwise` are
[the method's own](mission.md#the-methods-options), `budget`, `rollouts` and `max_stray`. `Trial`,
`Layout`, `Rollout`, `Episode` and `Shape` are built from their fields, in the order shown.

In the signatures, `Array` is a NumPy array of floats, and `Trace` is a dict of those by name.
`Bounds` is a pair of the lower and the upper limits, or None. `Features` is a tuple of names.
`OptionsT`, `SettingsT` and `ConditionsT` stand for your `Options`, `Settings` and `Conditions`."""


def definition(value: Any) -> Any:
    """From the source, since the annotations print differently in each Python and NumPy."""
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def function_lines(node: ast.FunctionDef) -> list[str]:
    if not (doc := ast.get_docstring(node)):
        raise ValueError(f"{node.name} has no docstring")
    returns = ast.unparse(node.returns or ast.Constant(None))
    head = f"def {node.name}({ast.unparse(node.args)}) -> {returns}:"
    if any("property" in ast.unparse(one) for one in node.decorator_list):
        head = f"{node.name}: {returns}"
    head = re.sub(r"(: [^,=]+)=", r"\1 = ", head)
    return [head, *quoted(doc, indent=head.startswith("def"))]


def quoted(doc: str, *, indent: bool) -> list[str]:
    text = f'"""{doc}\n"""' if "\n" in doc else f'"""{doc}"""'
    return textwrap.indent(text, "    " * indent).splitlines()


def member_lines(cls: type, name: str) -> list[str]:
    """A method, a field, or an attribute that the constructor sets."""
    for owner in (one for one in cls.__mro__ if one.__module__.startswith("dps_ros")):
        # The walk is breadth first, so a field is followed by its docstring.
        for node, following in itertools.pairwise(ast.walk(definition(owner))):
            if isinstance(node, ast.FunctionDef) and node.name == name and ast.get_docstring(node):
                return function_lines(node)
            if isinstance(node, ast.AnnAssign) and _assigns(node.target, name):
                head = f"{name}: {ast.unparse(node.annotation)}{_default(node)}"
                if doc := _field_doc(node, following):
                    return [head, *quoted(doc, indent=False)]
    raise ValueError(f"{cls.__name__} has no {name}, or that has no docstring or annotation")


def _field_doc(node: ast.AnnAssign, following: ast.AST) -> str:
    """The string after a field, or the one that it gives to `setting`."""
    if isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant):
        return str(following.value.value)
    if isinstance(node.value, ast.Call) and ast.unparse(node.value.func) == "setting":
        return str(ast.literal_eval(node.value.args[1]))
    return ""


def _default(node: ast.AnnAssign) -> str:
    """That of a field, where it is a plain constant."""
    if isinstance(node.target, ast.Name) and isinstance(node.value, ast.Constant):
        return f" = {ast.unparse(node.value)}"
    return ""


def _assigns(target: ast.AST, name: str) -> bool:
    return ast.unparse(target) in (name, f"self.{name}")


def entry(value: Any, name: str, members: str) -> list[str]:
    if inspect.isfunction(value):
        return function_lines(definition(value))
    if members.endswith("."):
        return [name, *quoted(members, indent=False)]
    node = definition(value)
    if not (doc := ast.get_docstring(node)):
        raise ValueError(f"{name} has no docstring")
    kind = "(ValueError)" * issubclass(value, ValueError)
    body = [line for member in members.split() for line in member_lines(value, member)]
    return [f"class {name}{kind}:", *quoted(doc, indent=True), *(f"    {one}" for one in body)]


def parts() -> Iterator[str]:
    yield INTRODUCTION
    for short, names in PUBLIC.items():
        module = importlib.import_module(f"dps_ros.{short}".rstrip("."))
        entries = (entry(getattr(module, name), name, members) for name, members in names.items())
        code = "\n\n".join("\n".join(line.rstrip() for line in lines) for lines in entries)
        yield f"## `{module.__name__}`\n\n```python\n{code}\n```"


def text() -> str:
    return "\n\n".join(parts()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
