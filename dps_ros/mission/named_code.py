"""Find the code that a mission's data names, without importing any of it."""

from typing import Any

from dps_ros.config import schema
from dps_ros.mission.document import flatten
from dps_ros.mission.sections import GlobalSettings, OnlineSettings

# Each of these imports what stands before a colon. `task.id` does so within Gymnasium.
_IMPORTING = ("task.name", "task.goal", "task.id", "controller.name")
_PHASES = {"global": GlobalSettings, "online": OnlineSettings}


def named_code(document: dict[str, Any]) -> dict[str, str]:
    """The values, by key, that make loading the mission run code from outside this package."""
    texts = {key: value for key, value in flatten(document).items() if isinstance(value, str)}
    keys = (*_IMPORTING, *(f"{phase}.method" for phase in _PHASES))
    found = {key: texts[key] for key in keys if ":" in texts.get(key, "")}
    # A file may be xacro, which evaluates Python. A run stores the expanded XML instead.
    urdf = texts.get("task.urdf", "<")
    if not (urdf.isidentifier() or urdf.lstrip().startswith("<")):
        found["task.urdf"] = urdf
    return found


def without_own_methods(document: dict[str, Any]) -> dict[str, Any]:
    """A copy of `document` with the default search method in place of any that is a user's code.

    It serves work that searches nothing, such as a report or a deployment.
    """
    code, document = named_code(document), dict(document)
    for phase, settings in _PHASES.items():
        if f"{phase}.method" in code:
            kept = set(schema.keys(settings)) - {"method", "guided_directions"}
            document[phase] = {key: value for key, value in document[phase].items() if key in kept}
    return document
