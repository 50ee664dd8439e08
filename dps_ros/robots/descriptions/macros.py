"""Expand a xacro file."""

from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from dps_ros.errors import InputError


def expand(path: Path, arguments: Mapping[str, Any], find: Callable[[str], str]) -> str:
    """Expand a xacro file to plain XML. `find` gives a package's folder, for `$(find ...)`."""
    try:
        xacro, substitutions = map(import_module, ("xacro", "xacro.substitution_args"))
    except ImportError:
        advice = "install the extra `arm` or `gz`, as in `pip install '.[arm]'` in the checkout"
        raise InputError(f"{path}: needs the module xacro; {advice}") from None
    mappings = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in arguments.items()
    }
    # xacro has no setting for where `$(find ...)` looks, and knows only the ament index.
    namespace = vars(substitutions)
    original_find = namespace["_eval_find"]
    namespace["_eval_find"] = namespace["_eval_dict"]["find"] = find
    try:
        return str(xacro.process_file(str(path), mappings=mappings).toxml())
    except Exception as error:  # It passes on whatever an expression in the file raises.
        # xacro has one class for all its errors, so only the text tells a missing argument.
        advice = "; give it in task.xacro_args" if "substitution argument" in str(error) else ""
        raise InputError(f"{path}: xacro fails: {' '.join(str(error).split())}{advice}") from None
    finally:
        namespace["_eval_find"] = namespace["_eval_dict"]["find"] = original_find
