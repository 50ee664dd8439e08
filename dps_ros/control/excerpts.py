"""The parts of a long reference that differ, which a search runs in place of the whole."""

from collections.abc import Sequence

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.scenario import Scenario
from dps_ros.control.task import RobotTask
from dps_ros.maths.clusters import representatives
from dps_ros.policies import Law
from dps_ros.tasks.episode import Episode

# In control steps. Each excerpt has a lead that is not scored, in which the robot gets under way.
_LONGEST_WHOLE, _LENGTH, _LEAD = 3000, 150, 200
_MOST, _SLICES = 6, 3
_DEPTH = 5.0  # Depths that are this far apart differ as much as rest and full speed do (m).


class Excerpts:
    """A short reference is its own only excerpt, as is one whose score is no average."""

    def __init__(self, task: RobotTask, reference: Reference, *, abridges: bool = True) -> None:
        self.references = [reference]
        """What to simulate, each from its own start."""
        long = abridges and reference.steps > _LONGEST_WHOLE and reference.moves
        self.is_whole = not (long and reference.goal.averages and task.robot.space.is_axes)
        if self.is_whole:
            return
        position, velocity, heading = reference.tables[:3]
        facing = np.nan_to_num([np.cos(heading), np.sin(heading)]).T
        # The far end differs too, since a tether pulls harder there.
        scales = np.maximum([*[3 * np.ptp(position, axis=0).max()] * 2, 0], _DEPTH)
        rows = np.hstack([velocity / task.safety.max_command, facing, position / scales])
        count = reference.steps // _LENGTH
        slices = rows[: count * _LENGTH].reshape(count, _SLICES, -1, rows.shape[1]).mean(axis=2)
        chosen, self._shares = representatives(slices.reshape(count, -1), _MOST)
        self._firsts = [max(one * _LENGTH - _LEAD, 0) for one in chosen]
        ends = [(one + 1) * _LENGTH for one in chosen]
        self.references = list(map(reference.between, self._firsts, ends))
        self._scored = [reference.between(end - _LENGTH, end) for end in ends]

    def simulate(self, task: RobotTask, law: Law, scenarios: Sequence[Scenario]) -> Episode:
        """One episode, with a scenario for each excerpt. Its reward stands for the whole's."""
        if self.is_whole:
            return task.simulate(law, self.references[0], scenarios[0])
        episodes = []
        for first, reference, scored, scenario in zip(
            self._firsts, self.references, self._scored, scenarios, strict=True
        ):
            feedforward, gains = (one[min(first, len(one) - 1) :] for one in law[:2])
            episode = task.simulate(
                law._replace(feedforward=feedforward, gains=gains), reference, scenario
            )
            if episode.status != "ok":
                return episode
            trace = {
                name: rows[reference.steps - _LENGTH :] for name, rows in episode.trace.items()
            }
            episodes.append(scored.score(trace | {"time": scored.times}, ""))
        reward = float(self._shares @ [one.reward for one in episodes])
        names = "state", "command"
        trace = {name: np.vstack([one.trace[name] for one in episodes]) for name in names}
        return Episode(reward, all(one.success for one in episodes), trace)
