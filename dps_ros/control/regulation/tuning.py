"""The regulator's values that no mission sets, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """They suit a vehicle that answers a command within a few seconds."""

    interval: float = 0.1
    """The shortest time between two of its steps (s). Thrusters follow nothing faster."""
    horizon: float = 4.0
    """How far it looks ahead (s). A swell can be foreseen for about half of its period."""
    steady_seconds: float = 8.0
    """The time constant of the steady disturbance. It is above a swell's usual period."""
    filters: int = 10
    """The Laguerre filters on each signal. Together they remember about one wave."""
    filter_seconds: float = 0.3
    """Their time constant."""
    persistence_seconds: float = 3.0
    """Before any data, the time constant with which a disturbance is expected to die away."""
    memory: float = 60.0
    """The time constant with which the forecast forgets a sea (s)."""
    prior_seconds: float = 0.7
    """How long an error of the forecast lasts, and so how often the data says something new."""
    refit_seconds: float = 1.0
    """The time between two fits of the forecast, each with new gains."""
    least_doubt: float = 0.004
    """No navigation is taken to be better than this (m)."""
    acceleration: float = 0.2
    """At an effort of 1, a command that changes so fast costs as much as an error of the size of
    the navigation's own (m/s²)."""
    gain_margin: float = 1.5
    delay_margin: float = 0.1
    """The loop stays stable on a robot with that much more gain, and this much more delay (s)."""
    judging_seconds: float = 8.0
    """The time constant over which it is compared with the base controller: a wave or two."""
    retry_seconds: float = 20.0
    """How long the base controller then works alone. It doubles with each further loss."""


TUNING = Tuning()
