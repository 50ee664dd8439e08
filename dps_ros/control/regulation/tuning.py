"""The regulator's values that no mission sets, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The regulator's tuning, for a vehicle that answers a command within a few seconds."""

    interval: float = 0.1
    """The shortest time between two regulator steps (s). Thrusters follow nothing faster."""
    horizon: float = 4.0
    """The prediction horizon (s). A swell can be foreseen for about half of its period."""
    steady_seconds: float = 8.0
    """The time constant of the steady disturbance (s). It is above a swell's usual period."""
    filters: int = 10
    """The Laguerre filters on each signal. Together they remember about one wave."""
    filter_seconds: float = 0.3
    """The time constant of the Laguerre filters (s)."""
    persistence_seconds: float = 3.0
    """The time constant with which a disturbance is expected to die away, before any data (s)."""
    memory: float = 60.0
    """The time constant with which the forecast forgets a sea (s)."""
    prior_seconds: float = 0.7
    """How long an error of the forecast lasts, and so how often the data is new (s)."""
    refit_seconds: float = 1.0
    """The time between two fits of the forecast, each with new gains (s)."""
    least_doubt: float = 0.004
    """No navigation is taken to be better than this (m)."""
    acceleration: float = 0.2
    """The command's rate of change that costs as much as one navigation error (m/s²).

    That holds at an effort of 1.
    """
    gain_margin: float = 1.5
    """The loop stays stable on a robot with this many times the model's gain, or its inverse."""
    delay_margin: float = 0.1
    """The loop stays stable with this much more delay, together with the gain margin (s)."""
    judging_seconds: float = 8.0
    """The time constant of the comparison with the base controller: a wave or two (s)."""
    retry_seconds: float = 20.0
    """How long the base controller works alone after a loss (s). Each further loss doubles it."""


TUNING = Tuning()
