"""Predict a stretch of any vehicle's log from the rest of it, beside a linear ARX model.

Both begin from the measured state, and are given the commands. With thrusts as the commands, both
are also given the attitude.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import matrix_from_xyzw, wxyz_from_angles
from dps_ros.mission.mission_file import load_mission

HORIZONS, _ORDER = (1, 3, 10), 4


def attitudes(states: Array) -> Array:
    """The rotation from the body to the world, for each state."""
    return np.array([matrix_from_xyzw(*np.roll(wxyz_from_angles(*row[3:6]), -1)) for row in states])


class Arx:
    """The body's next velocity, from its last velocities and commands and from which way is up."""

    def __init__(self, segments: list[Segment]) -> None:
        rows, targets = [], []
        for one in segments:
            turns = attitudes(one.states)
            body = np.einsum("kij,ki->kj", turns, one.states[:, 6:9])
            steps = range(one.lead + _ORDER, len(one.commands))
            rows += [self._inputs(one, body, turns, step) for step in steps]
            targets += [body[step + 1] for step in steps]
        self._weights = np.linalg.lstsq(np.array(rows), np.array(targets), rcond=1e-8)[0]

    def misses(self, segment: Segment, period: float) -> Array:
        turns, lead = attitudes(segment.states), segment.lead
        body = np.einsum("kij,ki->kj", turns, segment.states[:, 6:9])
        for step in range(lead, len(segment.commands)):
            body[step + 1] = self._inputs(segment, body, turns, step) @ self._weights
        world = np.einsum("kij,kj->ki", turns, body)[lead:]
        moved = np.cumsum(np.vstack([0 * world[0], world[1:] + world[:-1]]), axis=0) * period / 2
        return segment.states[lead:, :3] - segment.states[lead, :3] - moved

    def _inputs(self, segment: Segment, body: Array, turns: Array, step: int) -> Array:
        past = slice(step + 1 - _ORDER, step + 1)
        return np.r_[body[past].ravel(), segment.commands[past].ravel(), turns[step, 2], 1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission")
    parser.add_argument("log", type=Path)
    parser.add_argument("seconds", type=float, nargs=2, help="within its longest unbroken part")
    given = parser.parse_args()
    mission = load_mission(given.mission)
    whole, period = (
        max(read_segments(mission, given.log, {}, print), key=len),
        mission.robot_task.period,
    )
    first, last = (round(one / period) for one in given.seconds)
    seen = [whole.part(0, first), whole.part(last, len(whole))]
    model, arx = Calibration(mission, prior_of(mission), seen), Arx(seen)
    steps = [round(one / period) for one in HORIZONS]
    misses: dict[str, list[Array]] = {"Constant velocity": [], "ARX": [], "dps_ros": []}
    for start in range(first, last - steps[-1], steps[0]):
        part = whole.part(start, start + steps[-1])
        ours = model.predict(part)
        steady = ours.measured[0] + np.outer(ours.times, part.first_state[6:9])
        misses["Constant velocity"].append(ours.measured - steady)
        misses["ARX"].append(arx.misses(part, period))
        misses["dps_ros"].append(ours.measured - ours.predicted)
    print_table(
        ["RMS error (m) after", *(f"{one} s" for one in HORIZONS)],
        (
            [name, *np.sqrt(np.square(rows).sum(axis=2).mean(axis=0))[steps].round(3)]
            for name, rows in misses.items()
        ),
    )


if __name__ == "__main__":
    main()
