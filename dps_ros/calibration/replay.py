"""What the base controller alone would have done in an episode that was really driven."""

from typing import Any

import numpy as np

from dps_ros.calibration.prediction import settle
from dps_ros.calibration.residual import unexplained
from dps_ros.calibration.segment import Segment
from dps_ros.policies import Law
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.tasks.episode import Episode, Trace
from dps_ros.tasks.robot.reference import Reference
from dps_ros.tasks.robot.residual import NO_RESIDUAL
from dps_ros.tasks.robot.scenario import Scenario
from dps_ros.tasks.robot.task import RobotTask


def under_base_controller(
    task: RobotTask, conditions: Any, reference: Reference, trace: Trace
) -> Episode:
    """The episode of `trace` again, on the model `conditions` and with no correction.

    All that the model does not explain in `trace`, such as waves, disturbs it at the same times.
    """
    segment, dynamics = Segment.of(task, trace, after_reset=False), task.robot.dynamics
    part = reference.between(0, len(segment))
    record, body = dynamics.record(conditions), dynamics.body_at(conditions, segment.first_state)
    assert segment.run_in is not None
    settle(dynamics, record, body, segment.run_in, task.period)
    residual = NO_RESIDUAL._replace(offsets=unexplained(task, conditions, segment))
    noise = dynamics.noise(conditions, np.random.default_rng(0), part.steps + 1)
    no_gains = np.zeros((1, DIMENSIONS, part.shape.inputs))
    law = Law(np.zeros((1, DIMENSIONS)), no_gains, *NO_RESIDUAL[:2], False, np.zeros(0))
    bounds = task.admitting(segment.first_state)
    return bounds.simulate(law, part, Scenario(record, body, noise, residual))
