"""What a vehicle says of itself: its version, its frame, its gains and its failsafes."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from dps_ros.errors import RunError
from dps_ros.mavlink.link import Link
from dps_ros.robots.probing.finding import Finding

OLDEST = (4, 5)
"""The oldest ArduSub that is supported. Before it, GUIDED ignores heading and yaw rate."""
SHEETS = {1: "bluerov2_standard", 2: "bluerov2"}
"""The shipped data sheet for each FRAME_CONFIG."""
_THRUSTERS = {1: 6, 2: 8}
"""The number of thrusters for each FRAME_CONFIG."""
_REQUEST_MESSAGE = 512  # MAV_CMD_REQUEST_MESSAGE.
_AUTOPILOT_VERSION = 148  # The id of that message.
_ANSWER_TIMEOUT = 0.4
"""The time that answers are waited for, before what is lacking is asked for again (s)."""
_TRIES = 25
"""How many times the version and the needed parameters are asked for."""
_OPTIONAL_TRIES = 3
"""How many times parameters that a vehicle may lack are asked for."""
_BATCH_SIZE = 15
"""The number of parameters that are asked for between pauses. ArduPilot queues only 20."""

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
"""The parameters that version 4.7 renamed, each with its older name and the factor to that unit."""
_FAILSAFES = {
    "FS_PILOT_INPUT": {2: "it disarms without joystick messages, so keep the joystick connected"},
    "FS_GCS_ENABLE": dict.fromkeys((0, 1), "it stays armed in GUIDED if its tether is cut"),
    "FS_LEAK_ENABLE": dict.fromkeys((0, 1), "it does not surface for a leak"),
    "FS_EKF_ACTION": dict.fromkeys((0, 1), "it stays armed if its filter fails"),
}
"""The failsafe settings that an operator should know of, with what follows from each value."""
_NEEDED = ("FRAME_CONFIG", *dict.fromkeys(old for old, _ in _RENAMED.values()), *_FAILSAFES)
_FOR_THE_LOG = (
    *(f"MOT_{motor}_DIRECTION" for motor in range(1, 9)),
    *(f"SERVO{output}_FUNCTION" for output in range(1, 17)),
)
"""The parameters that say which way each output pushes, asked for so that the .tlog has them."""


@dataclass(frozen=True)
class Configuration:
    """A vehicle's firmware and parameters."""

    version: tuple[int, int, int]
    parameters: Mapping[str, float]
    """The parameters, under the names and in the units of version 4.5."""

    @property
    def frame(self) -> int:
        """The vehicle's FRAME_CONFIG, which names its layout of thrusters."""
        return round(self.parameters["FRAME_CONFIG"])

    @property
    def speed_limit(self) -> float:
        """The horizontal speed limit of the vehicle's position controller (m/s)."""
        return round(self.parameters["WPNAV_SPEED"] / 100, 4)

    def conditions(self) -> dict[str, float]:
        """The vehicle's controller gains and limits, as keys of the section `simulation`."""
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
        """The check of the vehicle against a mission's `thrusters` and `max_command` (m/s)."""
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
            value = round(self.parameters[name])
            if note := notes.get(value):
                yield Finding("note", name, f"with {value} {note}")


def read_configuration(link: Link) -> Configuration:
    """Read the vehicle's version and parameters; `RunError` if it is silent, or too old."""
    answers = _Answers()
    link.on_message.append(answers.take)
    for _ in range(_TRIES):
        link.command(_REQUEST_MESSAGE, _AUTOPILOT_VERSION)
        if link.wait(lambda: answers.version, _ANSWER_TIMEOUT):
            break
    if answers.version is None:
        raise RunError(
            "the vehicle does not answer a request for its firmware version; "
            "check that plant.address carries messages both ways"
        )
    if answers.version < OLDEST:
        raise RunError(
            f"the vehicle has ArduSub {_dotted(answers.version)}, whose GUIDED mode ignores the "
            f"yaw rate and the heading; update it to {_dotted(OLDEST)} or later"
        )
    _ask(link, answers, _NEEDED, _TRIES)
    _ask(link, answers, _FOR_THE_LOG, _OPTIONAL_TRIES)
    link.on_message.remove(answers.take)
    if lacking := [name for name in _NEEDED if name not in answers.parameters]:
        raise RunError(f"the vehicle does not answer requests for {', '.join(lacking)}")
    return Configuration(answers.version, answers.parameters)


class _Answers:
    """The version and the parameters that have come so far."""

    def __init__(self) -> None:
        self.version: tuple[int, int, int] | None = None
        self.parameters: dict[str, float] = {}

    def take(self, message: Any) -> None:
        """Keep what a message tells of the version or of a parameter."""
        if message.get_type() == "AUTOPILOT_VERSION":
            major, minor, patch, _ = message.flight_sw_version.to_bytes(4, "big")
            self.version = major, minor, patch
        elif message.get_type() == "PARAM_VALUE":
            name, factor = _RENAMED.get(message.param_id, (message.param_id, 1))
            self.parameters[name] = factor * message.param_value


def _ask(link: Link, answers: _Answers, wanted: tuple[str, ...], rounds: int) -> None:
    """Ask for the `wanted` parameters until all have come, up to `rounds` times.

    A name that the firmware lacks gets no answer, so each is asked for in all its spellings.
    """
    for _ in range(rounds):
        lacking = [name for name in wanted if name not in answers.parameters]
        names = [*lacking, *(new for new, (old, _) in _RENAMED.items() if old in lacking)]
        for count, name in enumerate(names, 1):
            link.send("param_request_read", *link.target, name.encode(), -1)
            if count % _BATCH_SIZE == 0:
                time.sleep(_ANSWER_TIMEOUT / 4)
        if link.wait(lambda: answers.parameters.keys() >= {*wanted}, _ANSWER_TIMEOUT):
            return


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
