"""Methods that need each step's reward, with an ask and tell of their own.

They hold for policies whose output i at step t is features[t, i] · theta_i, where theta_i is the
i-th equal part of the parameters.
"""

from dps_ros.search.stepwise.ask_tell import StepSearch
from dps_ros.search.stepwise.method import Layout, Rollout

__all__ = ["Layout", "Rollout", "StepSearch"]
