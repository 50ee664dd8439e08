"""Bring the data that an earlier release stored into the form that this release reads.

Mission files, run folders, serve folders and policies must open in every later release. Whatever
knows of their earlier forms belongs here, so that all other code sees the present form only.
No function here changes its arguments.
"""

from collections.abc import Collection, Iterable
from typing import Any

from dps_ros.config import schema
from dps_ros.controllers.base import CONTROLLERS
from dps_ros.controllers.pid import PdGains
from dps_ros.mission.document import Key, flatten

MOVED_GAINS = {"kp": "kp", "kd": "kd", "pd_limit": "limit"}
"""Each gain's name under `task` in release 0.1, and its name under `controller` now."""
_ROBOTS_WITH_MOVED_GAINS = ("auv", "arm")


def migrate_mission(document: dict[str, Any], *, may_import: bool = False) -> dict[str, Any]:
    """A mission's unchecked data in the present form. What is malformed is left for validation.

    Release 0.1 kept the gains of `auv` and `arm` under `task`. They applied to a controller whose
    settings derive from `PdGains`, and any other controller ignored them.

    Args:
        document: The data of a mission file, or the mission in a folder or a policy.
        may_import: Whether a user's controller class may be imported, to see which kind it is. If
            not, its gains stay under `task` until the mission is built or compared.
    """
    if not _has_gains_under_task(document):
        return document
    name = (document.get("controller") or {}).get("name", "pd")
    if CONTROLLERS.names_users_class(name) and not may_import:
        return document
    takes_gains = not CONTROLLERS.names_users_class(name) or _takes_pd_gains(name)
    return _move_gains(document, MOVED_GAINS.values() if takes_gains else ())


def stored_values(document: dict[str, Any], keys: Iterable[Key]) -> dict[str, Any]:
    """A stored mission's values by dotted key, to compare with the mission that has `keys`.

    A key that the stored mission lacks was added since, and takes its default. Nothing is imported.
    """
    defaults = {key.dotted: key.default for key in keys}
    if _has_gains_under_task(document):
        taken = [name for name in MOVED_GAINS.values() if f"controller.{name}" in defaults]
        document = _move_gains(document, taken)
    return defaults | flatten(document)


def former_key(dotted: str) -> str:
    """The dotted name that a key may have in an earlier release's file, to find its line there."""
    former = {f"controller.{new}": f"task.{old}" for old, new in MOVED_GAINS.items()}
    return former.get(dotted, dotted)


def migrate_calibration(fit: dict[str, Any]) -> dict[str, Any]:
    """A calibration with the entries `unseen` and `confounded`, which the earliest ones lack."""
    return {"unseen": None, "confounded": [], **fit}


def _has_gains_under_task(document: dict[str, Any]) -> bool:
    """Whether a mission of `auv` or `arm` has gains to move, and a place to move them to."""
    task = document.get("task")
    return (
        isinstance(task, dict)
        and isinstance(document.get("controller"), dict | None)
        and str(task.get("name")).strip().lower() in _ROBOTS_WITH_MOVED_GAINS
        and not task.keys().isdisjoint(MOVED_GAINS)
    )


def _takes_pd_gains(controller_name: str) -> bool:
    """Whether the settings of a controller, which this imports, derive from `PdGains`."""
    with schema.section("controller"):
        return issubclass(CONTROLLERS.load(controller_name).Settings, PdGains)


def _move_gains(document: dict[str, Any], taken: Collection[str]) -> dict[str, Any]:
    """Move to `controller` the gains whose new names are in `taken`, and drop the others.

    A value that is under `controller` already wins, as it did in release 0.1.
    """
    task, controller = dict(document["task"]), dict(document.get("controller") or {})
    for old, new in MOVED_GAINS.items():
        if old in task:
            value = task.pop(old)
            if new in taken:
                controller.setdefault(new, value)
    return document | {"task": task, "controller": controller}
