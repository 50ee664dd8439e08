"""Direct policy search that makes a robot's existing controller adaptive.

The public API is what docs/api.md lists; every other name may change.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `dps --help` does not wait for NumPy.
    if name in ("search", "policies", "controllers", "goals", "tasks"):
        return import_module(f"{__name__}.{name}")
    if name in ("load_policy", "LoadedPolicy", "SetPoint"):
        return getattr(import_module(f"{__name__}.store.portable"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
