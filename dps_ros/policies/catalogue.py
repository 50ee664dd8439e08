"""The policies by name."""

from typing import Any

from dps_ros.policies.policy import Policy
from dps_ros.registry import look_up

POLICIES = {
    "linear": "linear:LinearPolicy",
}


def policy_class(name: str) -> type[Policy[Any]]:
    found: type[Policy[Any]] = look_up(__package__, POLICIES, "name", name)
    return found
