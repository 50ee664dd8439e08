"""ArduSub's estimate of the state, and the PWM that it sent, while it was armed."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from dps_ros.config import schema
from dps_ros.errors import InputError
from dps_ros.logs.log import Series
from dps_ros.logs.sampling import beside, longest_interval
from dps_ros.logs.vehicles.ardusub_files import SOURCES, Contents, read_contents
from dps_ros.logs.vehicles.ardusub_motors import channels_of
from dps_ros.logs.vehicles.drive import Drive
from dps_ros.maths.arrays import Array
from dps_ros.robots.marine.vehicle.sheet import VehicleSheet

_LEVEL_POSITION = 8 | 16
"""The estimator's status flags for a relative and for an absolute horizontal position."""
_MEANINGS = {"motion": "position", "attitude": "attitude", "pwm": "thruster outputs"}
_MIN_PWM_RATE = 5.0
"""Outputs that are logged more slowly miss changes that a pilot or a loop makes (Hz)."""


def read_ardusub(
    sheet: VehicleSheet, path: Path, names: Mapping[str, str], channels: tuple[int, ...] | None
) -> Drive:
    """Read a .tlog or a .BIN file. Without `channels`, the log's parameters give them."""
    with schema.section("--remap"):
        schema.refuse_unknown(names, ["channels"])
    contents, sources = read_contents(path), SOURCES[path.suffix.lower()]
    try:
        motion, attitude, pwm = _series(contents, sources)
        state, notes = _usable(contents, _odometry(motion, attitude))
        channels = channels or channels_of(sheet, contents.parameters)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notes.insert(0, f"Read the state from {state.topic} and the PWM from {pwm.topic}.")
    if contents.damaged:
        notes.append("The file is damaged; all that comes before the damage was kept.")
    steps = np.diff(pwm.times)
    if len(steps) and (rate := 1 / np.median(steps)) < _MIN_PWM_RATE:
        advice = "Use the .BIN of this dive, or raise MAVn_RC_CHAN (before 4.7, SRn_RC_CHAN)."
        slow = f"{pwm.topic} comes at {rate:.1f} Hz, so quick changes of thrust are missed."
        notes.append(slow if path.suffix.lower() == ".bin" else f"{slow} {advice}")
    # These are samples of outputs that changed in between, so each stands for the time around it.
    times = pwm.times - np.append(0.0, np.where(steps < longest_interval(pwm.times), steps / 2, 0))
    command = Series(pwm.topic, times, times, pwm.values)
    return Drive(state, command, "pwm", tuple(notes), {"world": True, "ned": True}, channels)


def _series(contents: Contents, sources: Mapping[str, str]) -> list[Series]:
    if not contents.parameters and not any(contents.rows.values()):
        raise InputError("is not a log of ArduSub: it holds none of its messages")
    lacking = [f"{_MEANINGS[k]} ({name})" for k, name in sources.items() if not contents.rows[k]]
    if lacking:
        advice = "" if contents.rows["motion"] else "; a position needs a DVL or another aid"
        raise InputError(f"has no {' and no '.join(lacking)}{advice}")
    series = []
    for kind, name in sources.items():
        rows = np.array(contents.rows[kind], dtype=float)
        times, first = np.unique(rows[:, 0], return_index=True)  # Two links bring each twice.
        series.append(Series(name, times, times, rows[first, 1:]))
    return series


def _odometry(motion: Series, attitude: Series) -> Series:
    """Odometry's 13 values, with the twist in the world's frame, as ArduSub gives the velocity."""
    attitude = attitude.rows(np.isfinite(attitude.values[:, :3]).all(axis=1))
    attitude.values[:, :3] = np.unwrap(attitude.values[:, :3], axis=0)
    both = beside(motion, attitude) if len(attitude.times) else None
    if both is None or not len(both.times):
        raise InputError(f"{motion.topic} and {attitude.topic} never come together")
    position, velocity, angles, rates = np.hsplit(both.values, 4)
    turn = Rotation.from_euler("xyz", angles)
    values = np.hstack([position, turn.as_quat(), velocity, turn.apply(rates.copy())])
    return Series(both.topic, both.times, both.stamps, values)


def _usable(contents: Contents, state: Series) -> tuple[Series, list[str]]:
    """The states while armed and with a position, and notes on those left out.

    A disarmed vehicle may be on deck, and an estimator without aid makes up a position.
    """
    located = (_latest(contents, "estimator", state.times, _LEVEL_POSITION) & _LEVEL_POSITION) > 0
    armed = _latest(contents, "armed", state.times, 1) > 0
    if not located.any():
        raise InputError("has no level position: the estimator had no DVL or other aid all along")
    if not (located & armed).any():
        raise InputError("the vehicle was never armed while it had a position")
    reasons = {"the vehicle was disarmed": ~armed, "it had no level position": armed & ~located}
    return state.rows(located & armed), [
        f"Left out {rows.sum()} of the {len(rows)} states: those when {reason}."
        for reason, rows in reasons.items()
        if rows.any()
    ]


def _latest(contents: Contents, kind: str, times: Array, default: int) -> np.ndarray:
    rows = np.array(contents.rows[kind] or [[0, default]], dtype=float)
    latest = np.searchsorted(np.maximum.accumulate(rows[:, 0]), times, side="right") - 1
    return np.asarray(rows[latest.clip(min=0), 1].astype(int))
