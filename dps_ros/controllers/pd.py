"""The PD controller of Leonetti, Kormushev and Sagratella (2012)."""

from dps_ros.controllers.pid import PdSettings, Pid


class Pd(Pid):
    """A PD controller: limit(v_ref + kp e + kd (v_ref - v)), where e = p_ref - p."""

    Settings = PdSettings
    label = "PD"
    terms = ("kp", "kd")
