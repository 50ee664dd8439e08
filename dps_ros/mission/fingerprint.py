"""The hash that names a mission's default folder, and that the nodes know each other by."""

import hashlib
import json
from collections.abc import Iterable

from dps_ros.mission.document import Key
from dps_ros.mission.sections import BUDGET_KEYS, OPERATING_KEYS


def fingerprint_of(seed: int, keys: Iterable[Key]) -> str:
    """A mission's fingerprint: 12 hex digits of a SHA-256 of its seed and keys.

    Budgets and operating keys are left out. Any other key counts only where it differs from its
    default, so adding one moves no folder. A key of the user's own class always counts, since its
    default may be edited.

    Two missions are told apart only if each default follows from the values of other keys. A key
    whose default depends on which keys were written must be recorded with the default None.
    """
    fixed = {"seed": seed} | {
        key.dotted: key.value
        for key in keys
        if key.dotted not in BUDGET_KEYS + OPERATING_KEYS
        and (key.users_own or key.value != key.default)
    }
    return hashlib.sha256(json.dumps(fixed, sort_keys=True).encode()).hexdigest()[:12]
