"""Decide which trials of the online phase are not sent, since they break a limit in the model."""

import numpy as np

from dps_ros.control.screening import withheld
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial
from dps_ros.store.journal import Record
from dps_ros.store.run_folder import RunFolder
from dps_ros.tasks import Episode

_STARTS_IN_A_REGION = 8
"""The number of random starts on which a trial is screened, if the start varies."""


class Screen:
    """The safety check that simulates a trial before it is sent to the plant.

    `records` are the online phase's own, and grow as it goes.
    """

    def __init__(self, mission: Mission, folder: RunFolder | None, records: list[Record]) -> None:
        self.conditions = mission.simulation.conditions
        """The best estimate of the plant's model parameters. A calibration replaces them."""
        self._mission, self._folder, self._records = mission, folder, records

    def withheld(self, trial: Trial) -> Episode | None:
        """Return the simulated episode that stands for `trial` if that is unsafe, else None."""
        mission = self._mission
        if not mission.screens_trials or self._proven(trial):
            return None
        rng, reference = mission.rng("screen", len(self._records)), mission.reference
        drawn = _STARTS_IN_A_REGION if reference.start_varies else 0
        starts = [reference.start, *(reference.draw_start(rng) for _ in range(drawn))]
        last = next((record for record in reversed(self._records) if record.seconds), None)
        if self._folder and reference.starts_anywhere and last and last.status == "ok":
            starts = list(self._folder.read_trace(last.index).get("state", [reference.start])[-1:])
        law = mission.policy.law(trial)
        return withheld(mission.robot_task, law, reference, self.conditions, starts)

    def _proven(self, trial: Trial) -> bool:
        """Whether its latest episode on the plant went well, which says more than a simulation."""
        if (
            not trial.corrected
            or trial.parameter_noise is not None
            or trial.action_noise is not None
        ):
            return False
        for record in reversed(self._records):
            if (
                record.seconds
                and record.role != "baseline"
                and np.array_equal(record.theta, trial.theta)
            ):
                return record.status == "ok" and not self._mission.reference.starts_anywhere
        return False
