"""A consistency check of one axis's position against the integral of its reported velocity."""

import collections
import math
import statistics

from dps_ros.estimation.tuning import TUNING

_FEWEST_SAMPLES = 5
"""With fewer innovations the noise is unknown."""


class InnovationFilter:
    """Dead reckoning from the last fix, with a gate and a cumulative sum on its innovations.

    An innovation is the measured position less the predicted one (m or rad). One beyond the gate
    is a step of the navigation and no motion. The others go into the two-sided CUSUM test of Page
    (1954), which finds a position and a velocity that disagree for long.
    """

    def __init__(self, slowest_fix: float, top_speed: float, largest_bias: float) -> None:
        """Begin with no position; call `restart` with the first.

        Args:
            slowest_fix: The longest that a position may repeat between its updates (s).
            top_speed: The fastest commanded speed, which widens the gate (m/s or rad/s).
            largest_bias: The velocity bias that the cumulative sums allow for (m/s or rad/s).
        """
        self._slowest_fix = slowest_fix
        self._top_speed = top_speed
        self._largest_bias = largest_bias
        self._sizes: collections.deque[float] = collections.deque(maxlen=TUNING.noise_samples)
        self.noise = 0.0
        """The median size of the latest innovations."""
        self._wander = self._usual_wander = self._wander_variance = 0.0
        self.restart(math.nan, math.nan)

    def restart(self, position: float, velocity: float) -> None:
        """Begin from this state, which need not follow from the last. The noise is kept."""
        self._position, self._velocity = position, velocity
        self._travel = self._age = self._slack = self._velocity_age = 0.0
        self.clear_sums()

    def clear_sums(self) -> None:
        """Forget all disagreement so far."""
        self._ahead = self._behind = self.disagreed_for = 0.0

    @property
    def position(self) -> float:
        """The dead-reckoned position: the last fix plus the travel since (m or rad)."""
        return self._position + self._travel

    @property
    def disagreement(self) -> float:
        """The larger of the cumulative sums, less what noise explains (m or rad)."""
        return max(self._ahead, self._behind) - TUNING.gate * self.noise

    @property
    def swell(self) -> float:
        """The amplitude of the position's swing about dead reckoning, as waves give a depth (m)."""
        return math.sqrt(2 * max(self._wander_variance - self.noise**2, 0.0))

    @property
    def lacks_velocity(self) -> bool:
        """Whether the velocity has lately stopped changing, as a DVL's does without its lock."""
        return TUNING.repeat_seconds < self._velocity_age < TUNING.dropout_seconds

    def predict(self, velocity: float, dt: float) -> None:
        """Move on by `dt` s, to a state that reports `velocity`."""
        self._travel += (self._velocity + velocity) / 2 * dt
        self._velocity_age = self._velocity_age + dt if velocity == self._velocity else 0.0
        self._velocity, self._age = velocity, self._age + dt
        # A velocity that is missing, or has the wrong sign, makes no step of the navigation.
        self._slack = self._top_speed * dt + 2 * abs(self._travel)

    def innovation(self, position: float) -> float:
        """How far `position` is from the prediction."""
        return position - self._position - self._travel

    def excess(self, position: float) -> float:
        """How far the innovation is beyond the gate; negative if it is within."""
        return abs(self.innovation(position)) - TUNING.gate * self.noise - self._slack

    def correct(self, position: float) -> float:
        """Take the measured position, and return the step that the navigation has made, or 0."""
        if position == self._position and self._age < self._slowest_fix:
            return 0.0  # A slow fix is repeated between its updates.
        innovation = self.innovation(position)
        is_step = self.excess(position) > 0 and len(self._sizes) >= _FEWEST_SAMPLES
        if not (is_step or self.lacks_velocity):
            allowance = self._largest_bias * self._age
            self._ahead = max(self._ahead + innovation - allowance, 0.0)
            self._behind = max(self._behind - innovation - allowance, 0.0)
            self.disagreed_for = self.disagreed_for + self._age if self.disagreement > 0 else 0.0
            self._wander += innovation - self._wander * min(self._age / TUNING.wave_seconds, 1.0)
            share = min(self._age / TUNING.sea_state_seconds, 1.0)
            surprise = self._wander - self._usual_wander
            self._usual_wander += surprise * min(self._age / (3 * TUNING.wave_seconds), 1.0)
            self._wander_variance += (surprise**2 - self._wander_variance) * share
        self._sizes.append(abs(innovation))
        median = statistics.median(self._sizes)
        # It falls slowly, since a run of small innovations by chance must not narrow the gate.
        fall = min(self._age / TUNING.noise_seconds, 1.0)
        self.noise = max(median, self.noise + (median - self.noise) * fall)
        self._position, self._travel, self._age = position, 0.0, 0.0
        return innovation if is_step else 0.0
