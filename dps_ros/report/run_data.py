"""A run's folder, read for showing. The run may still be going on."""

from contextlib import suppress
from typing import Any

import numpy as np

from dps_ros.errors import InputError
from dps_ros.estimation.identification.findings import fitted_conditions
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.mission.mission import Mission
from dps_ros.mission.named_code import named_code
from dps_ros.mission.placeholders import UnknownGoal, without_task
from dps_ros.store.damage import damage_of
from dps_ros.store.derived import read_summary
from dps_ros.store.journal import read_journal
from dps_ros.store.policy_file import read_theta
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.summary import stage_records, summarise
from dps_ros.tasks.episode import Trace


class RunData:
    """All that a report reads from a run's folder. It imports no code that the mission names."""

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        self.document = folder.read_document()
        """The mission as plain data; `mission` may have placeholders."""
        self.faults = damage_of(folder)
        """A sentence for each thing that the report must do without."""
        self.mission = mission = folder.running or self._stored_mission()
        records = read_journal(folder.journal)
        self.simulated = [record for record in records if record.phase == "global"]
        self.online = [record for record in records if record.phase == "online"]
        theta = read_theta(folder.policy) if folder.policy.exists() else None
        self.summary = summarise(mission, folder, records, theta, None)
        if stored := read_summary(folder.summary):  # It is out of date if the run was extended.
            counts = ("global_episodes", "online_episodes")
            if all(stored.get(key) == self.summary[key] for key in counts):
                self.summary["stop_reason"] = stored.get("stop_reason")
        self.traces: dict[str, Trace] = {}
        """The trace of each stage's episode with the median reward."""
        self.has_its_reference = True
        """Whether the mission still gives the reference along which those were driven."""
        for stage, measured in stage_records(mission, folder, records, theta).items():
            by_reward = sorted(
                (record for record in measured if record.status != "failed"),
                key=lambda record: record.reward,
            )
            median = by_reward[len(by_reward) // 2] if by_reward else None
            if median and mission.is_robot and (trace := folder.read_trace(median.index)):
                self.traces[stage] = trace
                self._check_reference(trace, is_whole=median.status == "ok")
        if self.traces and isinstance(mission.reference.goal, UnknownGoal):
            self._recover_reference(max(self.traces.values(), key=lambda trace: len(trace["time"])))

    def known_conditions(self) -> tuple[Any, str]:
        """The plant's model parameters and disturbances as best known, and their source."""
        if not self.mission.plant.is_real:
            return self.mission.plant_world.conditions, "of the plant"
        if fit := self.summary["calibration"]:
            with suppress(LookupError, TypeError, ValueError, AttributeError):  # Another robot's.
                return fitted_conditions(prior_of(self.mission), fit), "as fitted"
        return self.mission.simulation.conditions, "as believed"

    def _stored_mission(self) -> Mission:
        try:
            mission = self.folder.mission_to_show()
        except InputError as error:  # Such as an arm's meshes, which stay on their owner's disk.
            self.faults.append(f"{error}; only the rewards are shown")
            return without_task(self.document)
        if not named_code(self.document):
            self.document = mission.document  # With the keys that were added since it was stored.
        return mission

    def _check_reference(self, trace: Trace, *, is_whole: bool) -> None:
        """Notice a route whose turns are planned otherwise than when it was driven."""
        steps, planned = len(trace["time"]) - 1, self.mission.reference.as_driven(trace).steps
        is_known = not isinstance(self.mission.reference.goal, UnknownGoal)
        if (
            is_known
            and self.has_its_reference
            and (steps > planned or (is_whole and steps < planned))
        ):
            self.has_its_reference = False
            self.faults.append(
                "its route is now planned otherwise, so no distances from it are shown"
            )

    def _recover_reference(self, trace: Trace) -> None:
        """Rebuild the path of a goal that is not imported, from a trace.

        An observation begins with the position error, from the robot to the reference.
        """
        robot, reference = self.mission.robot_task.robot, self.mission.reference
        places = robot.space.places_of(robot.axes.position(trace["state"][:-1]))
        if len(places):
            path = robot.space.tool_at(places + trace["observation"][:, : places.shape[1]])
            reference.moves = bool(np.ptp(path, axis=0).max() > 1e-6)
            reference.tool_path = np.vstack([path, path[-1]])
