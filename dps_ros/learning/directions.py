"""The few directions in parameter space that change a robot's path most, from the simulation."""

from typing import Any

import numpy as np

from dps_ros.control.scenario import noiseless
from dps_ros.goals import Motion
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial

_DIFFERENCE_STEP = 0.1
"""The finite-difference step, as a share of `policy.bound`: wide enough to pass a saturation."""
_PATH_SHIFT = 0.3
"""The most that a default step moves the path, as a share of the target's radius."""
_LEAST_SHIFT = 0.03
"""The least shift that a default step aims for, as a share of the same."""
_DEFAULT_STEP = 0.1
"""The line search's default step."""


def influential_directions(mission: Mission, theta: Array, conditions: Any, count: int) -> Array:
    """Return the `count` directions in parameter space that move the simulated path most.

    They are the leading singular vectors of the path's Jacobian at the policy `theta`, by central
    differences under the model parameters `conditions`.

    Returns:
        A row for each direction, shape (count, len(theta)), most influential first. Each is scaled
            to move the path about equally far.
    """
    task, reference = mission.robot_task, mission.reference
    scenario = noiseless(task.robot.dynamics, reference, conditions, reference.start)

    def motion(parameters: Array) -> Motion:
        law = mission.policy.law(Trial(parameters))
        return reference.motion(task.simulate(law, reference, scenario).trace)

    probe = _DIFFERENCE_STEP * mission.policy.settings.bound
    pairs = [
        (motion(theta + probe * axis).path, motion(theta - probe * axis).path)
        for axis in np.eye(len(theta))
    ]
    # An aborted episode says nothing of the steps that it did not reach.
    slopes = np.zeros((len(theta), reference.steps + 1, 3))
    for slope, (plus, minus) in zip(slopes, pairs, strict=True):
        shared = min(len(plus), len(minus))
        slope[:shared] = (plus[:shared] - minus[:shared]) / (2 * probe)
    basis, influence, _ = np.linalg.svd(slopes.reshape(len(theta), -1), full_matrices=False)
    basis *= np.sign(basis[np.abs(basis).argmax(axis=0), np.arange(basis.shape[1])])
    shift_per_unit = np.maximum(influence[:count] / np.sqrt(reference.steps + 1), 1e-12)
    # Where the robot already keeps near its reference, so large a shift could only do harm.
    usual, radius = motion(theta).distances.mean(), reference.goal.length_scale
    shift = min(_PATH_SHIFT * radius, max(usual, _LEAST_SHIFT * radius))
    lengths = np.minimum(shift / shift_per_unit, 3 * probe)
    return np.asarray(basis.T[:count] * lengths[:, np.newaxis] / _DEFAULT_STEP)
