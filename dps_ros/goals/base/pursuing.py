"""What the goals share whose place is that of a target on `dps/target`."""

from typing import Any

from dps_ros.config.schema import setting
from dps_ros.goals.base.goal import Following
from dps_ros.maths.arrays import Array


def timeout_setting() -> Any:
    """The key `timeout`."""
    return setting(
        10.0, "It fails once the target has been lost or out of bounds this long (s).", above=0
    )


class Pursuing(Following):
    """Its own reference stays at the start, and the executor moves that with the target."""

    def reference(self, times: Array) -> Array:
        return self.start
