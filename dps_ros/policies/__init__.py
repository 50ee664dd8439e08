"""Policies: from a parameter vector to an action."""

from dps_ros.policies.law import Law
from dps_ros.policies.policy import Policy, Shape

__all__ = ["Law", "Policy", "Shape"]
