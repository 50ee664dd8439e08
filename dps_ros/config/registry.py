"""A registry from the names in a mission file to classes, which are imported when asked for."""

import importlib.util
import inspect
import pkgutil
import re
import sys
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from dps_ros.config.schema import choose
from dps_ros.errors import SettingError, describe

_IMPORT_PATH = re.compile(r"(.+\.py|\w+(\.\w+)*):\w+")


@dataclass(frozen=True)
class Registry:
    """Classes by the names that a mission gives them. Each is imported when it is first needed."""

    key: str
    """The mission key that holds the name, for messages."""
    package: str
    table: dict[str, Any]
    """Each name's class, or where that is within the package, as "module:Class"."""
    extensible: type | None = None
    """The base of a user's own class, named as "module:Class" or "file.py:Class"; None for none."""

    @classmethod
    def of_package(cls, key: str, package: str, extensible: type | None = None) -> "Registry":
        """A registry of the modules of `package` but `base`: `my_part` gives the class `MyPart`."""
        modules = pkgutil.iter_modules(import_module(package).__path__)
        names = [module.name for module in modules if module.name != "base"]
        table = {name: f"{name}:{name.title().replace('_', '')}" for name in names}
        return cls(key, package, table, extensible)

    def names_users_class(self, name: object) -> bool:
        """Whether loading `name` would import code from outside this package."""
        return bool(self.extensible and isinstance(name, str) and _IMPORT_PATH.fullmatch(name))

    def canonical(self, name: object) -> str:
        """The usual spelling of a name."""
        return str(name) if self.names_users_class(name) else choose(self.key, name, self.table)

    def load(self, name: object) -> Any:
        """The class that `name` names."""
        name = self.canonical(name)
        if isinstance(self.table.get(name), type):
            return self.table[name]
        if name in self.table:
            module, _, attribute = self.table[name].partition(":")
            return getattr(import_module(f"{self.package}.{module}"), attribute)
        source, _, attribute = name.rpartition(":")
        try:
            found = getattr(_import(source), attribute, None)
        except Exception as error:  # Importing runs the user's code.
            raise SettingError(self.key, f"cannot import {source}: {describe(error)}") from None
        assert self.extensible is not None
        if not (isinstance(found, type) and issubclass(found, self.extensible)):
            base = self.extensible.__name__
            raise SettingError(self.key, f"{source} has no subclass of {base} named {attribute}")
        if inspect.isabstract(found):
            lacking = ", ".join(sorted(vars(found)["__abstractmethods__"]))
            raise SettingError(self.key, f"{attribute} must define {lacking}")
        return found


def _import(source: str) -> ModuleType:
    if not source.endswith(".py"):
        return import_module(source)
    name = "_dps_user_" + re.sub(r"\W", "_", str(Path(source).resolve()))
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, source)
        if spec is None or spec.loader is None:
            raise ImportError("it is not a Python file")
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
