"""UH-CMA-ES of Heidrich-Meisner and Igel: the CMA-ES with its uncertainty handling switched on."""

from dataclasses import dataclass

from dps_ros.config.schema import setting
from dps_ros.search.cma_es import CmaEs, CmaOptions


@dataclass(frozen=True)
class UhCmaOptions(CmaOptions):
    """The options of `uh_cma_es`."""

    adapt_rollouts: bool = setting(
        True, "Average as many episodes for each point as a stable ranking needs."
    )


class UhCmaEs(CmaEs):
    """CMA-ES that averages as many episodes for each point as its ranking needs."""

    Options = UhCmaOptions
