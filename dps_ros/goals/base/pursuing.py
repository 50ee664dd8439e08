"""The base of the goals that go by a moving target on `dps/target`."""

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
    """A goal whose own reference stays at the start, and which the executor moves with a target."""

    def reference(self, times: Array) -> Array:
        return self.start
