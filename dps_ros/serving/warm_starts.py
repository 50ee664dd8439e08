"""A cache of the last correction of each recent goal, to warm-start the planner's search."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.errors import InputError
from dps_ros.execution.orders import Correction
from dps_ros.store.policy_file import FORMAT, check_format
from dps_ros.store.storage import read_json, write_whole

_MOST_GOALS = 64
"""The number of goals that the cache holds."""
_MOST_KNOTS = 400
"""The number of knots that are kept of a correction, from its beginning."""


class WarmStartCache:
    """The last feed-forward correction of each recent goal, keyed by a hash of its legs.

    The cache is kept in the JSON file `path`. A damaged file raises `InputError`.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._goals = path, dict[str, Any]()
        if path.exists():
            data = read_json(path)
            check_format(path, data)
            try:
                self._goals = {
                    key: Correction.from_data(entry).to_data()
                    for key, entry in data["goals"].items()
                }
            except (KeyError, TypeError, ValueError, AttributeError):
                raise InputError(f"{path}: is damaged; remove it to go on without it") from None

    def recall(self, legs: object) -> list[Correction]:
        """Return the cached correction of the goal with these legs, in a list of one or none."""
        data = self._goals.get(_key(legs))
        return [Correction.from_data(data)] if data else []

    def keep(self, legs: object, correction: Correction) -> None:
        """Store a goal's correction and write the file. A full cache drops its oldest goal."""
        knots, heights = correction[:2]
        key = _key(legs)
        self._goals.pop(key, None)
        self._goals[key] = Correction(knots[:_MOST_KNOTS], heights[:_MOST_KNOTS]).to_data()
        self._goals = dict([*self._goals.items()][-_MOST_GOALS:])
        write_whole(self._path, json.dumps({"format": FORMAT, "goals": self._goals}))


def spliced(driven: Correction, plan: Correction, seconds: float) -> Correction:
    """The correction that was `driven` until `seconds`, and `plan` from then on."""
    before, after = driven.knots <= seconds, plan.knots > seconds
    if not before.any():
        return plan
    knots = np.append(driven.knots[before], plan.knots[after])[:_MOST_KNOTS]
    heights = np.vstack([driven.heights[before], plan.heights[after]])[:_MOST_KNOTS]
    return Correction(knots, heights)


def _key(legs: object) -> str:
    return hashlib.sha256(json.dumps(legs, sort_keys=True).encode()).hexdigest()[:16]
