"""Representative excerpts of a long reference, which a search simulates in place of the whole."""

from collections.abc import Sequence

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.scenario import Scenario
from dps_ros.control.task import RobotTask
from dps_ros.maths.clusters import representatives
from dps_ros.policies import Law
from dps_ros.tasks.episode import Episode

_LONGEST_WHOLE = 3000
"""The longest reference that is always simulated whole (control steps)."""
_SCORED_STEPS = 150
"""The scored length of an excerpt (control steps)."""
_LEAD_STEPS = 200
"""The unscored lead-in of an excerpt, in which the robot gets under way (control steps)."""
_MAX_EXCERPTS = 6
"""The most excerpts that stand for one reference."""
_SLICES = 3
"""Candidate excerpts are compared by their means over this many equal slices."""
_DEPTH_SCALE = 5.0
"""Depths that are this far apart differ as much as rest and full speed do (m)."""


class Excerpts:
    """The stretches of a reference that differ most, each weighted by how much it stands for.

    A short reference is its own only excerpt, as is one whose score is no average.
    """

    def __init__(self, task: RobotTask, reference: Reference, *, abridges: bool = True) -> None:
        self.references = [reference]
        """The references to simulate, each from its own start."""
        long = abridges and reference.steps > _LONGEST_WHOLE and reference.moves
        self.is_whole = not (long and reference.goal.averages and task.robot.space.is_axes)
        if self.is_whole:
            return
        position, velocity, heading = reference.tables[:3]
        facing = np.nan_to_num([np.cos(heading), np.sin(heading)]).T
        # The far end differs too, since a tether pulls harder there.
        scales = np.maximum([*[3 * np.ptp(position, axis=0).max()] * 2, 0], _DEPTH_SCALE)
        rows = np.hstack([velocity / task.safety.max_command, facing, position / scales])
        count = reference.steps // _SCORED_STEPS
        slices = (
            rows[: count * _SCORED_STEPS].reshape(count, _SLICES, -1, rows.shape[1]).mean(axis=2)
        )
        chosen, self._shares = representatives(slices.reshape(count, -1), _MAX_EXCERPTS)
        self._firsts = [max(index * _SCORED_STEPS - _LEAD_STEPS, 0) for index in chosen]
        ends = [(index + 1) * _SCORED_STEPS for index in chosen]
        self.references = list(map(reference.between, self._firsts, ends))
        self._scored = [reference.between(end - _SCORED_STEPS, end) for end in ends]

    def simulate(self, task: RobotTask, law: Law, scenarios: Sequence[Scenario]) -> Episode:
        """One episode, from a scenario for each excerpt. Its reward estimates the whole's."""
        if self.is_whole:
            return task.simulate(law, self.references[0], scenarios[0])
        episodes = []
        for first, reference, scored, scenario in zip(
            self._firsts, self.references, self._scored, scenarios, strict=True
        ):
            feedforward, gains = (table[min(first, len(table) - 1) :] for table in law[:2])
            episode = task.simulate(
                law._replace(feedforward=feedforward, gains=gains), reference, scenario
            )
            if episode.status != "ok":
                return episode
            trace = {
                name: rows[reference.steps - _SCORED_STEPS :]
                for name, rows in episode.trace.items()
            }
            episodes.append(scored.score(trace | {"time": scored.times}, ""))
        reward = float(self._shares @ [part.reward for part in episodes])
        names = "state", "command"
        trace = {name: np.vstack([part.trace[name] for part in episodes]) for name in names}
        return Episode(reward, all(part.success for part in episodes), trace)
