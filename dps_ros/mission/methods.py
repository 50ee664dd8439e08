"""Start the search that a phase of the mission names."""

from typing import Any

import numpy as np

from dps_ros import search
from dps_ros.config import schema
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.mission.feedback import Feedback
from dps_ros.mission.mission import Mission, Phase
from dps_ros.policies import Policy
from dps_ros.search import Layout, Search, StepSearch
from dps_ros.search.stepwise.method import StepMethod


def layout_of(policy: Policy[Any]) -> Layout:
    """What a method that needs each step's reward is told of the policy."""
    return Layout(policy.shape.steps, policy.shape.outputs, policy.basis)


def create_search(
    mission: Mission, phase: Phase[Any], x0: Array, **extras: Any
) -> Search | StepSearch:
    """The search that `phase` names, seeded from the mission and starting at the parameters `x0`.

    `extras` are options besides the mission's.
    """
    method, seed = phase.settings.method, int(mission.rng(phase.name).integers(2**63))
    options: dict[str, Any] = phase.options | {"rollouts": phase.settings.rollouts} | extras
    with schema.section(phase.name):
        if not issubclass(phase.method, StepMethod):
            return search.create(method, x0=x0, seed=seed, **options)
        if not mission.task.reports_steps:
            raise SettingError(
                "method", f"{method} needs each step's reward, which this task lacks"
            )
        if not mission.policy.linear_in_parameters:
            cause = "needs a policy that is linear in its parameters: linear, rbf or dmp"
            raise SettingError("method", f"{method} {cause}, without controller.tune")
        layout = layout_of(mission.policy)
        return search.create_stepwise(method, x0=x0, layout=layout, seed=seed, **options)


def check_methods(mission: Mission) -> None:
    """Refuse, before anything starts, a method that cannot work on this task and policy."""
    online, is_robot = mission.online_phase.settings, mission.is_robot
    if online.calibrate and not is_robot:
        raise SettingError("online.calibrate", "needs a robot")
    if online.adapt and not (is_robot and mission.is_continuous):
        cause = "needs plant.reset: none, and a hold or a closed route"
        raise SettingError("online.adapt", cause)
    if online.guided_directions and not (is_robot and mission.online_phase.method.takes_directions):
        raise SettingError("online.guided_directions", "needs a robot, and method: line_search")
    if mission.global_phase.settings.robust and not len(mission.ranges):
        raise SettingError("global.robust", "needs simulation.ranges to draw from")
    searched = Feedback.of(mission, np.zeros(mission.policy.size))
    for phase in (mission.global_phase, mission.online_phase):
        create_search(searched.mission, phase, searched.theta, bounds=(-1, 1))
