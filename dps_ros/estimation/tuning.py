"""The health monitor's thresholds that no mission sets, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The thresholds. Lengths are shares of `safety.max_jump`, to suit a joint or a vehicle."""

    noise_samples: int = 41
    """The innovations whose median size is the noise. A few steps among them do not move it."""
    noise_seconds: float = 5.0
    """The time constant with which the estimate of the noise may fall (s)."""
    gate: float = 7.5
    """The gate on an innovation, in median sizes: five standard deviations of Gaussian noise."""
    outlier_seconds: float = 0.35
    """An outlier that lasts longer is no stray fix. A robot is not driven blind for longer (s)."""
    angle_gate: float = 0.3
    """The step in an angle that no compass's noise explains (rad)."""
    turn_rate_gate: float = 3.0
    """The step in a rate of turn that no noise explains (rad/s)."""
    blend_seconds: float = 4.0
    """The time constant with which a fix is blended in. It averages fixes that are 3 s apart."""
    blend_speed: float = 0.2
    """The most that blending moves the robot, as a share of `safety.max_command`."""
    blend_within: float = 0.8
    """The share of `safety.max_command` up to which blending adds to a command. The rest is the
    controller's."""
    dropout_seconds: float = 6.0
    """How long the robot goes on without a velocity or a range. A DVL drops out for up to 5 s."""
    covariance_growth: float = 3.0
    """A standard deviation that grows this many times within seconds has lost a sensor."""
    harmless_deviations: tuple[float, float, float] = (1.0, 0.2, 0.3)
    """The standard deviations below which any growth is allowed: of the position (m), the velocity
    (m/s) and the heading (rad)."""
    smoothing_seconds: float = 0.3
    """The lag of the position by which a standstill is judged. A longer one delays the alarm."""
    least_motion: float = 0.04
    """A position that moves by less, beyond its noise, stands."""
    suspect_travel: float = 0.4
    """Travel that only the velocity shows, from which an axis is tested before it is scored."""
    stuck_travel: float = 0.8
    """Travel that only the velocity shows, from which an axis is stuck without a test, if it is too
    fast for a bias."""
    wave_seconds: float = 2.0
    """Innovations add up for this long into a wave's amplitude."""
    sea_state_seconds: float = 30.0
    """The time over which a wave's amplitude is averaged. A fault is found sooner than this."""
    test_speed: float = 0.3
    """The speed that the standstill test adds to an axis's command, as a length per second."""
    test_seconds: tuple[float, float] = (2.0, 8.0)
    """The least time that a heavy robot needs to answer that push, and the most that it is
    given."""
    repeat_seconds: float = 0.5
    """How long a value that has been changing at each update may repeat (s)."""
    missed_updates: int = 3
    """For how many of its usual intervals a value may repeat, if longer than `repeat_seconds`."""
    least_rate: float = 0.05
    """A slower velocity may be a bias, and does not say that a repeating value moves (unit/s)."""


TUNING = Tuning()
