"""The mission's keys that belong to no task, policy or method."""

from dataclasses import dataclass
from typing import Any

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.simulators.base.simulator import SimulationKind

MAX_EPISODES = 100_000_000
BUDGET_KEYS = ("global.episodes", "online.episodes", "online.minutes")
"""The keys that a resumed run may raise."""
OPERATING_KEYS = (
    "global.workers",
    "global.scheduler",
    "global.episode_timeout",
    "task.here",
    "controller.timeout",
    "online.adapt",
    "online.freeze_model",
    "online.restore_model",
    "safety.approve",
    "plant.address",
    "plant.system_id",
    "plant.connect_timeout",
    "plant.reset_timeout",
    "plant.home_timeout",
    "plant.operator_timeout",
    "safety.max_failures",
    "safety.state_timeout",
    "safety.start_tolerance",
    "safety.rest_tolerance",
    "safety.guard_timeout",
    "safety.heading_tolerance",
    "safety.max_jump",
    "safety.max_fix",
    "safety.max_uncertainty",
    "safety.max_drop",
    "safety.stop_timeout",
    "safety.stop_service",
    "safety.stop_request",
    "safety.probe",
    "safety.probe_speed",
)
"""The keys that say how a run is carried out but not its results. A resumed run may change them."""


@dataclass(frozen=True)
class SimulationSettings:
    """The keys under `simulation`, other than its model parameters and disturbances."""

    kind: SimulationKind = setting("builtin", "What runs the global phase.")
    world: str | None = setting(None, "With `kind: gz`, a world file in place of ours.")
    ranges: dict[str, Any] | None = setting(
        None,
        "`[low, high]` for each uncertain condition: what `global.robust` draws, and the prior "
        "from which `online.calibrate` fits it. By default the task's own, around its values.",
    )


@dataclass(frozen=True)
class GlobalSettings:
    """The keys under `global`, besides the method's options."""

    method: str = setting("crs", "The search. Its options stand beside these keys.")
    episodes: int = setting(
        2000,
        "The budget in simulation. With 0 the online phase starts from no correction.",
        at_least=0,
        at_most=MAX_EPISODES,
    )
    rollouts: int = setting(1, "Episodes averaged for each candidate.", at_least=1, at_most=10_000)
    robust: bool = setting(
        False,
        "Run each candidate's rollouts on the same draws from `simulation.ranges`. A real robot's "
        "mission that sets neither this nor `rollouts` has it, with 4 rollouts.",
    )
    finalists: int = setting(
        0, "How many of the best candidates to measure again before the hand-over.", at_least=0
    )
    finalist_episodes: int = setting(
        20, "Fresh episodes for each finalist, taken from the budget.", at_least=1
    )
    workers: int | None = setting(
        None,
        "Local processes. By default one a core if episodes are costly, else none extra.",
        at_least=1,
        at_most=256,
    )
    scheduler: str | None = setting(
        None, "The address of a Dask scheduler whose workers run the episodes instead."
    )
    episode_timeout: float = setting(600.0, "How long to wait for a worker's episode (s).", above=0)

    def __post_init__(self) -> None:
        if 0 < self.episodes <= self.finalists * self.finalist_episodes:
            raise SettingError("finalists", "times finalist_episodes must be less than episodes")
        if self.robust and self.rollouts < 2:
            raise SettingError("robust", "needs rollouts of 2 or more, one for each draw")


@dataclass(frozen=True)
class OnlineSettings:
    """The keys under `online`, besides the method's options."""

    method: str = setting("line_search", "The search. Its options stand beside these keys.")
    episodes: int = setting(
        150,
        "The budget on the plant. Every episode in which the robot moved counts.",
        at_least=0,
        at_most=MAX_EPISODES,
    )
    minutes: float | None = setting(
        None, "A second budget, in the plant's time, with resets and waits.", above=0
    )
    start_from: str | None = setting(
        None, "A saved `policy.json` to start from, in place of the global phase."
    )
    rollouts: int = setting(1, "Episodes averaged for each candidate.", at_least=1, at_most=10_000)
    reference_episodes: int = setting(
        1,
        "Episodes that measure the controller alone, and as many for the hand-over.",
        at_least=1,
    )
    final_episodes: int = setting(
        5, "Fresh episodes that measure the result; at most a fifth of the budget.", at_least=1
    )
    guided_directions: int = setting(
        0,
        "For `line_search` on a robot: search only this many directions, those that change the "
        "simulated path most. With 0 it searches the axes.",
        at_least=0,
    )
    calibrate: bool = setting(
        False,
        "Fit the simulation to the plant's episodes and search it again. `method` carries on "
        "where that stops helping. For a real robot it is true by default.",
    )
    adapt: bool = setting(
        False,
        "Have `dps serve` repeat this mission's goal, as `dps deploy --adapt` does. It needs a "
        "hold or a closed route.",
    )
    freeze_model: bool = setting(False, "Have `dps serve` keep its model, and fit no other.")
    restore_model: int | None = setting(
        None, "Have `dps serve` begin with this earlier model of its folder.", at_least=0
    )
    calibration_episodes: int = setting(
        15_000, "Simulated episodes for each search of the fitted simulation.", at_least=1000
    )
    fit_tolerance: float = setting(
        0.05,
        "If its paths, unseen ones too, are off by less than this share of `task.radius`, the "
        "model explains the plant, and `method` is not used.",
        above=0,
    )
