"""A geometric decay of the exploration, for the methods that do not adapt their spread."""

from collections.abc import Iterator
from dataclasses import dataclass

from dps_ros.config.schema import setting

FADED = "the exploration has faded below the tolerance"


@dataclass(frozen=True)
class FadingOptions:
    """The options of a method whose steps shrink as it goes."""

    step: float = setting(0.1, "The exploration's first standard deviation.", at_least=1e-15)
    decay: float = setting(
        0.98, "Multiplies the exploration's variance at each update.", above=0, at_most=1
    )
    tolerance: float = setting(1e-8, "Stop when the standard deviation is this small.", at_least=0)

    def spreads(self) -> Iterator[float]:
        """The standard deviation for each update; there is at least one."""
        spread = self.step
        yield spread
        while (spread := spread * self.decay**0.5) > max(self.tolerance, 1e-100):
            yield spread
