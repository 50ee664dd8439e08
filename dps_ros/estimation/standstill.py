"""Tell a position that is stuck from a velocity that is biased.

Both show as a velocity that reports travel while the position stands, and no filter can tell them
apart on a robot that keeps station. So the axis is given an auxiliary signal, as in active fault
detection: a small push. It ends as soon as a live position answers, after a few centimetres.
"""

import math

from dps_ros.estimation.tuning import TUNING

_SINGLE_SPAN = 6.0
"""How far noise moves a single position, in median innovations."""
_SMOOTHED_SPAN = 3.0
"""How far noise moves the smoothed position, in median innovations."""
_WAVE_SPAN = 3.0
"""The travel from a trough to a crest, with room for a higher wave, in wave amplitudes."""
_PUSH_MARGIN = 2.0
"""A push must move the robot this many times as far as a live position would need to show it."""


class _Trend:
    """A value's mean since the start, its mean over the first moment, and a smoothed value."""

    def __init__(self) -> None:
        self.mean = self.first = self.smoothed = 0.0
        self._count = 0

    def add(self, value: float, dt: float) -> None:
        self._count += 1
        self.mean += (value - self.mean) / self._count
        self.smoothed += (value - self.smoothed) * min(
            max(dt / TUNING.smoothing_seconds, 1 / self._count), 1.0
        )
        if self._count == 1 or self._count * dt <= 2 * TUNING.smoothing_seconds:
            self.first = self.mean


class StandstillTest:
    """A test of one axis, on the travel that its velocity reports while its position stands."""

    def __init__(self, scale: float, largest_bias: float) -> None:
        """Begin a test whose `scale` is `safety.max_jump` (m or rad).

        A velocity above `largest_bias` (m/s or rad/s) is not taken for a bias.
        """
        self._scale, self._largest_bias = scale, largest_bias
        self._bias = self._waves = self._origin = 0.0
        self._last, self._resolution = math.nan, math.inf
        self.unproven_episodes = 0
        """How many episodes have been scored since the position was last seen to move."""
        self.restart()

    def restart(self) -> None:
        """Forget the travel so far."""
        self.is_stuck = False
        self.seconds = 0.0
        """How long the position has stood (s)."""
        self._positions, self._errors = _Trend(), _Trend()
        self._reported = self._pushed_for = self._pushed_travel = 0.0
        self._drift: float | None = None
        """The bias that would explain the travel, once that is being tested."""

    @property
    def is_suspect(self) -> bool:
        """Whether the robot may be too far from its reported position to be scored."""
        most = max(TUNING.suspect_travel * self._scale, self._waves)
        return self._drift is not None or abs(self._unshown) > most

    def push(self, dt: float) -> float:
        """The velocity to add to the axis's command for the next `dt` s (m/s or rad/s).

        The push opposes the drift, and grows until it overcomes a stiff controller or a dead band.
        """
        least, most = TUNING.test_seconds
        if self._drift is None or self._pushed_for > most:
            return 0.0
        self._pushed_for += dt
        speed = TUNING.test_speed * self._scale * max(self._pushed_for / least, 1.0)
        return math.copysign(speed, self._bias - self._drift)

    def update(
        self, position: float, velocity: float, noise: float, swell: float, dt: float
    ) -> None:
        """Take a state of a driven robot, and set `is_stuck`.

        Args:
            position: The axis's position (m or rad).
            velocity: Its reported velocity (m/s or rad/s).
            noise: The `noise` of its `InnovationFilter`.
            swell: The `swell` of that filter.
            dt: The time since the last state (s).
        """
        step = abs(position - self._last)
        if step > 0:
            self._resolution = min(self._resolution, step)
        self._last, positions = position, self._positions
        least = TUNING.least_motion * self._scale
        least += self._resolution if math.isfinite(self._resolution) else 0.0
        single, smoothed = least + _SINGLE_SPAN * noise, least + _SMOOTHED_SPAN * noise
        if self.seconds and (
            abs(position - positions.mean) > single
            or abs(positions.smoothed - positions.first) > smoothed
        ):
            self._bias = self._bias if self._drift is None else self._drift
            self.unproven_episodes = 0
            self.restart()
        if not self.seconds:  # A stuck position shows no waves, which must not pass for a swell.
            self._waves, self._origin = _WAVE_SPAN * swell, position
        self._reported += (velocity - self._bias) * dt if self.seconds else 0.0
        self.seconds += dt
        self._positions.add(position, dt)
        self._errors.add(self._reported - position, dt)
        most = TUNING.stuck_travel * self._scale + self._waves
        unshown_now = self._reported - (position - self._origin)
        self.is_stuck |= abs(unshown_now) > most + single or abs(self._unshown) > most + smoothed
        if self._drift is not None:
            self._judge_push(velocity - self._bias, self._bias - self._drift, smoothed, dt)
        elif self.is_suspect:
            drift = self._bias + self._unshown / self.seconds
            if abs(drift) < self._largest_bias:
                self._drift = drift
                self._positions.first = self._positions.smoothed  # Its answer counts from here.

    @property
    def _unshown(self) -> float:
        """The reported travel less that of the position, without most of the noise."""
        return self._errors.smoothed - self._errors.first

    def _judge_push(self, velocity: float, direction: float, visible: float, dt: float) -> None:
        self._pushed_travel += velocity * math.copysign(dt, direction)
        has_had_time = self._pushed_for > TUNING.test_seconds[0]
        self.is_stuck |= has_had_time and self._pushed_travel > _PUSH_MARGIN * visible + self._waves
