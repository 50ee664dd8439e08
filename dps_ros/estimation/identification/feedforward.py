"""Learn a feed-forward through a model, lap by lap.

This is norm-optimal iterative learning control (Amann, Owens and Rogers, 1996). The knots u take
damped Gauss-Newton steps on

    |e(u) + d|²

where e is the model's error along the path, and d is what the laps have shown the model to miss.
Only the part of d that repeats from lap to lap is taken, so that noise is not learned.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dps_ros.control.scenario import noiseless
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.policies.feedforward import FeedforwardPolicy
from dps_ros.process import interrupts
from dps_ros.search import Trial
from dps_ros.tasks.episode import Trace

_DIFFERENCE_STEP = 0.002
"""The step of the finite differences, as a share of `safety.max_command`."""
_DAMPING = 0.02
"""The damping, as a share of the largest singular value. What the robot hardly follows is left
alone."""
_ITERATIONS = 6
"""The most Gauss-Newton steps in one refinement."""
_STEP_LENGTHS = (1.0, 0.5, 0.2)
"""The shares of a full step that the backtracking tries."""
_NOISE_BAND = 9
"""How many neighbouring modes share one estimate of their noise."""
_SINGLE_LAP_WEIGHT = 0.5
"""The share of a single lap's error that is learned, since one lap cannot tell what repeats."""


class Lap(NamedTuple):
    """A whole episode on the plant, with the policy's parameters `theta` that drove it."""

    theta: Array
    trace: Trace


class Refinement(NamedTuple):
    """The parameters `theta` of a policy with a better feed-forward, and the expected gain."""

    theta: Array
    gains: Array
    """For each lap, how much lower its RMS error would have been (m)."""
    error: float
    """The RMS error that is expected without the change (m)."""


class PathModel:
    """A noiseless simulation of a mission's path under the model parameters `conditions`."""

    def __init__(self, mission: Mission, conditions: Any) -> None:
        assert isinstance(mission.policy, FeedforwardPolicy)
        self._policy, self._task, self._reference = (
            mission.policy,
            mission.robot_task,
            mission.reference,
        )
        scenario = noiseless(
            self._task.robot.dynamics, self._reference, conditions, self._reference.start
        )
        self._scenario = scenario._replace(follows_another=mission.is_continuous)

    def refine(self, theta: Array, laps: Sequence[Lap] = ()) -> Refinement:
        """Improve the feed-forward in `theta`, allowing for what `laps` show the model to miss.

        With no `laps`, the model is taken to be exact.
        """
        unchanged = Refinement(theta, np.zeros(1), 1.0)
        errors = self._simulated(theta)
        if errors is None:
            return unchanged
        modes, singular_values, moves = np.linalg.svd(
            self._jacobian(theta, errors), full_matrices=False
        )
        if not singular_values[0]:
            return unchanged
        simulated = ((lap, self._simulated(lap.theta)) for lap in laps)
        misses = [self._errors(lap.trace) - own for lap, own in simulated if own is not None]
        missed = modes @ _repeating(np.array(misses) @ modes) if misses else 0 * errors
        inverse = (
            moves.T * singular_values / (singular_values**2 + (_DAMPING * singular_values[0]) ** 2)
        ) @ modes.T
        best, after = self._descend(theta, errors, missed, inverse)
        before, later = (
            [_rms(path_errors + miss) for miss in misses or [missed]]
            for path_errors in (errors, after)
        )
        return Refinement(best, np.subtract(before, later), float(np.mean(before)))

    def _descend(
        self, theta: Array, errors: Array, missed: Array, inverse: Array
    ) -> tuple[Array, Array]:
        """Gauss-Newton steps with backtracking on the model, since limits make it nonlinear."""
        reach, first = self._task.safety.max_stray or np.inf, theta
        for _ in range(_ITERATIONS):
            step = np.append(np.zeros(self._policy.feedback.size), -inverse @ (errors + missed))
            for length in _STEP_LENGTHS:
                tried = (theta + length * step).clip(first - reach, first + reach)
                found = self._simulated(tried)
                if found is not None and _rms(found + missed) < _rms(errors + missed):
                    theta, errors = tried, found
                    break
            else:
                break
        return theta, errors

    def _jacobian(self, theta: Array, errors: Array) -> Array:
        nudge, columns = _DIFFERENCE_STEP * self._task.safety.max_command, []
        for index in range(self._policy.feedback.size, len(theta)):
            interrupts.raise_if_signalled()
            nudged = theta.copy()
            nudged[index] += nudge
            found = self._simulated(nudged)
            columns.append(0 * errors if found is None else (found - errors) / nudge)
        return np.column_stack(columns)

    def _simulated(self, theta: Array) -> Array | None:
        """The simulated errors along the path (m), flattened; None if a limit is broken."""
        episode = self._task.simulate(
            self._policy.law(Trial(theta)), self._reference, self._scenario
        )
        return self._errors(episode.trace) if episode.status == "ok" else None

    def _errors(self, trace: Trace) -> Array:
        return np.ravel(self._reference.motion(trace).offsets)


def _repeating(laps: Array) -> Array:
    """The mean of rows, with each entry weighed by its share of signal, as in a Wiener filter."""
    from scipy.ndimage import uniform_filter1d

    mean: Array = laps.mean(axis=0)
    if len(laps) == 1:
        return _SINGLE_LAP_WEIGHT * mean
    noise, total = (
        uniform_filter1d(power, _NOISE_BAND)
        for power in (laps.var(axis=0, ddof=1) / len(laps), mean**2)
    )
    return np.asarray(mean * (1 - noise / total.clip(1e-30)).clip(0, 1))


def _rms(errors: Array) -> float:
    """The RMS length of flattened 3-vectors."""
    return float(np.sqrt(3 * np.mean(errors**2)))
