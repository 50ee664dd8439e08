"""What a vehicle says of itself: its version, its frame, its gains and its failsafes."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from dps_ros.errors import RunError
from dps_ros.mavlink.link import Link
from dps_ros.robots.probing.finding import Finding

OLDEST = (4, 5)
"""Before this version GUIDED ignores the heading and the yaw rate of a set-point."""
SHEETS = {1: "bluerov2_standard", 2: "bluerov2"}
"""The shipped data sheet for each FRAME_CONFIG."""
_THRUSTERS = {1: 6, 2: 8}
_REQUEST_MESSAGE, _AUTOPILOT_VERSION = 512, 148
_ROUND, _ROUNDS = 0.4, 25
"""The time that answers are waited for before the rest is asked again (s), and how often."""
_FEW_ROUNDS = 3
"""The same for parameters that a vehicle may lack."""
_AT_A_TIME = 15
"""ArduPilot queues only 20 requests for parameters."""

_RENAMED = {
    "PSC_NE_POS_P": ("PSC_POSXY_P", 1),
    "PSC_NE_VEL_P": ("PSC_VELXY_P", 1),
    "PSC_NE_VEL_I": ("PSC_VELXY_I", 1),
    "PSC_D_VEL_P": ("PSC_VELZ_P", 1),
    "PSC_D_ACC_P": ("PSC_ACCZ_P", 10),
    "PSC_D_ACC_I": ("PSC_ACCZ_I", 10),
    "PSC_NE_JERK": ("PSC_JERK_XY", 1),
    "PSC_JERK_NE": ("PSC_JERK_XY", 1),
    "PSC_D_JERK": ("PSC_JERK_Z", 1),
    "PSC_JERK_D": ("PSC_JERK_Z", 1),
    "WP_SPD": ("WPNAV_SPEED", 100),
    "WP_ACC": ("WPNAV_ACCEL", 100),
}
"""For each name of version 4.7: the older one, and the factor to its unit."""
_FAILSAFES = {
    "FS_PILOT_INPUT": {2: "it disarms without joystick messages, so keep the joystick connected"},
    "FS_GCS_ENABLE": dict.fromkeys((0, 1), "it stays armed in GUIDED if its tether is cut"),
    "FS_LEAK_ENABLE": dict.fromkeys((0, 1), "it does not surface for a leak"),
    "FS_EKF_ACTION": dict.fromkeys((0, 1), "it stays armed if its filter fails"),
}
"""The values that an operator should know of."""
_NEEDED = ("FRAME_CONFIG", *dict.fromkeys(old for old, _ in _RENAMED.values()), *_FAILSAFES)
_FOR_THE_LOG = (
    *(f"MOT_{motor}_DIRECTION" for motor in range(1, 9)),
    *(f"SERVO{output}_FUNCTION" for output in range(1, 17)),
)
"""They say which way each output pushes."""


@dataclass(frozen=True)
class Configuration:
    """A vehicle's firmware and parameters."""

    version: tuple[int, int, int]
    parameters: Mapping[str, float]
    """Under the names, and in the units, of version 4.5."""

    @property
    def frame(self) -> int:
        """FRAME_CONFIG."""
        return round(self.parameters["FRAME_CONFIG"])

    @property
    def speed_limit(self) -> float:
        """That of its position controller on the level (m/s)."""
        return round(self.parameters["WPNAV_SPEED"] / 100, 4)

    def conditions(self) -> dict[str, float]:
        """Its gains, as keys of the section `simulation`."""
        p = self.parameters
        values = {
            "position_gain": p["PSC_POSXY_P"],
            "position_speed": self.speed_limit,
            "position_acceleration": p["WPNAV_ACCEL"] / 100,
            "position_jerk": p["PSC_JERK_XY"],
            "position_climb_jerk": p["PSC_JERK_Z"],
            "ardusub_velocity_p": p["PSC_VELXY_P"],
            "ardusub_velocity_i": p["PSC_VELXY_I"],
            "ardusub_climb_gain": p["PSC_VELZ_P"] * p["PSC_ACCZ_P"] / 5,
            "ardusub_climb_integral": p["PSC_ACCZ_I"] / max(p["PSC_ACCZ_P"], 1e-3),
        }
        return {key: round(value, 4) for key, value in values.items()}

    def findings(self, thrusters: int, max_command: float) -> Iterator[Finding]:
        """How it suits a mission with so many `thrusters`, and that `safety.max_command` (m/s)."""
        yield Finding("ok", "firmware", f"ArduSub {_dotted(self.version)}")
        if _THRUSTERS.get(self.frame, thrusters) != thrusters:
            text = f"has {_THRUSTERS[self.frame]} thrusters, and the data sheet {thrusters}"
            yield Finding(
                "mismatch", "FRAME_CONFIG", f"{text}; set task.model: {SHEETS[self.frame]}"
            )
        if max_command > 1.001 * self.speed_limit:
            text = f"it goes no faster than {self.speed_limit:g} m/s, below safety.max_command"
            yield Finding("note", "speed limit", text)
        for name, notes in _FAILSAFES.items():
            if note := notes.get(value := round(self.parameters[name])):
                yield Finding("note", name, f"with {value} {note}")


def read_configuration(link: Link) -> Configuration:
    """Ask the connected vehicle; `RunError` if it does not answer, or its firmware is too old."""
    answers = _Answers()
    link.on_message.append(answers.take)
    for _ in range(_ROUNDS):
        link.command(_REQUEST_MESSAGE, _AUTOPILOT_VERSION)
        if link.wait(lambda: answers.version, _ROUND):
            break
    if answers.version is None:
        raise RunError("the vehicle does not tell its version; can it hear us on plant.address?")
    if answers.version < OLDEST:
        raise RunError(
            f"the vehicle has ArduSub {_dotted(answers.version)}, whose GUIDED mode ignores the "
            f"yaw rate and the heading; update it to {_dotted(OLDEST)} or later"
        )
    _ask(link, answers, _NEEDED, _ROUNDS)
    _ask(link, answers, _FOR_THE_LOG, _FEW_ROUNDS)
    link.on_message.remove(answers.take)
    if lacking := [name for name in _NEEDED if name not in answers.parameters]:
        raise RunError(f"the vehicle does not tell its parameters {', '.join(lacking)}")
    return Configuration(answers.version, answers.parameters)


class _Answers:
    def __init__(self) -> None:
        self.version: tuple[int, int, int] | None = None
        self.parameters: dict[str, float] = {}

    def take(self, message: Any) -> None:
        if message.get_type() == "AUTOPILOT_VERSION":
            major, minor, patch, _ = message.flight_sw_version.to_bytes(4, "big")
            self.version = major, minor, patch
        elif message.get_type() == "PARAM_VALUE":
            name, factor = _RENAMED.get(message.param_id, (message.param_id, 1))
            self.parameters[name] = factor * message.param_value


def _ask(link: Link, answers: _Answers, wanted: tuple[str, ...], rounds: int) -> None:
    """A name that the firmware lacks gets no answer, so each is asked for in all its spellings."""
    for _ in range(rounds):
        lacking = [name for name in wanted if name not in answers.parameters]
        names = [*lacking, *(new for new, (old, _) in _RENAMED.items() if old in lacking)]
        for count, name in enumerate(names, 1):
            link.send("param_request_read", *link.target, name.encode(), -1)
            if count % _AT_A_TIME == 0:
                time.sleep(_ROUND / 4)
        if link.wait(lambda: answers.parameters.keys() >= {*wanted}, _ROUND):
            return


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
