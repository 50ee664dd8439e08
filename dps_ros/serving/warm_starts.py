"""The last correction of each recent goal."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.errors import InputError
from dps_ros.execution.orders import Correction
from dps_ros.store.policy_file import FORMAT, check_format
from dps_ros.store.storage import read_json, write_whole

_MOST_GOALS, _MOST_KNOTS = 64, 400


class WarmStartCache:
    """It is kept in the file `path`."""

    def __init__(self, path: Path) -> None:
        self._path, self._goals = path, dict[str, Any]()
        if path.exists():
            check_format(path, data := read_json(path))
            try:
                self._goals = {
                    key: Correction.from_data(one).to_data() for key, one in data["goals"].items()
                }
            except (KeyError, TypeError, ValueError, AttributeError):
                raise InputError(f"{path}: is damaged; remove it to go on without it") from None

    def recall(self, legs: Any) -> list[Correction]:
        """That of this goal, if it has come before."""
        return [Correction.from_data(data)] if (data := self._goals.get(_key(legs))) else []

    def keep(self, legs: Any, correction: Correction) -> None:
        """In place of the oldest, if there are too many."""
        knots, heights = correction[:2]
        self._goals.pop(key := _key(legs), None)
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


def _key(legs: Any) -> str:
    return hashlib.sha256(json.dumps(legs, sort_keys=True).encode()).hexdigest()[:16]
