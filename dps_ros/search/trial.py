"""The request that a learner makes for one episode."""

from dataclasses import dataclass

from dps_ros.maths.arrays import Array


@dataclass(frozen=True)
class Trial:
    """The parameters to run for one episode, and any noise to explore with."""

    theta: Array
    """The policy's parameters: (parameters,)."""
    parameter_noise: Array | None = None
    """Added to `theta` step by step: (steps, parameters)."""
    action_noise: Array | None = None
    """Added to the policy's output step by step: (steps, outputs)."""
    corrected: bool = True
    """False switches the policy off, which leaves a robot's own controller alone."""
