"""Ask and tell for the methods that need each step's reward."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dps_ros.errors import InputError, SettingError
from dps_ros.maths.arrays import Array
from dps_ros.search.ask_tell import BUDGET_SPENT, DIVERGED, SearchLimits
from dps_ros.search.box import Box
from dps_ros.search.fading import FADED
from dps_ros.search.stepwise.method import Batch, Rollout, StepMethod
from dps_ros.search.trial import Trial


class StepSearch:
    """A running search like `Search`, which asks for `Trial`s and is told `Rollout`s.

    A rollout with anything that is not finite counts as the worst of its update.
    """

    def __init__(self, method: StepMethod[Any], x0: Array, box: Box, limits: SearchLimits) -> None:
        if limits.rollouts != 1:
            raise SettingError("rollouts", "must be 1 for this method; raise `population` instead")
        self.evaluations: int = 0
        """How many rollouts the search has been told."""
        self.stop_reason: str | None = BUDGET_SPENT if limits.budget == 0 else None
        """Why the search has ended; None while it goes on."""
        self._method, self._box, self._limits = method, box, limits
        self._theta = box.clip(x0)
        self._spreads = method.spreads()
        self._asked = 0
        self._begin_update()

    @property
    def done(self) -> bool:
        """Whether the method has stopped, or the budget is spent."""
        return self.stop_reason is not None

    def ask(self, at_most: int | None = None) -> list[Trial]:
        """The trials to run next."""
        if self.done:
            raise InputError(f"ask: the search has stopped, since {self.stop_reason}")
        waiting = self._noise[len(self._rollouts) :][: None if at_most is None else max(at_most, 1)]
        if self._limits.budget is not None:
            waiting = waiting[: self._limits.budget - self.evaluations]
        self._asked = len(waiting)
        return [self._trial(noise) for noise in waiting]

    def tell(self, rollouts: Sequence[Rollout]) -> None:
        """Take a rollout for each trial of the last `ask`, in the same order."""
        if not self._asked or len(rollouts) != self._asked:
            raise InputError(f"tell: expected {self._asked} rollouts, got {len(rollouts)}")
        self._asked = 0
        self.evaluations += len(rollouts)
        self._rollouts += rollouts
        if len(self._rollouts) == len(self._noise):
            move = self._method.update(self._batch(), self._spread).ravel()
            if np.isfinite(move).all():
                self._theta = self._theta + self._confine(move)
                self._begin_update()
            else:
                self.stop_reason = DIVERGED
        if not self.done and self.evaluations == self._limits.budget:
            self.stop_reason = BUDGET_SPENT

    def recommend(self) -> Array:
        """The method's best answer so far."""
        return self._box.clip(self._theta)

    def _begin_update(self) -> None:
        self._spread = next(self._spreads, 0.0)
        if not self._spread:
            self.stop_reason = FADED
            return
        self._noise = noise = self._method.explore(self._spread)
        self._rollouts: list[Rollout] = []
        if not self._method.perturbs_actions:
            self._noise = self._confine(noise.reshape(*noise.shape[:2], -1)).reshape(noise.shape)

    def _confine(self, offsets: Array) -> Array:
        reach = self._limits.max_stray or np.inf
        return np.asarray(
            offsets.clip(-reach, reach).clip(
                self._box.low - self._theta, self._box.high - self._theta
            )
        )

    def _trial(self, noise: Array) -> Trial:
        if self._method.perturbs_actions:
            return Trial(self.recommend(), action_noise=noise)
        if len(noise) == 1:
            return Trial(self._box.clip(self._theta + noise.ravel()))
        return Trial(self.recommend(), parameter_noise=noise.reshape(len(noise), -1))

    def _batch(self) -> Batch:
        layout, count = self._method.layout, len(self._rollouts)
        rewards = np.zeros((count, layout.steps))
        features = np.zeros((count, layout.steps, len(self._theta) // layout.outputs))
        failed = np.zeros(count, dtype=bool)
        for row, (own_rewards, own_features) in enumerate(self._rollouts):
            length = len(own_rewards)
            failed[row] = not length or not np.isfinite(own_rewards.sum() + own_features.sum())
            if not failed[row]:
                # An early end's last reward stands last, so that it counts at every step.
                rewards[row, : length - 1], rewards[row, -1] = own_rewards[:-1], own_rewards[-1]
                features[row, :length] = own_features
        batch = Batch(self._noise, rewards, features)
        if failed.any() and not failed.all():
            others = batch.rewards_to_go[~failed]
            rewards[failed, -1] = others.min() - max(np.ptp(others[:, 0]), 1)
        return batch
