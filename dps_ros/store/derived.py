"""Read `summary.json` and `calibration.json`. A run can rewrite both, so damage is not fatal."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.mission.migrations import migrate_calibration
from dps_ros.store.storage import read_json


def read_summary(path: Path) -> dict[str, Any] | None:
    """The contents of `summary.json`; None if the file is missing or damaged."""
    data = _read(path)
    counts = ("global_episodes", "online_episodes")
    return data if all(isinstance(data.get(key), int) for key in counts) else None


def read_calibration(path: Path) -> dict[str, Any] | None:
    """The contents of `calibration.json`; None if the file is missing or damaged."""
    return valid_calibration(_read(path))


def valid_calibration(fit: Any) -> dict[str, Any] | None:
    """The calibration `fit`, migrated, if it has every field that a report shows; else None."""
    try:
        fit = migrate_calibration(fit)
        json.dumps(fit, allow_nan=False)
        entries, unseen = fit["values"].values(), fit["unseen"]
        numbers = [entry[key] for entry in entries for key in ("believed", "value", "error")]
        numbers += [entry["determined"] for entry in entries]
        texts = [fit["verdict"], *(name for group in fit["confounded"] for name in group)]
        if unseen:
            table = np.column_stack([unseen[key] for key in ("times", "measured", "predicted")])
            numbers += [unseen["error"], *table.reshape(len(table), 7).ravel().tolist()]
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    sound = all(isinstance(number, int | float) for number in numbers)
    return fit if sound and all(isinstance(text, str) for text in texts) else None


def _read(path: Path) -> dict[str, Any]:
    try:
        return read_json(path)
    except ValueError:
        return {}
